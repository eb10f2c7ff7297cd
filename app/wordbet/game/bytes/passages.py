"""Passages: what a model reads from an empty context. They are whole documents, or stretches drawn from them."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple, TypeVar

from wordbet.base.errors import WordbetError
from wordbet.game.dice import Dice
from wordbet.text.documents import Document

Thing = TypeVar("Thing")

USUAL_PASSAGES = 400
USUAL_PASSAGE_BYTES = 2048
LEAST_PASSAGE_BYTES = 16
# Some texts are all on one line. Where the next line is further off than this, a passage starts at a word.
_LONGEST_LINE = 1 << 14
_LONGEST_WORD = 64


@dataclass(frozen=True)
class Passage:
    document: Document
    # In bytes, within the document.
    start: int
    text: bytes
    # In a campaign, whose teams know it by that alone.
    id: int | None = None


class Place(NamedTuple):
    """Where a passage could be drawn. It holds no text, since a large one has very many places."""

    document: Document
    start: int
    size: int

    @property
    def passage(self) -> Passage:
        end = character_start(self.document.text, self.start + self.size)
        return Passage(self.document, self.start, self.document.text[self.start : end])


# A list for each of its documents.
DomainPlaces = list[list[Place]]


def whole_passages(documents: Sequence[Document]) -> list[Passage]:
    return [Passage(document, 0, document.text) for document in documents]


def draw_passages(documents: Sequence[Document], count: int, size: int, dice: Dice) -> list[Passage]:
    """Draw passages of at most `size` bytes: equally from each domain, and one from each document while they last.

    No two touch, and a repeated document counts once.
    """
    domains = places_by_domain(documents, size, dice)
    require_room(domains, count, size)
    drawn = in_turns([in_turns(of_documents) for of_documents in domains])[:count]
    numbers = {id(document): number for number, document in enumerate(documents)}
    drawn.sort(key=lambda place: (numbers[id(place.document)], place.start))
    return [place.passage for place in drawn]


def places_by_domain(documents: Sequence[Document], size: int, dice: Dice) -> list[DomainPlaces]:
    """Return all the places of the text. Domains, documents and places are in random order."""
    first_with_text = {document.text: document for document in reversed(documents)}
    distinct = [document for document in documents if first_with_text[document.text] is document]
    by_domain = defaultdict(list)
    for number in dice.permutation(len(distinct)).tolist():
        document = distinct[number]
        starts = _possible_starts(document.text, size)
        by_domain[document.domain].append([Place(document, starts[n], size) for n in dice.permutation(len(starts))])
    return list(by_domain.values())


def require_room(domains: list[DomainPlaces], count: int, size: int) -> None:
    of_documents = list(chain.from_iterable(domains))
    room = sum(map(len, of_documents))
    if room < count:
        # A passage also uses up the rest of its last line.
        bytes_for_each = max(sum(len(places[0].document.text) for places in of_documents) // room, size)
        raise WordbetError(
            f"The text has room for {room:,} passages of {size:,} bytes, and {count:,} were asked for: "
            f"about {(count - room) * bytes_for_each:,} bytes are lacking. Ask for fewer or shorter passages."
        )


def character_start(text: bytes, offset: int) -> int:
    """Return the start of the character that has this offset, or the end of the text."""
    offset = min(offset, len(text))
    while offset < len(text) and text[offset] & 0b1100_0000 == 0b1000_0000:
        offset -= 1
    return offset


def _possible_starts(text: bytes, size: int) -> list[int]:
    """Return starts whose passages are whole and do not touch. A document that is shorter than that is one passage."""
    starts = [0]
    while (start := _next_start(text, starts[-1] + size)) + size <= len(text):
        starts.append(start)
    return starts


def _next_start(text: bytes, end: int) -> int:
    line_end = text.find(b"\n", end, end + _LONGEST_LINE)
    if line_end >= 0:
        return line_end + 1
    is_long_line = b"\n" not in text[max(end - _LONGEST_LINE, 0) : end] or len(text) - end > _LONGEST_LINE
    if not is_long_line:
        return len(text)
    space = text.find(b" ", end, end + _LONGEST_WORD)
    return space + 1 if space >= 0 else character_start(text, end + _LONGEST_WORD)


def in_turns(queues: Sequence[Sequence[Thing]]) -> list[Thing]:
    """Take the first of each queue, then the second of each that has one, and so on."""
    turns: defaultdict[int, list[Thing]] = defaultdict(list)
    for queue in queues:
        for turn, thing in enumerate(queue):
            turns[turn].append(thing)
    return list(chain.from_iterable(turns.values()))
