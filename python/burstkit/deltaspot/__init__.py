"""Delta-SPOT: recurring shocks across keywords and places.

From Do, "Non-linear Time-series Analysis of Social Influence".
"""

from burstkit._base.public import publish
from burstkit.deltaspot._fit import fit, fit_many, forecast
from burstkit.deltaspot._forecast import Forecast
from burstkit.deltaspot._monitor import Monitor
from burstkit.deltaspot._panel_forecast import PanelForecast
from burstkit.deltaspot._panel_result import KeywordShock, PanelFit
from burstkit.deltaspot._params import Dates, Growth, Params, Shock, simulate
from burstkit.deltaspot._result import Fit, Fits

__all__ = [
    "Dates",
    "Fit",
    "Fits",
    "Forecast",
    "Growth",
    "KeywordShock",
    "Monitor",
    "PanelFit",
    "PanelForecast",
    "Params",
    "Shock",
    "fit",
    "fit_many",
    "forecast",
    "simulate",
]

publish(__name__)
