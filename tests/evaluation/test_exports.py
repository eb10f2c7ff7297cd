import re
from dataclasses import replace

from tests.evaluation.invented_game import BITS, TABLE, board, row
from wordbet.evaluation.boards import Row
from wordbet.evaluation.charts import interval_chart, rounds_chart
from wordbet.evaluation.latex import board_latex
from wordbet.evaluation.scopes import Scope
from wordbet.evaluation.series import Round, series_standings
from wordbet.evaluation.spreadsheets import board_csv
from wordbet.evaluation.standings import Order, standings


def csv_lines(**options):
    return board_csv(board(), "standard", count_keys={}, extras={}, **options).decode().splitlines()


def test_a_csv_has_a_column_for_each_score_of_the_table():
    assert csv_lines()[:2] == [
        "position,team,system,items,bits,bits_low,bits_high,hits,speed,indistinct_from,signature,comparable,infinite",
        "1,lab,best,200,1.0,0.75,1.25,20,2.5,2,v1,all scores,false",
    ]


def test_a_column_that_no_release_had_follows_those_that_one_had():
    released = [
        "system",
        "position",
        "team",
        "signature",
        "comparable",
        "indistinct_from",
        "items",
        "bits",
        "bits_low",
        "bits_high",
        "speed",
    ]
    assert csv_lines(released_order=released)[0].split(",") == [*released, "hits", "infinite"]


def test_latex_has_the_scores_that_are_on_the_board_with_their_digits():
    lines = board_latex(board(), caption="A trial.").decode().splitlines()
    assert r" & Team & System & Bits & 95\% interval & Level with & Hits \& misses \\" in lines
    assert r"1 & lab & best & 1.000 & 0.750--1.250 & 2 & 20 \\" in lines


def test_a_chart_names_the_main_score_and_every_system():
    chart = interval_chart(board(), "svg", caption="A trial.").decode()
    assert all(text in chart for text in ("Bits, with its 95% interval", "lab / best", "lab / close", "lab / weak"))


def test_a_chart_tells_which_systems_are_level():
    chart = interval_chart(board(), "svg", caption="").decode()
    assert re.findall(r">(#\d.*?)<", chart) == ["#1, level with 2", "#2, level with 1", "#3"]


def test_a_chart_names_the_rows_that_it_leaves_out(monkeypatch):
    monkeypatch.setattr("wordbet.evaluation.charts._MOST_SYSTEMS", 2)
    infinite = Row("lab", "infinite", {"all": {"items": 200, "bits": None}})
    rows = [row("ranks", None), infinite, *(row(f"s{number}", number) for number in range(1, 10))]
    ranked = standings(TABLE, BITS, rows, indistinct=None, order=Order(), late_rows=[row("tardy", 1.0)])
    assert re.findall(r">Left out, (.*?)<", interval_chart(ranked, "svg", caption="").decode()) == [
        "with no Bits: lab / ranks.",
        "with no finite Bits: lab / infinite.",
        "beyond the first 2: lab / s3, lab / s4, lab / s5, lab / s6, lab / s7, and 2 more.",
        "as late: lab / tardy.",
    ]


def test_a_chart_of_rounds_names_the_rows_that_it_leaves_out():
    rows = [row("ranks", None), *(row(f"s{number}", number) for number in range(1, 12))]
    chart = rounds_chart(series_standings(TABLE, BITS, [Round("one", True, rows)]), "svg", captions=[]).decode()
    expected = ["with no finite Bits: lab / ranks.", "beyond the first 10: lab / s11."]
    assert re.findall(r">Left out, (.*?)<", chart) == expected


def test_file_names_stay_short_safe_and_apart_whatever_a_domain_is_called():
    domains = ["news", "北京", "上海", "../a", "..a", "x" * 99 + "a", "x" * 99 + "b"]
    scope = Scope("campaign", "s" * 64, "private", "provisional", 1000, "items", track=("?" * 100, "é" * 100))
    names = {replace(scope, domain=domain).file_name("leaderboard", "csv") for domain in domains}
    assert len(names) == len(domains)
    assert all(re.fullmatch(r"[\w-]{1,250}\.csv", name, re.ASCII) for name in names)
