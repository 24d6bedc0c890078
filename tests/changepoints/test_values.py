import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

from burstkit import changepoints
from burstkit.cli import main

STEP = np.repeat([-9.0, 9.0], 50) + np.random.default_rng(0).normal(size=100)


@pytest.mark.parametrize("model", ["trend", "mean"])
@pytest.mark.parametrize("scale", [1e-30, 1, 1e30])
def test_a_step_after_a_gap_and_beside_a_stray_value(model, scale):
    values = STEP.copy()
    values[[20, 49]] = 500, np.nan
    assert changepoints.detect_values(values * scale, model).indices.tolist() == [48]


def test_the_command_and_the_plots(tmp_path, capsys):
    series = pd.Series(STEP, pd.date_range("2020-01-01", periods=100), name="heat")
    series.rename_axis("date").to_csv(tmp_path / "a.csv")
    assert main(["changes", str(tmp_path / "a.csv"), "--values"]) == 0
    assert "after 2020-02-19" in capsys.readouterr().out
    many = changepoints.detect_values_many([series, series])
    assert many[0].plot().get_title() == "1 change of trend in 100 values"
    assert len(many.plot().lines) >= 4
    plt.close("all")


def test_the_path_holds_every_answer_of_detect():
    times = np.random.default_rng(0).exponential(np.repeat([1, 3, 1], 40)).cumsum()
    table = changepoints.path(times, 1, 30)
    for penalty in np.geomspace(1.01, 29, 60):
        (indices,) = table[(table.low < penalty) & (penalty < table.high)]["indices"]
        assert indices.tolist() == changepoints.detect(times, criterion=penalty).indices.tolist()


@pytest.mark.parametrize("seed", range(5))
def test_a_trend_finds_turns_and_close_steps_but_follows_no_smooth_curve(seed):
    rng = np.random.default_rng(seed)
    t, noise = np.arange(300), rng.normal(size=300)

    def changes(x):
        return len(changepoints.detect_values(x).indices)

    assert changes(np.abs(t % 120 - 60) / 2 + noise) == 4
    assert changes(10 * (t // 10 % 2) + noise) == 29
    assert changes(noise.cumsum().cumsum()) <= 3
