"""`wordbet connect`, which enters a model from behind a firewall."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wordbet.base.errors import WordbetError
from wordbet.cli.options import AsJson, Secret
from wordbet.cli.output import note, warn
from wordbet.cli.remote import EitherCampaign, Predicted, Server, Token, require_either, show_submission

if TYPE_CHECKING:
    from wordbet.betservice.transport import Channel
    from wordbet.client.api import Client, Json
    from wordbet.client.connected_model import Follower
    from wordbet.lm.tokens.model import TokenModel
    from wordbet.text.style import DeclaredStyle
    from wordbet.text.vocabulary import Vocabulary

commands = typer.Typer()
# The server gives a lab only minutes once it is back, so `connect` must still be there.
_OUTAGE_SECONDS = 7 * 24 * 3600
_FINAL_RUN_REMINDERS = {
    "words": "Your team has one run on the secret windows: when your model is ready, run this again with --final. "
    "If nobody answers that run by the release, all its windows count as censored.",
    "bytes": "The final order comes from your team's one run on the private passages: when your model is ready, run "
    "this again with --final. If nobody answers that run by the release, it costs 8 bits a byte.",
}


@commands.command(rich_help_panel="Taking part")
def connect(
    model: Annotated[
        str, typer.Argument(metavar="MODEL", help="As for `evaluate`; in the word game, also a service's URL.")
    ],
    campaign: EitherCampaign = None,
    series: Annotated[str | None, typer.Option(help="Instead: stay up, and enter each of its rounds.")] = None,
    name: Annotated[str | None, typer.Option(help="The system's name; by default, the model's.")] = None,
    final: Annotated[bool, typer.Option("--final", help="Also do your team's one run on the secret part.")] = False,
    restart: Annotated[bool, typer.Option("--restart", help="Enter anew, and cancel any unfinished run.")] = False,
    force: Annotated[bool, typer.Option("--force", help="Go on with an unfinished run of another model.")] = False,
    map_words: Annotated[bool, typer.Option("--map-words", help="Accept a model that has other words.")] = False,
    vocabulary: Annotated[Path | None, typer.Option(help="The system's own, where the campaign allows it.")] = None,
    predicted_perplexity: Predicted = None,
    secret: Secret = None,
    server: Server = None,
    token: Token = None,
    as_json: AsJson = False,
) -> None:
    """Enter a model for every score, by calling out only. Run again after an interruption, it goes on."""
    from wordbet.client.api import Client
    from wordbet.client.connected_model import Follower, Model, connect_model
    from wordbet.client.entrant import Wishes

    if restart and force:
        raise typer.BadParameter("give either --restart or --force")
    require_either(campaign, series)
    if series and (restart or force):
        raise typer.BadParameter("--restart and --force go with --campaign")
    wishes = Wishes(
        campaign or "",
        _system_name(model) if name is None else name,
        final=final,
        restart=restart,
        force=force,
        own_vocabulary=vocabulary,
        predicted_perplexity=predicted_perplexity,
    )
    opener = Model(
        for_words=partial(_open_channel, model, secret=secret, map_words=map_words),
        for_bytes=partial(_open_token_model, model),
    )
    with Client(server, token, patience=_OUTAGE_SECONDS) as client:
        if series:
            _require_model_file(model)
            _show_rounds(client, Follower(client, opener, series=series, wishes=wishes), as_json)
        submission = connect_model(client, opener, wishes)
        show_submission(client, submission, wait=True, as_json=as_json)
        _remind_of_final_run(client, submission)


def _system_name(model: str) -> str:
    from wordbet.lm.adapters.loader import short_name

    if model.startswith(("http://", "https://", "pipe:")):
        # It is shown to everyone, and these may hold what is private.
        raise typer.BadParameter("give --name for a service or a program")
    return short_name(model)


def _require_model_file(model: str) -> None:
    """The next round may be weeks away."""
    if not model.startswith(("http://", "https://", "pipe:", "python:", "hf:")) and not Path(model).is_file():
        raise WordbetError(f"{model}: No such file. For a transformer, write hf:{model}.")


def _show_rounds(client: "Client", follower: "Follower", as_json: bool) -> None:
    """It ends only with an error, or Ctrl-C."""
    for submission in follower.results():
        try:
            show_submission(client, submission, wait=False, as_json=as_json)
        except WordbetError as error:
            warn([str(error)])


def _open_token_model(name: str) -> "TokenModel":
    from wordbet.lm.adapters.token_loader import open_token_model
    from wordbet.lm.kinds import USE_WORD_GAME

    try:
        return open_token_model(name)
    except WordbetError as error:
        raise WordbetError(str(error).replace(USE_WORD_GAME, "This campaign plays the byte game.")) from None


def _open_channel(
    name: str, vocabulary: "Vocabulary", style: "DeclaredStyle", *, secret: str | None, map_words: bool
) -> "Channel":
    from wordbet.betservice.addresses import ANY_ADDRESS
    from wordbet.betservice.client import pulse
    from wordbet.betservice.transport import Transport
    from wordbet.client.entrant import naming_model_errors
    from wordbet.client.word_entrant import ModelChannel
    from wordbet.lm.adapters.loader import open_model
    from wordbet.lm.adapters.other_vocabulary import MappedModel

    if name.startswith(("http://", "https://")):
        return Transport(name, secret, ANY_ADDRESS, pulse)
    with naming_model_errors():
        model = open_model(name, vocabulary, style)
    if isinstance(model, MappedModel) and not map_words:
        _require_same_words(model.own_vocabulary, vocabulary)
    return ModelChannel(model)


def _require_same_words(own: "Vocabulary", wanted: "Vocabulary") -> None:
    lacking = len(wanted.ids.keys() - own.ids.keys())
    extra = len(own.ids.keys() - wanted.ids.keys())
    if lacking or extra:
        raise WordbetError(
            f"The model has another vocabulary: it lacks {lacking:,} of the campaign's {len(wanted):,} words, and has "
            f"{extra:,} others. Train it on the file that `wordbet download` saves, or give --map-words."
        )


def _remind_of_final_run(client: "Client", submission: "Json") -> None:
    from wordbet.client.api import campaign_path
    from wordbet.client.connected_model import suits_final_run

    if submission["kind"] == "baseline" or submission["final_run"]:
        return
    path = campaign_path(submission["campaign"], "connections")
    prospect = client.request("GET", path, params={"name": submission["system"]})
    if suits_final_run(submission) and not prospect["final_refusal"]:
        note(_FINAL_RUN_REMINDERS[submission["source"]["info"].get("game", "words")])
