"""Command groups that several modules add to."""

import typer

study = typer.Typer(help="Repeat a paper's experiment on your own text.", no_args_is_help=True)
