import numpy as np
import pandas as pd
import pytest

import burstkit as bk
from burstkit.deltaspot import Monitor, PanelFit, Params, Shock, simulate

KEYWORDS, PLACES = ["fans", "skis"], ["north", "south", "west"]
MONTHS = pd.date_range("2000-01", periods=60, freq="MS")
STRENGTHS = [0.4, 0.8, 1.2]


def planted():
    cube = [
        [
            simulate(Params(1000, 0.7, 0.5, 0.4, 125, 160, shocks=[Shock(12, at, 2, [s])]), 60)
            for s in STRENGTHS
        ]
        for at in (4, 10)
    ]
    cube = cube * np.random.default_rng(0).lognormal(0, 0.03, (2, 3, 60))
    cube[:, 0, 30:33] = np.nan
    return cube


def fed(window, *pieces):
    monitor = Monitor(window)
    for piece in pieces:
        monitor.update(piece)
    return monitor


def test_local_fits_survive_pieces_reordering_and_saving(tmp_path):
    cube = planted()
    panel = bk.Panel(cube, KEYWORDS, PLACES, MONTHS)
    whole = fed(33, panel).model
    assert isinstance(whole, PanelFit)
    cycles = [(s.keyword, s.period, s.start % 12) for s in whole.shocks if s.period]
    assert cycles == [("fans", 12, 4), ("skis", 12, 10)]
    found = whole.strengths("fans")[0]  # their common scale trades off against the base rates
    assert (found / found["north"]).tolist() == pytest.approx([1, 2, 3], rel=0.15)

    monitor = fed(
        33,
        bk.Panel(cube[..., :30], KEYWORDS, PLACES, MONTHS[:30]),
        bk.Panel(cube[::-1, :0:-1, 30:33], KEYWORDS[::-1], PLACES[:0:-1], MONTHS[30:33]),
        cube[..., :0],
        cube[..., 33:34].tolist(),
    )
    bk.save(monitor, tmp_path / "monitor.json")
    again = bk.load(tmp_path / "monitor.json")
    again.update(np.asfortranarray(cube[..., 34:]))
    np.testing.assert_array_equal(again.model.fitted, whole.fitted)
    assert again.model.to_dict() == whole.to_dict()


def test_a_keyword_that_has_just_begun_holds_back_no_other():
    cube = planted()[..., :48]
    cube[1, :, :44] = np.nan
    assert fed(12, cube[..., :11]).model is None
    model = fed(50, cube).model
    assert list(model.errors) == [(1, None)]
    assert model.overall(0).shocks[0].period == 12


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ([1, 2], "follows a panel"),
        (np.ones((2, 2, 4)), "follows 3 locations"),
        (bk.Panel(np.ones((1, 3, 4)), ["hats"], PLACES), "'hats' was not in the first"),
        (bk.Panel(-np.ones((1, 1, 4)), ["skis"], ["west"]), "'skis' in 'west'"),
        (bk.Panel(np.ones((2, 3, 4)), KEYWORDS, PLACES, MONTHS[:4]), "only later ticks"),
    ],
)
def test_a_refused_update_changes_nothing(values, cause):
    monitor = fed(50, bk.Panel(np.ones((2, 3, 5)), KEYWORDS, PLACES, MONTHS[:5]))
    with pytest.raises(bk.InputError, match=cause):
        monitor.update(values)
    assert monitor.ticks == 5


def test_a_series_takes_no_panel():
    with pytest.raises(bk.InputError, match="follows one series"):
        fed(50, [1, 2], np.ones((1, 1, 4)))
