from tests.evaluation.invented_game import board
from wordbet.evaluation.charts import interval_chart
from wordbet.evaluation.latex import board_latex
from wordbet.evaluation.spreadsheets import board_csv


def csv_lines(**options):
    return board_csv(board(), "standard", count_keys={}, extras={}, **options).decode().splitlines()


def test_a_csv_has_a_column_for_each_score_of_the_table():
    assert csv_lines()[:2] == [
        "position,team,system,items,bits,bits_low,bits_high,hits,speed,indistinct_from,signature,comparable",
        "1,lab,best,200,1.0,0.75,1.25,20,2.5,2,v1,all scores",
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
    assert csv_lines(released_order=released)[0].split(",") == [*released, "hits"]


def test_latex_has_the_scores_that_are_on_the_board_with_their_digits():
    lines = board_latex(board(), origin="A trial.").decode().splitlines()
    assert r" & Team & System & Bits & 95\% interval & Hits \& misses \\" in lines
    assert r"1 & lab & best & 1.000 & 0.750--1.250 & 20 \\" in lines


def test_a_chart_names_the_main_score_and_every_system():
    chart = interval_chart(board(), "svg").decode()
    assert all(text in chart for text in ("bits, with its 95% interval", "lab / best", "lab / close", "lab / weak"))
