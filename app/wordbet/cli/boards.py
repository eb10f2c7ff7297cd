"""Leaderboards, as tables in the terminal or as files."""

import math
import sys
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from wordbet.base.spans import spans
from wordbet.cli.options import AsJson
from wordbet.cli.output import format_value, note, print_json, print_prose, print_table, warn
from wordbet.cli.remote import EitherCampaign, EitherSeries, Server, Token, connect, path_of_either, tell_of_share
from wordbet.game.glossary import MEANINGS

commands = typer.Typer()

Json = dict[str, Any]
_OTHER_SCORES = ("pp_text", "mean_rank", "mean_log_rank", "rank_1", "rank_5", "in_list")
# Where the terminal's heading is not the score's name.
_HEADINGS = {
    "interval": "95% interval",
    "unknown_share": "<unk> answers",
    "window_censored_share": "censored",
    "indistinct_from": "level with",
}


@commands.command(rich_help_panel="Taking part")
def leaderboard(
    campaign: EitherCampaign = None,
    series: EitherSeries = None,
    subset: Annotated[Literal["all", "known"], typer.Option(help="`known` leaves out unknown answers.")] = "all",
    track: Annotated[str | None, typer.Option(help="A choice of the fact sheet, or QUESTION=CHOICE.")] = None,
    share: Annotated[Literal["public", "private"] | None, typer.Option(help="By default, the one that counts.")] = None,
    explain: Annotated[bool, typer.Option("--explain", help="Also say what each column means.")] = False,
    csv: Annotated[Path | None, typer.Option(help="Save it as this CSV file instead.")] = None,
    latex: Annotated[Path | None, typer.Option(help="Save it as this LaTeX table instead.")] = None,
    paper_tables: Annotated[Path | None, typer.Option(help="Save the 1998 paper's two tables: .tex or .csv.")] = None,
    fact_sheets: Annotated[Path | None, typer.Option(help="Save the fact sheets as this LaTeX file.")] = None,
    chart: Annotated[Path | None, typer.Option(help="Save its chart: .svg or .pdf.")] = None,
    server: Server = None,
    token: Token = None,
    as_json: AsJson = False,
) -> None:
    """Show the leaderboard of a campaign or of a series, or export it."""
    board_path = path_of_either(campaign, series, "leaderboard")
    if series and (subset != "all" or track or share or explain or latex or paper_tables or fact_sheets):
        raise typer.BadParameter("with --series, only --csv, --chart and --json apply")
    query = {} if series else {"subset": subset} | _track_query(track)
    if share:
        query["share"] = share
    exports = {"leaderboard.csv": csv, "leaderboard.tex": latex, "fact-sheets.tex": fact_sheets}
    if paper_tables:
        exports[f"paper-tables{_suffix_of(paper_tables, '.tex', '.csv')}"] = paper_tables
    if chart:
        exports[f"charts/{'rounds' if series else 'leaderboard'}{_suffix_of(chart, '.svg', '.pdf')}"] = chart
    with connect(server, token) as client:
        for route, out in exports.items():
            if out:
                client.connection.save(path_of_either(campaign, series, route), out, params=query)
                note(f"Wrote {out}.")
        if any(exports.values()):
            if campaign and not client.request("GET", path_of_either(campaign, None)).get("final", True):
                warn(["The results are not final yet, so these scores are provisional."])
            return
        board = client.request("GET", board_path, params=query)
        if campaign and board["rows"] and not as_json:
            tell_of_share(client, campaign, board["rows"][0]["scores"])
    if as_json:
        print_json(board)
    elif series:
        _print_series_board(board)
    else:
        print_leaderboard(board, explain=explain)


def print_leaderboard(board: Json, *, explain: bool = False) -> None:
    # A server of 0.1.0 sends no late rows.
    late_rows = board.get("late_rows", [])
    names = [board["ordered_by"], "interval", *_OTHER_SCORES, "unknown_share"]
    if any(row["scores"]["windows"] or row.get("windows_awaited") for row in board["rows"] + late_rows):
        names += ["window_mean_rank", "window_censored_share"]
    names.append("indistinct_from")
    header = ["position", "team", "system", *(_HEADINGS.get(name, name) for name in names)]

    def cells(row: Json) -> list[Any]:
        values = _values_of(row, board)
        return [row["position"] or "late", row["team"], row["system"], *(values.get(name) for name in names)]

    print_table(header, map(cells, board["rows"]))
    if late_rows:
        print_table(header, map(cells, late_rows), title="Late entries, apart from the official order:")
    if explain:
        print_table(
            ["column", "meaning"], ([_HEADINGS.get(name, name), MEANINGS[name]] for name in ("position", *names))
        )
    for row in filter(_is_mean_only, board["rows"] + late_rows):
        print_prose(f"{row['team']} / {row['system']}: {MEANINGS['window_mean_only']}", sys.stderr)
    if not board.get("comparable", True):
        note("Systems may have their own vocabularies, so only pp_adjusted on all items compares between rows.")


def _values_of(row: Json, board: Json) -> Json:
    main = board["ordered_by"]
    scores = row["scores"][board["subset"]]
    low = scores.get(f"{main}_low")
    windows = row["scores"]["windows"] or {}
    window_rank = "awaited" if row.get("windows_awaited") else windows.get("mean_rank")
    if windows.get("estimated"):
        window_rank = f"≈ {format_value(window_rank)} ± {format_value(windows['estimation_error'])}"
    if _is_mean_only(row):
        window_rank = f"{window_rank} (mean only)"
    return scores | {
        main: math.inf if scores.get("zero_bets") else scores.get(main),
        "interval": "" if low is None else f"{format_value(low)} to {format_value(scores.get(f'{main}_high'))}",
        "unknown_share": _percent(row.get("unknown_share")),
        "indistinct_from": spans(row.get("indistinct_from", [])),
        "window_mean_rank": window_rank,
        "window_censored_share": _percent(windows.get("censored_share")),
    }


def _is_mean_only(row: Json) -> bool:
    windows = row["scores"]["windows"] or {}
    # A server of 0.2.0 does not send the field.
    return bool(windows.get("mean_only"))


def _print_series_board(board: Json) -> None:
    main = board["ordered_by"]
    slugs = [each["slug"] for each in board["rounds"]]

    def cells(row: Json) -> list[Any]:
        by_round = [row["rounds"][slug][main] if slug in row["rounds"] else "missed" for slug in slugs]
        return [row["position"], row["team"], row["system"], row[main], *by_round]

    print_table(["position", "team", "system", f"{main}, geometric mean", *slugs], map(cells, board["rows"]))


def _percent(share: float | None) -> str | None:
    return None if share is None else f"{share:.1%}"


def _track_query(track: str | None) -> dict[str, str]:
    if not track:
        return {}
    question, equals, choice = track.partition("=")
    return {"question": question, "choice": choice} if equals else {"choice": track}


def _suffix_of(path: Path, *allowed: str) -> str:
    if path.suffix.lower() not in allowed:
        raise typer.BadParameter(f"{path.name} must end in {' or '.join(allowed)}")
    return path.suffix.lower()
