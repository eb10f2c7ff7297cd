"""An organizer's commands, over the campaign routes."""

import sys
import textwrap
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from wordbet.base.errors import WordbetError
from wordbet.cli.boards import print_leaderboard
from wordbet.cli.options import AsJson
from wordbet.cli.output import note, print_json, print_result, print_table, warn
from wordbet.cli.people import add_organizer_commands, add_team_commands
from wordbet.cli.remote import (
    Server,
    SubmissionId,
    Token,
    Wait,
    connect,
    parse_assignments,
    read_prose,
    request,
    show_submission,
)

campaign = typer.Typer(help="Create and run campaigns, with an organizer's token.", no_args_is_help=True)
commands = typer.Typer()
commands.add_typer(campaign, name="campaign", rich_help_panel="Organizing")
Slug = Annotated[str, typer.Argument(metavar="SLUG", help="The campaign's name in URLs.")]
Assignments = Annotated[list[str] | None, typer.Option("--set", help="A setting, as NAME=VALUE; repeatable.")]
TestText = Annotated[Path | None, typer.Argument(help="The test text.")]
OwnItems = Annotated[Path | None, typer.Option(help="Your own items, instead of a test text.")]
OwnAnswers = Annotated[Path | None, typer.Option(help="Their answers, unless the items have them.")]
Training = Annotated[Path | None, typer.Option("--training", help="A training text.")]
SettingFiles = Annotated[
    list[str] | None, typer.Option("--set-file", help="A setting from a file, as terms=terms.md; repeatable.")
]
_TEXT_SETTINGS = ("title", "description", "terms", "contact")
_NEEDS_CONFIRMING = 428


@campaign.command()
def create(
    slug: Slug,
    corpus: TestText = None,
    items: OwnItems = None,
    answers: OwnAnswers = None,
    series: Annotated[str | None, typer.Option(help="Make it the next round of this series.")] = None,
    vocabulary: Annotated[Path | None, typer.Option(help="Without it, one is made from --training.")] = None,
    training: Training = None,
    settings: Assignments = None,
    setting_files: SettingFiles = None,
    server: Server = None,
    token: Token = None,
    as_json: AsJson = False,
) -> None:
    """Create a draft."""
    values = _settings_of(settings, setting_files)
    files: dict[str, Any] = {"items": items, "answers": answers, "vocabulary": vocabulary, "training": training}
    with connect(server, token) as client:
        send = partial(client.create_campaign, slug, corpus, settings=values, series=series, **files)
        _show(_save_with_care(send), as_json)


@campaign.command()
def replace_texts(
    slug: Slug,
    corpus: TestText = None,
    items: OwnItems = None,
    answers: OwnAnswers = None,
    vocabulary: Annotated[Path | None, typer.Option(help="A vocabulary.")] = None,
    training: Training = None,
    settings: Assignments = None,
    server: Server = None,
    token: Token = None,
    as_json: AsJson = False,
) -> None:
    """Replace some of a draft's files, and draw its items again."""
    values = _settings_of(settings, None)
    files: dict[str, Any] = {"items": items, "answers": answers, "vocabulary": vocabulary, "training": training}
    with connect(server, token) as client:
        send = partial(client.replace_texts, slug, corpus, settings=values, **files)
        _show(_save_with_care(send), as_json)


@campaign.command("list")
def list_campaigns(server: Server = None, token: Token = None, as_json: AsJson = False) -> None:
    """List the campaigns."""
    with connect(server, token) as client:
        found = client.request("GET", "/campaigns")
    if as_json:
        print_json(found)
    else:
        print_table(
            ["slug", "state", "title"], ([each["slug"], each["state"], each["settings"]["title"]] for each in found)
        )


@campaign.command()
def settings(
    slug: Slug,
    changes: Assignments = None,
    setting_files: SettingFiles = None,
    server: Server = None,
    token: Token = None,
    as_json: AsJson = False,
) -> None:
    """Show the settings, after changing any given with --set."""
    values = _settings_of(changes, setting_files)

    def send(ask_first: bool) -> Any:
        return _call(server, token, "PATCH", slug, json=values, params={"ask_first": ask_first})

    reply = _save_with_care(send)
    print_result(reply["settings"] if as_json else _in_brief(reply["settings"]), as_json)
    if values:
        warn(reply["warnings"])
        note(f"Saved. The campaign is {reply['state']}.")


