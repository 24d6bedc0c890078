"""What happened in a series: its background, and the spikes, dips and steps that stand out of it.

`bk.explain` and `bk.explain_many` make the results that are defined here.
"""

from burstkit._base.public import publish
from burstkit.explanation._forecast_result import Forecast, Forecasts
from burstkit.explanation._many import Explanations
from burstkit.explanation._result import Explanation

__all__ = ["Explanation", "Explanations", "Forecast", "Forecasts"]

publish(__name__)
