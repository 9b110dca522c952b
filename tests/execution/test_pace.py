"""The time left."""

import pytest

from regionplan.cli.progress import show_progress
from regionplan.execution.pace import Pace, duration


def test_an_even_pace_gives_the_true_time_left_once_there_is_enough_to_go_by():
    pace = Pace()
    left_s = [pace.left_s("planning", now_s / 600, now_s) for now_s in range(0, 300, 5)]
    assert left_s[:3] == [None] * 3
    assert left_s[6:] == pytest.approx([600 - now_s for now_s in range(30, 300, 5)])


def test_work_that_a_resumed_run_skipped_does_not_shorten_it():
    pace = Pace()
    pace.left_s("planning", 0.3, 0)
    pace.left_s("planning", 0.8, 2)
    left_s = [pace.left_s("planning", 0.8 + 0.01 * k, 2 + 30 * k) for k in range(1, 6)]
    assert left_s[-1] == pytest.approx(15 * 30)


def test_the_log_gives_it_for_a_whole_run(capsys, monkeypatch):
    clock = iter([0, 0, 0, 60, 60])
    monkeypatch.setattr("regionplan.cli.progress.time", type("Clock", (), {"monotonic": lambda: next(clock)}))
    with show_progress() as progress:
        progress.pace = Pace()
        progress("planning", 300, 1000)
        progress("planning", 400, 1000)
    assert capsys.readouterr().err.splitlines()[-1] == "[  60.0 s] planning: 40% of the run, about 6 min left"


def test_durations():
    assert [duration(s) for s in (2, 44, 100, 5400, 9000)] == ["10 s", "40 s", "2 min", "90 min", "2.5 h"]
