"""Wiring: hosting's settings and the game's, as the one flat model that the API reads and the database stores."""

from typing import Any

from pydantic import ValidationError

from wordbet.base.errors import WordbetError, describe_invalid
from wordbet.game.words.settings import SampleSettings, ScoreConstants, WordSettings
from wordbet.server.subjects.campaigns.hosting_settings import About, HostingSettings, Rules


# The last four are named again for the order of the fields, which runs from the last base to the first.
class CampaignSettings(HostingSettings, WordSettings, ScoreConstants, Rules, SampleSettings, About):
    pass


def parse_settings(values: dict[str, Any]) -> CampaignSettings:
    try:
        settings = CampaignSettings.model_validate(values)
        # As they will be read back, so that nothing is stored that cannot be.
        return CampaignSettings.model_validate(settings.model_dump(mode="json"))
    except ValidationError as error:
        raise WordbetError(f"Wrong settings: {describe_invalid(error)}") from None
