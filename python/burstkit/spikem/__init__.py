"""SpikeM: the rise and fall of one spike of attention.

From Matsubara, Sakurai, Prakash, Li and Faloutsos, "Non-linear Dynamics of Information Diffusion in
Social Networks".
"""

from burstkit._base.public import publish
from burstkit.spikem._fit import fit, fit_many
from burstkit.spikem._forecast import forecast, forecast_many
from burstkit.spikem._forecast_result import Forecast, Forecasts
from burstkit.spikem._graph import simulate_graph
from burstkit.spikem._monitor import Monitor
from burstkit.spikem._params import Params, simulate
from burstkit.spikem._reports import Alert, Spike
from burstkit.spikem._result import Fit, Fits
from burstkit.spikem._what_if import what_if

__all__ = [
    "Alert",
    "Fit",
    "Fits",
    "Forecast",
    "Forecasts",
    "Monitor",
    "Params",
    "Spike",
    "fit",
    "fit_many",
    "forecast",
    "forecast_many",
    "simulate",
    "simulate_graph",
    "what_if",
]

publish(__name__)
