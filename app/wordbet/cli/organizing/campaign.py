"""`wordbet campaign`: the commands about a campaign itself, from draft to release, and the list of all others."""

import sys
import textwrap
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from wordbet.base.errors import WordbetError
from wordbet.cli.options import AsJson
from wordbet.cli.organizing import announcements, baselines, reference, submissions
from wordbet.cli.organizing.teams_and_organizers import add_organizer_commands, add_team_commands
from wordbet.cli.output import note, print_json, print_result, print_table, warn
from wordbet.cli.remote import (
    CampaignSlug,
    Server,
    Token,
    TrainingText,
    connect,
    parse_assignments,
    read_prose,
    request,
)

Assignments = Annotated[list[str] | None, typer.Option("--set", help="A setting, as NAME=VALUE; repeatable.")]
TestText = Annotated[Path | None, typer.Argument(help="The test text.")]
OwnItems = Annotated[Path | None, typer.Option(help="Your own items, instead of a test text.")]
OwnAnswers = Annotated[Path | None, typer.Option(help="Their answers, unless the items have them.")]
SettingFiles = Annotated[
    list[str] | None, typer.Option("--set-file", help="A setting from a file, as terms=terms.md; repeatable.")
]
_CONTEXT_WORDS = 15
_PREVIEW_FIGURES = (
    *("sentences", "repeated_sentences", "words", "vocabulary_size", "unknown_rate"),
    *("documents", "repeated_documents", "used_documents", "bytes"),
)
_TEXT_SETTINGS = ("title", "description", "terms", "contact")
_NEEDS_CONFIRMING = 428


