"""The `wordbet` command."""

import sys
from copy import copy
from typing import Annotated

import typer

from wordbet.cli import (  # noqa: F401 (some only add themselves to a group)
    admin,
    boards,
    campaign_study,
    connecting,
    corpus_report,
    entries,
    groups,
    labs,
    membership,
    models,
    news,
    organizers,
    prediction_study,
    preview,
    reference,
    rulings,
    scoring,
    series,
    services,
    serving,
    texts,
    training,
    windows,
)

app = typer.Typer(
    cls=groups.RootGroup,
    help="Evaluation campaigns of language models.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
_WITH_SERVER = (serving, admin, organizers, series, membership, connecting, labs, entries, boards)
_OFFLINE = (texts, corpus_report, training, models, windows, services, scoring)
for group in (*_WITH_SERVER, *_OFFLINE):
    app.add_typer(group.commands)
app.add_typer(groups.study, name="study", rich_help_panel="Models")


def _print_version(is_wanted: bool) -> None:
    if is_wanted:
        from importlib.metadata import version

        print(version("wordbet"))
        raise typer.Exit


@app.callback()
def _common_options(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    pass


def _app_for(arguments: list[str]) -> typer.Typer:
    """Leave out the other modules' commands, if the first argument names one. Typer takes a while to build them all."""
    for group in app.registered_groups:
        # The commands of a group with a name, such as `study`, are not the first argument.
        if group.typer_instance is None or isinstance(group.name, str):
            continue
        commands = group.typer_instance.registered_commands
        names = [command.name or command.callback.__name__ for command in commands if command.callback]
        if arguments and arguments[0] in names:
            narrow = copy(app)
            narrow.registered_groups = [group]
            return narrow
    return app


def main() -> None:
    from wordbet.base.errors import WordbetError
    from wordbet.cli.output import print_any_letter, show_notices
    from wordbet.cli.progress import progress_bars
    from wordbet.cli.startup import end_quickly

    end_quickly()
    print_any_letter()
    show_notices()
    try:
        with progress_bars():
            _app_for(sys.argv[1:])(prog_name="wordbet")
    except WordbetError as error:
        sys.exit(f"Error: {error}")
    except OSError as error:
        sys.exit(f"Error: {error.filename}: {error.strerror}." if error.filename else f"Error: {error}.")
