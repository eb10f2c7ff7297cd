from wordbet.base.progress import Counting
from wordbet.cli.progress import Bars


def test_the_rate_and_the_time_left_count_from_where_the_run_began(capsys):
    now = 0
    bars = Bars(clock=lambda: now)
    predicting = Counting("Predicting", "items")
    for now, done in [(0, 1000), (5, 1010), (20, 1040), (4500, 10_000)]:  # noqa: B007 (the clock reads it)
        bars(predicting, done, 10_000)
    assert capsys.readouterr().err.splitlines() == [
        "Predicting: 10%, 1,040 of 10,000 items, 2 a second, 1 h 15 min left",
        "Predicting: 9,000 items in 1 h 15 min, 2 a second",
    ]


def test_a_bar_on_a_terminal_gives_the_cursor_back(capsys, monkeypatch):
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    monkeypatch.setenv("TTY_INTERACTIVE", "1")
    monkeypatch.setenv("TERM", "xterm")
    bars = Bars()
    bars("Uploading", 1, 4)
    bars.close()
    shown = capsys.readouterr().err
    assert "25%" in shown
    assert "\x1b[?25h" in shown