@campaign.command("open")
def open_campaign(slug: Slug, server: Server = None, token: Token = None, as_json: AsJson = False) -> None:
    """Publish the items, and accept submissions."""
    _show(_call(server, token, "POST", slug, "open"), as_json)


@campaign.command()
def close(slug: Slug, server: Server = None, token: Token = None, as_json: AsJson = False) -> None:
    """Stop accepting submissions."""
    _show(_call(server, token, "POST", slug, "close"), as_json)


@campaign.command()
def finals(
    slug: Slug,
    wait: Annotated[bool, typer.Option("--wait", help="Wait until the results are final.")] = False,
    server: Server = None,
    token: Token = None,
    as_json: AsJson = False,
) -> None:
    """Show whether the results are final, whom they wait for, and why a release is held."""
    reply = _call(server, token, "GET", slug, "finals")
    awaited = None
    while wait and not reply["final"]:
        if reply["awaits_finalizing"] or _call(server, token, "GET", slug)["state"] in ("draft", "open"):
            raise WordbetError("The results cannot become final yet: close the campaign, and finalize it.")
        if reply["waiting_for"] and reply["waiting_for"] != awaited:
            awaited = reply["waiting_for"]
            note(f"Waiting for {'; '.join(f'{team}: {work}' for team, work in awaited.items())}.")
        time.sleep(1)
        reply = _call(server, token, "GET", slug, "finals")
    if as_json:
        print_json(reply)
        return
    print("The results are final." if reply["final"] else "The results are not final.")
    if reply["awaits_finalizing"]:
        print(f"They wait for `wordbet campaign finalize {slug}`.")
    if hold := reply.get("why_release_is_held"):
        print(f"The release is held. {hold}")
    teams = dict.fromkeys(reply["paused"], "its final run has paused") | reply["waiting_for"]
    if teams:
        rows = ([team, work, reply["submissions"].get(team, "")] for team, work in teams.items())
        print_table(["team", "unfinished", "submission"], rows)


@campaign.command()
def finalize(slug: Slug, server: Server = None, token: Token = None, as_json: AsJson = False) -> None:
    """With finals=by_hand: start the final runs, after which the final scores show."""
    if _call(server, token, "GET", slug, "finals")["release_is_due"]:
        _warn_and_ask("The release date has passed, so the answers will be shown to every team too.", "Finalize")
    _show(_call(server, token, "POST", slug, "finalize"), as_json)


@campaign.command()
def release(slug: Slug, server: Server = None, token: Token = None, as_json: AsJson = False) -> None:
    """Show teams the answers. This cannot be undone."""
    paused = _call(server, token, "GET", slug, "finals")["paused"]
    if paused:
        teams = ", ".join(paused)
        _warn_and_ask(f"A release censors the missing windows of these teams' paused final runs: {teams}.", "Release")
    _show(_call(server, token, "POST", slug, "release"), as_json)


@campaign.command()
def delete(slug: Slug, server: Server = None, token: Token = None) -> None:
    """Delete a campaign that no team has entered."""
    _call(server, token, "DELETE", slug)
    note(f"Deleted {slug}.")


@campaign.command()
def cancel(submission: SubmissionId, server: Server = None, token: Token = None) -> None:
    """Stop a submission's run. A final run pauses, and any earlier scores stand."""
    from wordbet.client.api import submission_path

    with connect(server, token) as client:
        client.request("POST", submission_path(submission, "cancel"))
    note(f"Stopped {submission}.")


@campaign.command()
def rescore(
    submission: SubmissionId,
    wait: Wait = False,
    server: Server = None,
    token: Token = None,
    as_json: AsJson = False,
) -> None:
    """Score a submission again, or go on with its paused final run."""
    from wordbet.client.api import submission_path

    with connect(server, token) as client:
        reply = client.request("POST", submission_path(submission, "rescore"))
        show_submission(client, reply, wait=wait, as_json=as_json)


def _path(slug: str, rest: str = "") -> str:
    from wordbet.client.api import campaign_path

    return campaign_path(slug, rest)


add_team_commands(campaign, _path)
add_organizer_commands(campaign, _path)


