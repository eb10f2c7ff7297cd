import numpy as np
import pytest

from wordbet.game.words.windows.summary import rank_histogram, summarise_windows


def test_a_summary_worked_on_paper():
    summary = summarise_windows(np.array([2.0, 8, 2**18, 2**22]), np.array([False, False, False, True]))
    assert summary["mean_rank"] == (10 + 2**18 + 2**22) / 4
    assert summary["mean_rank_low"] < summary["mean_rank"] < summary["mean_rank_high"]
    assert summary["median_rank"] == (8 + 2**18) / 2
    assert summary["mean_log_rank"] == pytest.approx(11)
    assert (summary["censored_share"], summary["first_mode_share"]) == (0.25, 0.5)
    assert [summary[f"first_mode_mean_rank{end}"] for end in ("_low", "", "_high")] == [2, 5, 8]


def test_a_window_censored_at_a_low_limit_is_not_in_the_first_mode():
    summary = summarise_windows(np.array([100.0]), np.array([True]))
    assert (summary["first_mode_share"], summary["first_mode_mean_rank"]) == (0, None)


def test_no_windows():
    summary = summarise_windows(np.empty(0), np.empty(0, bool))
    assert summary.pop("windows") == 0
    assert set(summary.values()) == {None}


def test_the_histogram_holds_every_rank():
    edges, counts = rank_histogram(np.array([1, 9.5, 10, 1000]), 1)
    assert (edges.tolist(), counts.tolist()) == ([1, 10, 100, 1000, 10000], [2, 1, 0, 1])
