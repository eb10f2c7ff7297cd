"""A campaign's training text, and the copies of it that teams may download, or once could."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from wordbet.server.subjects.campaigns.tables import Campaign
from wordbet.text.corpus_shapes import WHOLE_LINES
from wordbet.text.domains import DOMAIN_OPTION
from wordbet.text.encodings import ENCODING_HINT
from wordbet.text.errors import UnreadableFile

# Its role among a campaign's files. It is the text as the campaign reads it, so a lab gets the same words.
SHARED_TRAINING = "training.txt.gz"
# So begins the role of each such copy that teams have had the chance to download.
HANDED_OUT = "handed-out-"
_ENCODING_HINT = "save it as UTF-8, or name its encoding in the campaign's settings (--set encoding=)"


@contextmanager
def reading(name: str) -> Iterator[None]:
    """Put an unreadable file's error in an organizer's terms: its name on the server means nothing to them."""
    try:
        yield
    except UnreadableFile as error:
        cause = error.cause.replace(ENCODING_HINT, _ENCODING_HINT)
        raise UnreadableFile(with_settings_for_flags(cause), error.line, name) from None


def with_settings_for_flags(message: str) -> str:
    message = message.replace(DOMAIN_OPTION, "the setting domain_column")
    return message.replace(f"--column {WHOLE_LINES}", f"text_column={WHOLE_LINES}")


def handed_out(campaign: Campaign) -> dict[str, str]:
    """Return the roles and keys of the copies that teams may have by now. No change takes those back."""
    copies = {role: key for role, key in campaign.files.items() if role.startswith(HANDED_OUT)}
    key = campaign.files.get(SHARED_TRAINING)
    settings = campaign.settings
    is_public = settings.announced or campaign.state != "draft"
    # Only 0.2.0 kept a copy once sharing was off, and it did not note whether teams could have had it.
    if key and (is_public or not settings.share_training):
        copies[HANDED_OUT + Path(key).name] = key
    return copies