@campaign.command()
def add_baseline(
    slug: Slug,
    kind: Annotated[str, typer.Argument(help="A KIND of `wordbet train`, or `all`.")],
    training: Training = None,
    name: Annotated[str | None, typer.Option(help="By default, its kind.")] = None,
    options: Annotated[list[str] | None, typer.Option("--set", help="An option of the kind, such as order=4.")] = None,
    windows: Annotated[bool, typer.Option(help="Rank the campaign's windows too.")] = True,
    wait: Wait = False,
    server: Server = None,
    token: Token = None,
) -> None:
    """Have the server train a baseline, or every one, and put it on the leaderboard."""
    if kind == "all" and (name or options):
        raise WordbetError("--name and --set go with one kind, not with `all`.")
    with connect(server, token) as client:
        ids = []
        for each in client.request("GET", "/baseline-kinds") if kind == "all" else [kind]:
            values = parse_assignments(options)
            ids.append(
                client.add_baseline(slug, each, training=training, name=name, options=values, windows=windows)["id"]
            )
            note(f"Queued {each} as submission {ids[-1]}.")
        if wait:
            failed = [done for done in map(client.wait, ids) if done["status"] != "scored"]
            print_leaderboard(client.leaderboard(slug))
            if failed:
                raise WordbetError("\n".join(f"{each['system']}: {each['error'] or each['status']}" for each in failed))


@campaign.command()
def correlate(
    slug: Slug,
    table: Annotated[Path, typer.Argument(help="A CSV with the columns system, perhaps team, and one figure.")],
    server: Server = None,
    token: Token = None,
    as_json: AsJson = False,
) -> None:
    """Correlate every score with an outside figure, such as word error rate."""
    reply = _call(server, token, "PUT", slug, "outside-figures", content=table.read_bytes())
    if as_json:
        print_json(reply)
    else:
        print_table(
            ["score", "Pearson", "Spearman", "Kendall", "systems"],
            (list(row.values()) for row in reply["correlations"]),
        )


def _settings_of(assignments: list[str] | None, from_files: list[str] | None) -> dict[str, Any]:
    for assignment in assignments or []:
        name, _, value = assignment.partition("=")
        if name in ("description", "terms") and value.endswith((".md", ".txt")) and len(value.split()) == 1:
            warn([f"{name} is now the text {value!r}. To read that file, use --set-file."])
    pairs = (assignment.partition("=") for assignment in from_files or [])
    read = [f"{name}={read_prose(Path(file))}" if equals else name for name, equals, file in pairs]
    return parse_assignments([*(assignments or []), *read], texts=_TEXT_SETTINGS)


def _in_brief(settings: dict[str, Any]) -> dict[str, Any]:
    """For a table. --json has everything."""
    brief = {name: textwrap.shorten(settings[name], 60) for name in ("description", "terms") if name in settings}
    questions = "; ".join(" | ".join([each["name"], *each["choices"]]) for each in settings.get("questions", []))
    return settings | brief | {"questions": questions}


def _save_with_care(send: Callable[..., Any]) -> Any:
    """At a terminal, ask before a save that moves the campaign on. A script is never asked."""
    from wordbet.client.connection import ServerError

    try:
        return send(ask_first=sys.stdin.isatty())
    except ServerError as error:
        if error.status != _NEEDS_CONFIRMING:
            raise
        if not typer.confirm(str(error), err=True):
            raise WordbetError("Nothing was saved.") from None
    return send(ask_first=False)


def _warn_and_ask(warning: str, action: str) -> None:
    warn([warning])
    if sys.stdin.isatty() and not typer.confirm(f"{action} anyway?", err=True):
        raise WordbetError("Nothing was changed.")


def _call(server: str | None, token: str | None, method: str, slug: str, rest: str = "", **options: Any) -> Any:
    return request(server, token, method, _path(slug, rest), **options)


def _show(reply: dict[str, Any], as_json: bool) -> None:
    if reply["state"] == "draft":
        warn(reply["warnings"])
    brief = {
        "slug": reply["slug"],
        "state": reply["state"],
        "final": reply["final"],
        "items": reply["settings"]["items"],
    }
    print_result(reply if as_json else brief, as_json)
