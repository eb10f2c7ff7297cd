"""`wordbet serve`, `demo` and `worker`."""

import gc
import logging
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wordbet.base.errors import WordbetError
from wordbet.cli.options import Raw
from wordbet.cli.output import note
from wordbet.cli.score_tables import print_leaderboard
from wordbet.cli.server.installation import opened_site, server_settings

if TYPE_CHECKING:
    from wordbet.server.app.web_server import Listener
    from wordbet.server.foundation.site import Site

commands = typer.Typer()
Port = Annotated[int, typer.Option(min=0, max=65535, help="0 takes a free one.")]


@commands.command(rich_help_panel="Server")
def serve(
    host: Annotated[str, typer.Option(help="0.0.0.0 listens on every interface.")] = "127.0.0.1", port: Port = 8000
) -> None:
    """Migrate the database, then run the API, the dashboard and local workers.

    The data is in the folder that WORDBET_DATA_DIR names, by default ./campaign_data.
    """
    from wordbet.server.app.web_server import running_server
    from wordbet.server.foundation.logs import configure_logs

    configure_logs(logging.INFO)
    site = opened_site()
    with running_server(site, host, port) as listener:
        _announce_and_wait(site, listener, "/")


@commands.command(rich_help_panel="Server")
def demo(
    port: Port = 8000,
    train: Annotated[Path | None, typer.Option(help="Your own training text.")] = None,
    test: Annotated[Path | None, typer.Option(help="Your own test text.")] = None,
    raw: Raw = None,
) -> None:
    """Run a small campaign of each game on real text, print their leaderboards, and keep serving them."""
    from wordbet.server.app.web_server import running_server
    from wordbet.server.foundation.logs import configure_logs
    from wordbet.studies.demo import SLUG, demo_texts, play_demo

    configure_logs(logging.WARNING)
    site = opened_site()
    with demo_texts(train, test, raw) as texts, running_server(site, "127.0.0.1", port) as listener:
        note(f"Running a campaign of the word game, and one of the byte game. {texts.description}\n")
        for leaderboard in play_demo(site, listener.url, texts):
            print_leaderboard(leaderboard)
            note(
                f"That is {site.settings.public_url or listener.url}/campaigns/{leaderboard['campaign']}/leaderboard\n"
            )
        _announce_and_wait(site, listener, f"/campaigns/{SLUG}/leaderboard")


@commands.command(rich_help_panel="Server")
def worker(
    queue: Annotated[list[str] | None, typer.Option(help="`scoring` or `long`; by default, both.")] = None,
    processes: Annotated[int, typer.Option(min=1, help="Jobs at a time.")] = 4,
) -> None:
    """Run a worker of a cluster."""
    from wordbet.server.app.job_kinds import JOB_KINDS
    from wordbet.server.foundation.logs import configure_logs
    from wordbet.server.jobs.kinds import LONG, SCORING
    from wordbet.server.operations.migrating import open_site

    settings = server_settings()
    queues = queue or [SCORING, LONG]
    if not settings.broker_url:
        raise WordbetError("A worker needs WORDBET_BROKER_URL. Without a broker, `wordbet serve` runs its own workers.")
    if not set(queues) <= {SCORING, LONG}:
        raise WordbetError(f"The queues are {SCORING} and {LONG}.")
    from wordbet.server.jobs.broker import run_worker

    configure_logs(logging.INFO)
    open_site(settings).engine.dispose()
    run_worker(settings, JOB_KINDS, queues=queues, processes=processes)


def _announce_and_wait(site: "Site", listener: "Listener", page: str) -> None:
    from wordbet.server.app.web_server import first_sign_in_link

    print(f"Serving {site.settings.public_url or listener.url}{page} (Ctrl-C stops it)", flush=True)
    if link := first_sign_in_link(site, listener.url):
        print(f"Create the first organizer with this one-time link: {link}", flush=True)
    if not site.settings.database_url:
        print(f"The data is in {site.settings.data_dir.resolve()}", flush=True)
    if site.settings.smtp_url and not site.settings.public_url:
        note(f"Warning: without WORDBET_PUBLIC_URL, the links in e-mails lead to {listener.url}.")
    # What is imported by now stays for good. Walking through it made each full collection take a quarter of a second.
    gc.freeze()
    listener.wait_for_signal()
