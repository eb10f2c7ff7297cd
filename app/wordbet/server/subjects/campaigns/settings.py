"""Wiring: hosting's settings and a game's, as the one flat model that the API reads and the database stores."""

from typing import Any

from pydantic import ValidationError

from wordbet.base.errors import WordbetError, describe_invalid
from wordbet.game.bytes.settings import ByteSettings, PassageSettings
from wordbet.game.words.settings import SampleSettings, ScoreConstants, WordSettings
from wordbet.server.subjects.campaigns.hosting_settings import About, HostingSettings, Rules

DEFAULT_GAME = "words"


# The last four are named again for the order of the fields, which runs from the last base to the first.
class CampaignSettings(HostingSettings, WordSettings, ScoreConstants, Rules, SampleSettings, About):
    pass


class ByteCampaignSettings(HostingSettings, ByteSettings, Rules, PassageSettings, About):
    pass


AnySettings = CampaignSettings | ByteCampaignSettings
_BY_GAME: dict[str, type[AnySettings]] = {"words": CampaignSettings, "bytes": ByteCampaignSettings}


def read_settings(stored: dict[str, Any]) -> AnySettings:
    return _BY_GAME[stored.get("game", DEFAULT_GAME)].model_validate(stored)


def parse_settings(values: dict[str, Any]) -> AnySettings:
    _require_one_game(values)
    try:
        settings = read_settings(values)
        # As they will be read back, so that nothing is stored that cannot be.
        return read_settings(settings.model_dump(mode="json"))
    except ValidationError as error:
        raise WordbetError(f"Wrong settings: {describe_invalid(error)}") from None


def _require_one_game(values: dict[str, Any]) -> None:
    game = values.get("game", DEFAULT_GAME)
    if not isinstance(game, str) or game not in _BY_GAME:
        raise WordbetError(f"Wrong settings: game must be {' or '.join(_BY_GAME)}.")
    for other, model in _BY_GAME.items():
        strangers = [name for name in values if name in model.model_fields and name not in _BY_GAME[game].model_fields]
        if strangers:
            raise WordbetError(f"Wrong settings: game={game} has no {', '.join(strangers)}. Only game={other} does.")
