"""What is stored of a scored submission: for each share that it has read, what it spent on every token."""

from collections.abc import Mapping, Sequence

from wordbet.base.arrays import Ints
from wordbet.game.bytes.records import Spent, pack, unpack
from wordbet.offline.token_bits import TokenBits
from wordbet.server.foundation.storage import Files
from wordbet.server.games.bytes.material import scored_ids, scored_text, share_ids
from wordbet.server.subjects.campaigns.tables import Campaign, Share
from wordbet.server.subjects.submissions.tables import Results


def store_spent(files: Files, campaign: Campaign, spent: Sequence[Spent]) -> str:
    key = campaign.new_key("bits.npz")
    files.write(key, pack(spent))
    return key


def keys_of(results: Results) -> dict[Share, str]:
    """Return those of the shares that it has read."""
    if results.windows_key is None:
        return {"public": results.rows_key}
    return {"public": results.rows_key, "private": results.windows_key}


def stored_spent(files: Files, campaign: Campaign, results: Results, share: Share) -> dict[int, Spent]:
    """Return every passage of the share, by its id."""
    spent = unpack(Spent, files.read(keys_of(results)[share]))
    return dict(zip(share_ids(campaign, share).tolist(), spent, strict=True))


def token_bits(files: Files, campaign: Campaign, results: Results, share: Share, ids: Ints | None = None) -> TokenBits:
    """Return them as `evaluate` has them: of the passages that count, or of these `ids`."""
    ids = scored_ids(campaign, share) if ids is None else ids
    return bits_on(files, campaign, stored_spent(files, campaign, results, share), ids)


def bits_on(files: Files, campaign: Campaign, spent: Mapping[int, Spent], ids: Ints) -> TokenBits:
    return TokenBits.of_passages(scored_text(files, campaign, ids), [spent[number] for number in ids.tolist()])
