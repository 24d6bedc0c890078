import json

import numpy as np
import pytest

from burstkit import read_series
from burstkit.spikem import fit
from tests.reference import spikem as reference


@pytest.fixture(scope="module")
def memes(data_dir):
    lines = (data_dir / "series/ksc/MemePhr.txt").read_bytes().splitlines()
    return np.array([line.split() for line in lines[1::2]], dtype=float)


def test_memes_reach_the_best_known_error(isa, memes, expected_dir):
    best = json.loads((expected_dir / "memephr-best-rmse.json").read_text())
    assert len(best) == 100
    misses = {}
    for row, target in best.items():
        counts = memes[int(row)]
        result = fit(counts, 24)
        assert result.has_spike
        # The best known errors were found under these limits.
        assert result.params.population >= counts.sum() * (1 - 1e-12)
        assert (result.params.period, result.params.exponent) == (24, 1.5)
        error = reference.rmse(counts, result.params.to_dict())
        assert result.rmse == pytest.approx(error, rel=1e-6)
        if error > 1.01 * target:
            misses[row] = error / target
    assert len(misses) <= 3, misses


def has_daily_tail(counts):
    """Whether a 24-hour wave explains half of what a smooth trend leaves of the tail."""
    hours = np.arange(56, 128)
    tail = np.log(counts[hours] + 0.01 * counts.max())
    trend = np.vander(hours / 100, 3)
    both = np.column_stack([trend, np.sin(hours * np.pi / 12), np.cos(hours * np.pi / 12)])
    without, with_wave = (np.linalg.lstsq(x, tail, rcond=None)[1].sum() for x in (trend, both))
    return with_wave < without / 2


def test_a_clear_daily_cycle_is_usually_found(memes):
    periods = [fit(counts).params.period for counts in memes[1::3] if has_daily_tail(counts)]
    assert len(periods) > 30
    assert periods.count(24) > 0.7 * len(periods)


def test_the_death_of_michael_jackson(data_dir):
    series = read_series(data_dir / "series/gt-mj-daily/multiTimeline.csv")
    result = fit(series)
    assert result.has_spike
    assert result.params.period is None
    assert str(series.index[result.fitted.argmax()].date()) == "2009-06-26"
    assert result.rmse < 0.5 * series.std()  # one spike cannot also cover the memorial in July
