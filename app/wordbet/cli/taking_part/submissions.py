"""`wordbet status`, `submissions`, `withdraw`, `facts` and `compare`, for submissions that were made."""

import math
import textwrap
from typing import Annotated, Any, Literal

import typer

from wordbet.base.errors import WordbetError
from wordbet.cli.fact_sheets import Facts, facts_of, print_facts
from wordbet.cli.options import AsJson
from wordbet.cli.output import note, print_json, print_prose, print_table, to_the_minute
from wordbet.cli.remote import (
    Campaign,
    Server,
    SubmissionId,
    SystemName,
    Token,
    Wait,
    connect,
    request,
    show_submission,
)

commands = typer.Typer()
_PANEL = "Taking part"
_PAGE = 1000
_NEITHER = "neither, as far as the test can tell"
_SIDES = ("first", "second")


@commands.command(rich_help_panel=_PANEL)
def status(
    submission: SubmissionId,
    wait: Wait = False,
    server: Server = None,
    token: Token = None,
    as_json: AsJson = False,
) -> None:
    """Show a submission's progress, scores or error."""
    with connect(server, token) as client:
        show_submission(client, client.submission(submission), wait=wait, as_json=as_json)


@commands.command(rich_help_panel=_PANEL)
def submissions(campaign: Campaign, server: Server = None, token: Token = None, as_json: AsJson = False) -> None:
    """List your team's submissions, latest first; for an organizer, everyone's."""
    from wordbet.client.api import campaign_path, game_of

    found: list[dict[str, Any]] = []
    with connect(server, token) as client:
        path = campaign_path(campaign, "submissions")
        while page := client.request("GET", path, params={"limit": _PAGE, "offset": len(found)}):
            found += page
        score = "bits_per_byte" if game_of(client.request("GET", campaign_path(campaign))) == "bytes" else "pp_sh"
    if as_json:
        print_json(found)
    else:
        header = ["id", "team", "system", "submitted (UTC)", "status", score, "why", "share"]
        print_table(header, (_cells(each, score) for each in found))


@commands.command(rich_help_panel=_PANEL)
def withdraw(
    submission: SubmissionId,
    reason: Annotated[str | None, typer.Option(help="Kept with it.")] = None,
    server: Server = None,
    token: Token = None,
) -> None:
    """Take a submission off the leaderboard. No quota comes back, and only an organizer can restore it."""
    from wordbet.client.api import submission_path

    reply = request(server, token, "POST", submission_path(submission, "withdraw"), json={"reason": reason})
    note(f"Submission {reply['id']} of {reply['system']} is {reply['removed']}.")


@commands.command(rich_help_panel=_PANEL)
def facts(
    campaign: Campaign,
    name: SystemName,
    changes: Facts = None,
    server: Server = None,
    token: Token = None,
    as_json: AsJson = False,
) -> None:
    """Show a system's fact sheet, after changing what is given with --set."""
    from wordbet.client.api import campaign_path, system_path

    with connect(server, token) as client:
        if changes:
            system = client.request(
                "PATCH", campaign_path(campaign, system_path(name, "facts")), json=facts_of(changes)
            )
        else:
            systems = client.request("GET", campaign_path(campaign, "systems"))
            system = next((each for each in systems if each["name"] == name), None)
        if system is None:
            raise WordbetError("Your team has no system of that name.")
        questions = client.request("GET", campaign_path(campaign))["settings"]["questions"]
    print_facts(system["facts"], questions, as_json)


@commands.command(rich_help_panel=_PANEL)
def compare(
    submission: SubmissionId,
    other: Annotated[str, typer.Argument(help="Another submission's id, or a baseline's name.")],
    subset: Annotated[Literal["all", "known"], typer.Option(help="`known` leaves out unknown answers.")] = "all",
    server: Server = None,
    token: Token = None,
    as_json: AsJson = False,
) -> None:
    """After release: the verdict on a submission against a baseline, or against another of yours."""
    from wordbet.client.api import campaign_path, game_of, submission_path

    with connect(server, token) as client:
        own = client.submission(submission)
        baselines = client.request("GET", campaign_path(own["campaign"], "baselines"))
        other_id = next((each["submission_id"] for each in baselines if each["name"] == other), None)
        if other_id is None and not (other.isascii() and other.isalpha()):
            raise WordbetError(f"The baselines are: {', '.join(each['name'] for each in baselines) or 'none'}.")
        route = (
            "difference" if game_of(client.request("GET", campaign_path(own["campaign"]))) == "bytes" else "comparison"
        )
        path = submission_path(submission, f"{route}/{other_id or other}")
        reply = client.request("GET", path, params={"subset": subset})
    if as_json:
        print_json(reply)
    else:
        _print_comparison(reply, names=(own["system"], other))


def _print_comparison(reply: dict[str, Any], names: tuple[str, str]) -> None:
    """Lead with the verdict. A server of an earlier release sends none, and the two then go by these names."""
    from wordbet.evaluation.verdicts import written_difference

    verdict = reply.get("verdict")
    if verdict:
        print_prose(f"{verdict['text']}\n{verdict['basis_text']} The p_value below is of this pair alone.\n")
        lines = {side: f"{verdict[side]['label']}, submission {verdict[side]['submission_id']}" for side in _SIDES}
        lines["better"] = verdict[verdict["ahead"]]["label"] if verdict["ahead"] else _NEITHER
    else:
        note("This tests one pair. The leaderboard corrects for testing every pair, so it may show the two as level.")
        lines = dict(zip(_SIDES, names, strict=True))
        lines["better"] = lines.get(reply["better"], _NEITHER)
    is_tested = reply["comparable"] if "comparable" in reply else reply["bits_per_byte"] is not None
    for name, value in reply.items():
        if name == "p_value":
            lines[name] = f"{value:.2g}" if is_tested else "not tested"
        elif name not in ("verdict", "better", "first_ahead", "second_ahead"):
            lines[name] = written_difference(value) if isinstance(value, float) else value
    print_table(["name", "value"], lines.items())


def _cells(submission: dict[str, Any], score: str) -> list[Any]:
    stage = "held" if submission.get("held") else submission.get("final_run")
    if submission["source"].get("cut_off"):
        stage = "cut off"
    final_run = stage and f"final run {stage}"
    marks = [submission["status"], submission.get("removed"), submission.get("late") and "late", final_run]
    marks.append(submission.get("seen_before") and "seen before")
    scores = submission["scores"]["all"] if submission["scores"] else {}
    is_infinite = score in scores and scores[score] is None
    return [
        submission["id"],
        submission["team"],
        submission["system"],
        to_the_minute(submission["submitted_at"]),
        ", ".join(filter(None, marks)),
        math.inf if is_infinite else scores.get(score),
        textwrap.shorten(submission.get("ruling") or submission["error"] or "", 70),
        submission["scores"]["share"] if submission["scores"] else "",
    ]
