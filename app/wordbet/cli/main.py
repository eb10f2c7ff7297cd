"""The `wordbet` command, and which module has each of its commands."""

import sys
from collections.abc import Iterator
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from wordbet.base.errors import WordbetError
from wordbet.base.installation import advising_to_install
from wordbet.cli.output import print_any_letter, show_notices
from wordbet.cli.progress import progress_bars
from wordbet.cli.startup import end_quickly, pause_collecting, resume_collecting


def main() -> None:
    pause_collecting()
    end_quickly()
    print_any_letter()
    show_notices()
    try:
        with advising_to_install(), progress_bars():
            app = build_app(sys.argv[1] if len(sys.argv) > 1 else None)
            app(prog_name="wordbet")
    except WordbetError as error:
        sys.exit(f"Error: {error}")
    except OSError as error:
        sys.exit(f"Error: {error.filename}: {error.strerror}." if error.filename else f"Error: {error}.")


def build_app(command: str | None = None) -> typer.Typer:
    """Return `wordbet` with only the module that has this command, or with every module if none has it."""
    app = typer.Typer(
        cls=_RootGroup,
        callback=_common_options,
        help="Evaluation campaigns of language models.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
    )
    # The help, and the hint after a mistyped name, need them all.
    for commands in list(_import_commands(command)) or _import_commands(None):
        app.add_typer(commands)
    return app


def _import_commands(only: str | None) -> Iterator[typer.Typer]:
    """Yield the commands of each module, in the order of the help, or those of the module that has `only`."""

    def is_wanted(*names: str) -> bool:
        return only is None or only in names

    if is_wanted("serve", "demo", "worker"):
        from wordbet.cli.server import serve

        yield serve.commands
    if is_wanted("admin"):
        from wordbet.cli.server import admin

        yield admin.commands
    if is_wanted("campaign"):
        from wordbet.cli.organizing import campaign

        yield campaign.commands
    if is_wanted("series"):
        from wordbet.cli.organizing import series

        yield series.commands
    if is_wanted("join", "terms", "announcements", "team", "lost-token"):
        from wordbet.cli.your_team import membership

        yield membership.commands
    if is_wanted("connect"):
        from wordbet.cli.taking_part import connect

        yield connect.commands
    if is_wanted("download"):
        from wordbet.cli.taking_part import download

        yield download.commands
    if is_wanted("submit"):
        from wordbet.cli.taking_part import submit

        yield submit.commands
    if is_wanted("register", "final-run", "mend"):
        from wordbet.cli.taking_part import registered_service

        yield registered_service.commands
    if is_wanted("status", "submissions", "withdraw", "facts", "compare"):
        from wordbet.cli.taking_part import submissions

        yield submissions.commands
    if is_wanted("leaderboard"):
        from wordbet.cli.taking_part import leaderboard

        yield leaderboard.commands
    if is_wanted("vocabulary"):
        from wordbet.cli.texts import vocabulary

        yield vocabulary.commands
    if is_wanted("sample"):
        from wordbet.cli.texts import sample

        yield sample.commands
    if is_wanted("cloze"):
        from wordbet.cli.texts import cloze

        yield cloze.commands
    if is_wanted("corpus-report"):
        from wordbet.cli.texts import corpus_report

        yield corpus_report.commands
    if is_wanted("evaluate"):
        from wordbet.cli.models import evaluate

        yield evaluate.commands
    if is_wanted("train"):
        from wordbet.cli.models import train

        yield train.commands
    if is_wanted("perplexity"):
        from wordbet.cli.models import perplexity

        yield perplexity.commands
    if is_wanted("predict"):
        from wordbet.cli.models import predict

        yield predict.commands
    if is_wanted("rank"):
        from wordbet.cli.models import rank

        yield rank.commands
    if is_wanted("serve-model", "check-service"):
        from wordbet.cli.models import bet_service

        yield bet_service.commands
    if is_wanted("study"):
        from wordbet.cli.models import study

        yield study.commands
    if is_wanted("score", "validate"):
        from wordbet.cli.submissions import score

        yield score.commands


def _print_version(is_wanted: bool) -> None:
    if is_wanted:
        from importlib.metadata import version

        print(version("wordbet"))
        raise typer.Exit


def _common_options(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    # Typer calls this before it runs any command.
    resume_collecting()


class _RootGroup(TyperGroup):
    """Typer's help shows a flag as if it took a <bool>."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        _hide_types_of_flags(self, ctx)
        return super().parse_args(ctx, args)


def _hide_types_of_flags(command: Any, ctx: Any) -> None:
    for parameter in command.get_params(ctx):
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    for subcommand in getattr(command, "commands", {}).values():
        _hide_types_of_flags(subcommand, ctx)
