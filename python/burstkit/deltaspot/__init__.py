"""Delta-SPOT: recurring shocks across keywords and places.

From Do, "Non-linear Time-series Analysis of Social Influence".
"""

from burstkit.deltaspot._forecast import Forecast
from burstkit.deltaspot._monitor import Monitor
from burstkit.deltaspot._params import Growth, Params, Shock, simulate
from burstkit.deltaspot._result import Fit
from burstkit.deltaspot._series import fit_series as fit

__all__ = ["Fit", "Forecast", "Growth", "Monitor", "Params", "Shock", "fit", "simulate"]
