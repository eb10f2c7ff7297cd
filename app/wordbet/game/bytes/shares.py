"""A campaign's passages: the public share, those for practice, and the private share, from documents of their own."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from wordbet.game.bytes.passages import DomainPlaces, Passage, Place, in_turns, places_by_domain, require_room
from wordbet.game.dice import Dice
from wordbet.text.documents import Document

Purpose = Literal["public", "practice", "private"]
_Pools = dict[Purpose, list[DomainPlaces]]

# In a document that must serve them all, they lie in this order, so that the two shares are furthest apart.
_PURPOSES: tuple[Purpose, ...] = ("public", "practice", "private")
_SHARES: tuple[Purpose, ...] = ("public", "private")


@dataclass(frozen=True)
class Shares:
    passages: dict[Purpose, list[Passage]]

    @property
    def divided_documents(self) -> int:
        """How many documents serve more than one purpose."""
        uses = {(passage.document.name, purpose) for purpose, own in self.passages.items() for passage in own}
        return sum(count > 1 for count in Counter(name for name, _ in uses).values())


def draw_shares(documents: Sequence[Document], counts: Mapping[Purpose, int], size: int, dice: Dice) -> Shares:
    """Draw so many passages for each purpose, as `draw_passages` does. A document is divided only if it must be."""
    domains = _without_repeats(places_by_domain(documents, size, dice))
    require_room(domains, sum(counts.values()), size)
    needs = _needs_of_domains(domains, counts)

    pools = _pools([_dealt(domain, counts, need) for domain, need in zip(domains, needs, strict=True)])
    if any(_capacity(pools[purpose]) < counts[purpose] for purpose in _PURPOSES):
        pools = _pools([_divided(domain, need) for domain, need in zip(domains, needs, strict=True)])

    # A purpose that has no room for one more from every domain must not always favour the same ones.
    drawn = {}
    for purpose in _PURPOSES:
        of_domains = [in_turns(pools[purpose][index]) for index in dice.permutation(len(domains))]
        drawn[purpose] = [place.passage for place in in_turns(of_domains)[: counts[purpose]]]
    return Shares(drawn)


def _without_repeats(domains: list[DomainPlaces]) -> list[DomainPlaces]:
    """Many files begin with the same licence. A team that has read it in one share must not meet it in the other."""
    seen = set()

    def is_new(place: Place) -> bool:
        digest = hash(place.passage.text)
        was_seen = digest in seen
        seen.add(digest)
        return not was_seen

    kept = [[list(filter(is_new, document)) for document in domain] for domain in domains]
    return [list(filter(None, domain)) for domain in kept if any(domain)]


def _needs_of_domains(domains: list[DomainPlaces], counts: Mapping[Purpose, int]) -> list[Counter[Purpose]]:
    """Return how many passages each domain would give for each purpose, if any of its passages could serve any."""
    total = sum(counts.values())
    in_turn = in_turns([[number] * min(sum(map(len, domain)), total) for number, domain in enumerate(domains)])
    owners = sorted(in_turn[:total])
    # Each purpose is spread evenly, so any run of these holds them in proportion.
    spread = sorted(((n + 0.5) / count, purpose) for purpose, count in counts.items() for n in range(count))
    needs: list[Counter[Purpose]] = [Counter() for _ in domains]
    for owner, (_, purpose) in zip(owners, spread, strict=True):
        needs[owner][purpose] += 1
    return needs


def _dealt(domain: DomainPlaces, counts: Mapping[Purpose, int], need: Counter[Purpose]) -> dict[Purpose, DomainPlaces]:
    """Give each whole document to the purpose that has the least of what it needs."""
    if len(domain) == 1:
        return _divided(domain, need)
    # A long document counts only for the passages that will be taken from it.
    most = max(Counter(place.document.name for place in in_turns(domain)[: need.total()]).values(), default=1)
    purposes = {}
    held = dict.fromkeys(_PURPOSES, 0)
    wanting = [purpose for purpose in (*_SHARES, "practice") if counts[purpose]]
    for document in sorted(domain, key=lambda places: -min(len(places), most)):
        purpose = min(wanting, key=lambda each: held[each] / counts[each])
        purposes[id(document)] = purpose
        held[purpose] += min(len(document), most)
    # In their random order again, since the order of play must not depend on length.
    return {purpose: [document for document in domain if purposes[id(document)] == purpose] for purpose in _PURPOSES}


def _divided(domain: DomainPlaces, need: Counter[Purpose]) -> dict[Purpose, DomainPlaces]:
    """Lay the documents end to end, and give each purpose a region. Half of what is not needed lies between them."""
    in_order = [place for document in domain for place in sorted(document, key=lambda each: each.start)]
    wanting = [purpose for purpose in _PURPOSES if need[purpose]]
    spare = len(in_order) - need.total()
    gap = spare // 2 // max(len(wanting) - 1, 1)

    divided: dict[Purpose, DomainPlaces] = {purpose: [] for purpose in _PURPOSES}
    start = 0
    for purpose in wanting:
        length = need[purpose] + spare // 2 * need[purpose] // need.total()
        region = set(map(id, in_order[start : start + length]))
        divided[purpose] = [[place for place in document if id(place) in region] for document in domain]
        start += length + gap
    return divided


def _pools(of_domains: list[dict[Purpose, DomainPlaces]]) -> _Pools:
    return {purpose: [each[purpose] for each in of_domains] for purpose in _PURPOSES}


def _capacity(domains: list[DomainPlaces]) -> int:
    return sum(len(document) for domain in domains for document in domain)
