from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import burstkit as bk
from burstkit import deltaspot
from burstkit.deltaspot import Params, Shock, simulate

SERIES = simulate(Params(900, 0.8, 0.5, 0.5, 160, 160, shocks=[Shock(12, 5, 1, [2])]), 72)
PANEL = bk.Panel([[SERIES, 2 * SERIES]], ["tea"], ["US", "JP"])


@pytest.fixture(scope="module")
def fit():
    return deltaspot.fit(PANEL)


@pytest.mark.parametrize("x", [SERIES, PANEL])
def test_forecast_is_a_fit_and_its_forecast(x):
    expected = deltaspot.fit(x).forecast(12, level=0.5)
    assert deltaspot.forecast(x, 12, level=0.5).to_dict() == expected.to_dict()


@pytest.mark.parametrize(
    ("x", "horizon", "option"),
    [([], 0, "horizon"), (np.ones((2, 30)), 5, "x"), (np.ones(20_001), 5, "x")],
)
def test_a_refusal_carries_its_option(x, horizon, option):
    with pytest.raises(bk.InputError) as caught:
        deltaspot.forecast(x, horizon)
    assert caught.value.option == option


def test_a_sound_panel_fit_has_no_warnings(fit):
    assert fit.headline.startswith("1 cycle, 0 one-offs, rmse ")
    assert (fit.stop_reason, fit.warnings, fit.at_bounds) == ("converged", (), {})
    ahead = fit.forecast(24)
    assert (ahead.headline, ahead.warnings) == ("24 ticks ahead, 2 shocks expected", ())
    assert fit.forecast(100).warnings == (f"tea: {fit.overall().forecast(100).warnings[0]}",)


def test_a_panel_fit_names_what_stopped_early_or_sits_on_a_bound(fit):
    total = fit._overall[0]
    total = total._replace(params=replace(total.params, gamma=1), converged=False)
    doubtful = replace(fit, _overall=(total,))
    assert doubtful.stop_reason == "stopped_early"
    assert doubtful.at_bounds == {"tea": {"gamma": "upper"}}
    assert "stopped early for tea," in doubtful.warnings[0]
    assert doubtful.headline.endswith("not converged")


def test_a_panel_fit_names_what_failed():
    fit = deltaspot.fit(bk.Panel([[SERIES, -SERIES]], ["tea"], ["US", "JP"]), on_error="keep")
    assert fit.stop_reason == "failed"
    assert fit.warnings == fit.forecast(3).warnings == ("The fit failed for tea in JP.",)
    assert fit.headline.endswith("1 failed")


def test_a_saved_panel_fit_says_why_it_stopped():
    fit = bk.load(Path(__file__).parents[1] / "saved" / "deltaspot.PanelFit-1.json")
    assert (fit.stop_reason == "converged") == fit.converged
    assert all(fit.overall(key).at_bounds == sides for key, sides in fit.at_bounds.items())
