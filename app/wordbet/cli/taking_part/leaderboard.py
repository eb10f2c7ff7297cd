"""`wordbet leaderboard`, in the terminal or as files."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from wordbet.base.errors import WordbetError
from wordbet.cli.options import AsJson
from wordbet.cli.output import note, print_json, warn
from wordbet.cli.remote import EitherCampaign, EitherSeries, Server, Token, connect, path_of_either, tell_of_share
from wordbet.cli.score_tables import print_leaderboard, print_series_board

commands = typer.Typer()


@commands.command(rich_help_panel="Taking part")
def leaderboard(
    campaign: EitherCampaign = None,
    series: EitherSeries = None,
    subset: Annotated[Literal["all", "known"], typer.Option(help="`known` leaves out unknown answers.")] = "all",
    track: Annotated[str | None, typer.Option(help="A choice of the fact sheet, or QUESTION=CHOICE.")] = None,
    share: Annotated[Literal["public", "private"] | None, typer.Option(help="By default, the one that counts.")] = None,
    domain: Annotated[str | None, typer.Option(help="Only this domain, with its own order and tests.")] = None,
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
    """Show the leaderboard of a campaign or of a series, or export it.

    Give an export an existing folder, and its file is named after the share, subset, track, domain and status.
    """
    board_path = path_of_either(campaign, series, "leaderboard")
    if series and (subset != "all" or track or share or domain or explain or latex or paper_tables or fact_sheets):
        raise typer.BadParameter("with --series, only --csv, --chart and --json apply")
    query = {} if series else {"subset": subset} | _track_query(track)
    if share:
        query["share"] = share
    if domain:
        query["domain"] = domain
    exports = {"leaderboard.csv": csv, "leaderboard.tex": latex, "fact-sheets.tex": fact_sheets}
    if paper_tables:
        exports[f"paper-tables{_suffix_of(paper_tables, '.tex', '.csv')}"] = paper_tables
    if chart:
        exports[f"charts/{'rounds' if series else 'leaderboard'}{_suffix_of(chart, '.pdf', '.svg')}"] = chart
    with connect(server, token) as client:
        if domain and "game" not in client.request("GET", path_of_either(campaign, None))["settings"]:
            raise WordbetError("This server is too old to know domains.")
        for route, out in exports.items():
            if out:
                saved = client.connection.save(path_of_either(campaign, series, route), out, params=query)
                note(f"Wrote {saved}.")
        board = client.request("GET", board_path, params=query)
        if any(exports.values()):
            _tell_of_scope(board)
            return
        if campaign and board["rows"] and not as_json:
            tell_of_share(client, campaign, board["rows"][0]["scores"])
    if as_json:
        print_json(board)
    elif series:
        _tell_of_scope(board)
        print_series_board(board)
    else:
        if domain:
            note(f"Only the domain {domain}, with its own order and tests.")
        if board.get("excluded") or board.get("status") == "unofficial":
            _tell_of_scope(board)
        print_leaderboard(board, explain=explain)


def _tell_of_scope(board: dict[str, Any]) -> None:
    """Say which scores these are, with a warning unless they are the result. A server of 0.2.0 sends no caption."""
    if "caption" not in board:
        if not board.get("final", True):
            warn(["The results are not final yet, so these scores are provisional."])
    elif board["status"] == "final":
        note(board["caption"])
    else:
        warn([board["caption"]])


def _track_query(track: str | None) -> dict[str, str]:
    if not track:
        return {}
    question, equals, choice = track.partition("=")
    return {"question": question, "choice": choice} if equals else {"choice": track}


def _suffix_of(path: Path, *allowed: str) -> str:
    """A folder gets the first."""
    if path.is_dir():
        return allowed[0]
    if path.suffix.lower() not in allowed:
        raise typer.BadParameter(f"{path.name} must end in {' or '.join(allowed)}")
    return path.suffix.lower()
