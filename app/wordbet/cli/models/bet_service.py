"""`wordbet serve-model` and `check-service`, which run and check a bet service."""

from dataclasses import asdict
from typing import Annotated

import typer

from wordbet.cli.options import AsJson, ModelName, Secret, VocabularyFile
from wordbet.cli.output import note, print_json, print_table

commands = typer.Typer()


@commands.command(rich_help_panel="Models")
def serve_model(
    model: ModelName,
    vocabulary: VocabularyFile,
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 picks a free one.")] = 8100,
    secret: Secret = None,
) -> None:
    """Run a model as a bet service."""
    import numpy as np

    from wordbet.betservice.server import bind, create_service, run_service
    from wordbet.lm.adapters.loader import open_with_words

    loaded = open_with_words(model, vocabulary)
    service = create_service(loaded, secret)
    loaded.lists(np.array([1]), [[]], 1)  # A broken model fails now, and a sound one is warm for its first request.
    bound, url = bind(host, port)
    note(f"Serving on {url}" + ("" if secret else ", without a secret"))
    run_service(service, bound)


@commands.command(rich_help_panel="Models")
def check_service(
    url: Annotated[str, typer.Argument(metavar="URL", help="The service.")],
    vocabulary: VocabularyFile,
    secret: Secret = None,
    as_json: AsJson = False,
) -> None:
    """Find what a bet service gets wrong."""
    from wordbet.betservice.diagnosis import diagnose
    from wordbet.text.vocabulary import read_vocabulary

    findings = list(diagnose(url, read_vocabulary(vocabulary), secret))
    passed = all(finding.passed for finding in findings)
    if as_json:
        print_json({"passed": passed, "checks": [asdict(finding) for finding in findings]})
    else:
        print_table(["check", "passed", "detail"], [(one.check, one.passed, one.detail) for one in findings])
    if not passed:
        raise typer.Exit(1)
