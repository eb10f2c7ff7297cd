"""Command groups: the outermost one, and those that several modules add to."""

from typing import Any

import typer
from typer.core import TyperGroup

study = typer.Typer(help="Repeat a paper's experiment on your own text.", no_args_is_help=True)


class RootGroup(TyperGroup):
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