def create(
    slug: CampaignSlug,
    corpus: TestText = None,
    items: OwnItems = None,
    answers: OwnAnswers = None,
    series: Annotated[str | None, typer.Option(help="Make it the next round of this series.")] = None,
    vocabulary: Annotated[Path | None, typer.Option(help="Without it, one is made from --training.")] = None,
    training: TrainingText = None,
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


def replace_texts(
    slug: CampaignSlug,
    corpus: TestText = None,
    items: OwnItems = None,
    answers: OwnAnswers = None,
    vocabulary: Annotated[Path | None, typer.Option(help="A vocabulary.")] = None,
    training: TrainingText = None,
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


def settings(
    slug: CampaignSlug,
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


def open_campaign(slug: CampaignSlug, server: Server = None, token: Token = None, as_json: AsJson = False) -> None:
    """Publish the items, and accept submissions."""
    _show(_call(server, token, "POST", slug, "open"), as_json)


def close(slug: CampaignSlug, server: Server = None, token: Token = None, as_json: AsJson = False) -> None:
    """Stop accepting submissions."""
    _show(_call(server, token, "POST", slug, "close"), as_json)


def finals(
    slug: CampaignSlug,
    wait: Annotated[bool, typer.Option("--wait", help="Wait until the results are final.")] = False,
    server: Server = None,
    token: Token = None,
    as_json: AsJson = False,
) -> None:
    """Show whether the results are final, whom they wait for, and why a release is held."""
    reply = _call(server, token, "GET", slug, "finals")
    awaited = None
    while wait and not reply["final"]:
        if _call(server, token, "GET", slug)["state"] in ("draft", "open"):
            raise WordbetError("The results cannot become final yet: close the campaign first.")
        if reply["awaits_finalizing"]:
            raise WordbetError(f"The campaign waits for you to finalize it: run `wordbet campaign finalize {slug}`.")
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
    teams = dict.fromkeys(reply["paused"], "its final run has paused")
    teams |= dict.fromkeys(reply.get("held", []), "an export holds its final run; rescore it to let it go on here")
    teams |= reply["waiting_for"]
    if teams:
        rows = ([team, work, reply["submissions"].get(team, "")] for team, work in teams.items())
        print_table(["team", "unfinished", "submission"], rows)


def finalize(slug: CampaignSlug, server: Server = None, token: Token = None, as_json: AsJson = False) -> None:
    """With finals=by_hand: start the final runs, after which the final scores show."""
    if _call(server, token, "GET", slug, "finals")["release_is_due"]:
        _warn_and_ask("The release date has passed, so the answers will be shown to every team too.", "Finalize")
    _show(_call(server, token, "POST", slug, "finalize"), as_json)


def release(slug: CampaignSlug, server: Server = None, token: Token = None, as_json: AsJson = False) -> None:
    """Show teams the answers. This cannot be undone."""
    from wordbet.client.api import game_of

    paused = _call(server, token, "GET", slug, "finals")["paused"]
    if paused:
        teams = ", ".join(paused)
        is_of_bytes = game_of(_call(server, token, "GET", slug)) == "bytes"
        cost = "charges 8 bits for each unplayed byte" if is_of_bytes else "censors the missing windows"
        _warn_and_ask(f"A release {cost} of these teams' paused final runs: {teams}.", "Release")
    _show(_call(server, token, "POST", slug, "release"), as_json)


def delete(slug: CampaignSlug, server: Server = None, token: Token = None) -> None:
    """Delete a campaign that no team has entered."""
    _call(server, token, "DELETE", slug)
    note(f"Deleted {slug}.")


def _path(slug: str, rest: str = "") -> str:
    from wordbet.client.api import campaign_path

    return campaign_path(slug, rest)


def preview(slug: CampaignSlug, server: Server = None, token: Token = None, as_json: AsJson = False) -> None:
    """Show some items with their secret answers, or some passages; figures about the text; and any warnings."""
    reply = _call(server, token, "GET", slug, "preview")
    if as_json:
        print_json(reply)
        return
    if "passages" in reply:
        _print_passages(reply)
    else:
        _print_items(reply)
    print_result({name: reply[name] for name in _PREVIEW_FIGURES if name in reply}, as_json=False)
    for reading in reply.get("recognised", []):
        note(reading)
    warn(reply["warnings"])


def _print_items(preview: dict[str, Any]) -> None:
    items = ([item["id"], _end_of(item["context"]), item["answer"]] for item in preview["items"])
    print_table(["id", "context", "answer"], items)
    if preview.get("domains"):
        print_table(["domain", "items"], preview["domains"].items())


def _end_of(context: list[str]) -> str:
    shown = context[-_CONTEXT_WORDS:]
    return " ".join(shown if shown == context else ["…", *shown])


def _print_passages(preview: dict[str, Any]) -> None:
    starts = ([each["id"], each["domain"], " ".join(each["text"].split())[:60]] for each in preview["passages"])
    print_table(["id", "domain", "start"], starts)
    counts = ("documents", "public", "private", "practice")
    print_table(["domain", *counts], ([each["name"], *map(each.get, counts)] for each in preview["domains"]))


def correlate(
    slug: CampaignSlug,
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
    # A seed is copied, and so has no separators.
    seed = {"seed": str(settings["seed"])} if settings.get("seed") is not None else {}
    return settings | brief | seed | {"questions": questions}


def _save_with_care(send: Callable[..., Any]) -> Any:
    """At a terminal, ask before a save that moves the campaign on. A script is never asked."""
    from wordbet.client.http import ServerError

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
    size = {name: reply["settings"][name] for name in ("items", "passages") if name in reply["settings"]}
    brief = {"slug": reply["slug"], "state": reply["state"], "final": reply["final"], **size}
    print_result(reply if as_json else brief, as_json)


def _all_commands() -> typer.Typer:
    """Gather `wordbet campaign` from this folder, in the order of its help."""
    campaign = typer.Typer(help="Create and run campaigns, with an organizer's token.", no_args_is_help=True)

    def add(*functions: Callable[..., None]) -> None:
        for function in functions:
            campaign.command()(function)

    add(create, replace_texts)
    campaign.command("list")(list_campaigns)
    add(settings)
    campaign.command("open")(open_campaign)
    add(close, finals, finalize, release, delete, submissions.cancel, submissions.rescore)
    add_team_commands(campaign, _path)
    add_organizer_commands(campaign, _path)
    add(baselines.add_baseline, correlate)
    add(announcements.announce, announcements.post, announcements.unpost)
    add(preview, reference.reference)
    add(submissions.disqualify, submissions.restore, baselines.remove_baseline)
    add(submissions.change_system, submissions.download_submissions)
    return campaign


commands = typer.Typer()
commands.add_typer(_all_commands(), name="campaign", rich_help_panel="Organizing")
