"""A campaign's spaced and normalised words, as ordinary text would write them, and samples of such text."""

import re
import string
import unicodedata
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal

from wordbet.lm.adapters.causal.conventions import (
    CLOSING_QUOTE,
    HEADING_MARK,
    OPENING_QUOTE,
    OPENING_SINGLE_QUOTE,
    Conventions,
)
from wordbet.text.context import Context, history_of
from wordbet.text.escapes import unescaped
from wordbet.text.normalisation import UNKNOWN
from wordbet.text.style import TextStyle
from wordbet.text.vocabulary import Vocabulary

# An item's sentence follows another, and does not open a document. This also tells the network the language.
LEAD_INS = {"en": "That is so.", "fr": "C'est ainsi."}
# Stands for <unk> in a context, where most unknown words are names.
_SOME_NAME = "X"
# Stands for the Treebank's N.
_SOME_NUMBER = "10"

_CLITIC = re.compile(r"n't|'(?:s|d|m|t|re|ve|ll)|-[^\W\d_][\w-]*", re.IGNORECASE)
_ELISION = re.compile(r".*[^\W\d_]'")
# Where the apostrophe is a word of its own, only these are taken to be elided.
_ELIDED = re.compile(r"[cdjlmnst]|\w*qu|aujourd", re.IGNORECASE)
_CLOSING = {"en": re.compile(r"[.,;:!?%)\]}”»…]+"), "fr": re.compile(r"[.,)\]}”…]+")}
_OPENING = {"en": re.compile(r"[(\[{“«$£#¿¡]"), "fr": re.compile(r"[(\[{“]")}
# A word may follow these without a space.
_LEADS_ON = re.compile(r"[-–—/&«\"']+")
_SENTENCE_END = re.compile(r"[.!?…][\s\"'”»)\]]*$")
_TITLE_OR_INITIAL = re.compile(r"\w\.$")
_FRENCH_SPACED_MARKS = ";:!?»%"
_NO_BREAK_SPACES = ("\u00a0", "\u202f")
_CURLY_QUOTES = {OPENING_QUOTE: "“", CLOSING_QUOTE: "”", OPENING_SINGLE_QUOTE: "‘"}

SAMPLES = {
    "en": (
        "When the train came into the station, there was nobody on the platform to meet her. She had not been there "
        "for many years, and the town seemed much smaller than she remembered. The government has said that it will "
        "not change the law this year, but most people believe that something must be done about the cost of living."
    ),
    "fr": (
        "Quand le train est entré dans la gare, il n'y avait personne sur le quai pour l'attendre. Elle n'était pas "
        "revenue depuis des années, et la ville lui parut beaucoup plus petite que dans son souvenir. Le gouvernement "
        "a déclaré qu'il ne changerait pas la loi cette année, mais la plupart des gens pensent qu'il faut agir."
    ),
}
# Almost any word may come next.
BLAND_CONTEXTS = {"en": ["And"], "fr": ["Et"]}


@dataclass(frozen=True)
class Junction:
    """All that the spellings of the next word depend on: how the context ends."""

    # No space can come after a "joiner", nor after the line break that ends a "heading".
    after: Literal["sentence", "word", "number", "closing mark", "opening mark", "joiner", "heading"]
    # The end of the text, where it changes how the next word is split into tokens.
    tail: str = ""
    after_full_stop: bool = False
    # The word that opened a quotation which is still open, where that tells two words for a quote apart.
    open_quote: str = ""

    @property
    def forbids_space(self) -> bool:
        return self.after in ("joiner", "heading")

    @property
    def leads_on(self) -> bool:
        """Whether any word may follow without a space."""
        return self.after == "opening mark" or self.forbids_space


@dataclass(frozen=True)
class Written:
    """A context as text."""

    text: str
    junction: Junction


@dataclass(frozen=True)
class Spelling:
    text: str  # with the space before it, if any
    is_closed: bool  # it is whole whatever follows, as "," and "l'" are
    # It counts where no boundary follows, as the "." of "3.5" does for "@.@".
    is_inner: bool = False
    # It is the first digit of any number, so each longer token that begins with it counts too.
    is_any_number: bool = False


def is_letter(character: str) -> bool:
    """Digits and combining marks count too."""
    return unicodedata.category(character)[0] in "LNM"


class Prose:
    """The rules of one campaign's text. Its vocabulary shows whether it splits clitics and compounds."""

    def __init__(self, style: TextStyle, vocabulary: Vocabulary, *, unescape: bool = True) -> None:
        self.style = style
        self.conventions = Conventions(vocabulary, unescape=unescape)
        words = self.conventions.folded_words
        marks_compounds = self.conventions.has_joiner_for("-")
        keeps_compounds = not marks_compounds and any(re.search(r"\w-\w", word) for word in words)
        apostrophes = "" if self.conventions.splits_clitics else "'’"
        self._inside_words = apostrophes + ("-" if keeps_compounds else "")
        self._bare_hyphen_joins = "-" in words and not keeps_compounds and not marks_compounds and len(words) > 1000
        # Mikolov's Treebank has "N N" for "5%".
        self._percent_is_number = "%" not in words

    def write(self, context: Context) -> Written:
        """Return the lead-in, any history and the context, with punctuation, clitics and elisions attached."""
        text = LEAD_INS[self.style.language]
        open_quotes: set[str] = set()
        for sentence in filter(None, history_of(context)):
            text = self._write_after(text, sentence, open_quotes).text
            if self._is_heading(sentence):
                text += "\n"
            elif is_letter(text[-1]):
                text += "."
        return self._write_after(text, context, open_quotes)

    def _write_after(self, text: str, context: Context, open_quotes: set[str]) -> Written:
        if not context:
            return Written(text, Junction("heading", "\n") if text.endswith("\n") else Junction("sentence"))
        is_heading = self._is_heading(context)
        if is_heading and not text.endswith("\n"):
            text += "\n"
        previous = ""
        leads_on = text.endswith("\n")
        for word, following in pairwise([*self._recased(self._plain_words(context)), ""]):
            attaches, opens = self._attachment(previous, word, following, open_quotes)
            # As Wikipedia's source has it: "== History ==".
            attaches |= is_heading and word == previous == HEADING_MARK
            gap = "" if leads_on or (attaches and previous) else " "
            text += gap + self.conventions.shown(word)
            previous = word
            leads_on = opens
        return Written(text, self._junction(text, previous, leads_on, open_quotes))

    def is_ordinary(self, word: str) -> bool:
        """Whether it is neither a mark nor a clitic."""
        word = self.conventions.plain(word)
        return is_letter(word[0]) and not (self.conventions.splits_negation and word.lower() == "n't")

    def spaced_spellings(self, word: str) -> list[Spelling]:
        """Return the spellings that begin with a space, which any context allows unless it forbids the space."""
        word = self.conventions.plain(word)
        if word == self.conventions.number:
            return _any_number(" ")
        forms = self._forms(word)
        if word in self.conventions.quotes:
            forms = self._quote_forms(word, closes=False)
        elif word == "'" and self.conventions.has_quote(OPENING_SINGLE_QUOTE):
            forms.remove(word)
        spellings = [Spelling(f" {form}", not is_letter(form[-1])) for form in forms]
        return spellings + self._uncut_spellings(word, " ")

    def attached_spellings(self, word: str, junction: Junction) -> list[Spelling]:
        """Return the other spellings that the end of the context allows."""
        if junction.after == "sentence":
            return []
        word = self.conventions.plain(word)
        if word == self.conventions.number:
            return self._attached_number(junction)
        if word in self.conventions.joiners:
            return self._attached_joiner(word, junction)
        if word in self.conventions.quotes:
            return [Spelling(form, is_closed=True) for form in self._attached_quote_forms(word, junction)]
        if self.is_ordinary(word) and not junction.leads_on and not self._completes(word, junction):
            return []
        if self._yields_to_rival(word, junction):
            return []
        inside = {"word": self._inside_words, "number": self._inside_words + ".,:/"}.get(junction.after, "")
        # Between two letters, such a mark would be inside a word.
        may_join = len(word) == 1 and word in inside
        spellings = [Spelling(form, not is_letter(form[-1]) and not may_join) for form in self._forms(word)]
        if self.style.language == "fr" and word in _FRENCH_SPACED_MARKS:
            spellings += [Spelling(space + word, is_closed=True) for space in _NO_BREAK_SPACES]
        if junction.leads_on:
            spellings += self._uncut_spellings(word, "")
        return spellings

    def continues_word(self, text: str) -> bool:
        """Whether a token with this text belongs to the word before it.

        A lone hyphen or apostrophe, and a piece of a character, mostly do.
        """
        if not text or text[0] == "\ufffd" or is_letter(text[0]):
            return True
        return text[0] in self._inside_words and (len(text) == 1 or is_letter(text[1]))

    def opens_word(self, text: str, junction: Junction) -> bool:
        """Whether a token with this text begins a new word of letters or digits."""
        if text.startswith(" "):
            # Many tokenizers write a number as a lone space and then its digits.
            return not junction.forbids_space and (len(text) == 1 or is_letter(text[1]))
        return junction.leads_on and bool(text) and is_letter(text[0])

    def may_follow(self, text: str, junction: Junction) -> bool:
        """Whether a token with this text leaves the context's last word as it is."""
        return junction.after not in ("word", "number") or not self.continues_word(text)

    def ends_sentence(self, text: str, junction: Junction) -> bool:
        """Whether a token with this text shows that the sentence is over."""
        if junction.after == "sentence" or junction.forbids_space:
            return False
        start = text.lstrip(" \u00a0\u202f")
        if start.startswith(("\n", "\r")):
            return True
        if self.style.strip_punctuation:
            return start.startswith((".", "!", "?", "…"))
        return junction.after_full_stop and text.startswith(" ") and start[:1].isupper()

    def _forms(self, word: str) -> list[str]:
        """Return what the campaign turns into this word: its usual cases, with either apostrophe."""
        forms = [word]
        if self.style.lowercase:
            word = word.lower()
            each_part = re.sub(r"(?:^|(?<=-)|(?<=^o'))\w", lambda letter: letter[0].upper(), word)
            forms += [word, _capitalised(word), each_part, word.upper()]
        forms += [form.replace("'", "’") for form in forms]
        if word == "...":
            forms.append("…")
        return list(dict.fromkeys(forms))

    def _uncut_spellings(self, word: str, gap: str) -> list[Spelling]:
        """Return the whole words that this one may have been cut from: "don't" for "do", or "gonna" for "gon"."""
        second = self.conventions.second_part(word)
        if second is None:
            return []
        endings = dict.fromkeys([second, second.replace("'", "’")])
        is_closed = second == "n't"
        return [Spelling(gap + form + ending, is_closed) for form in self._forms(word) for ending in endings]

    def _completes(self, word: str, junction: Junction) -> bool:
        """Whether the word is the second part of the context's last one."""
        return junction.after == "word" and self.conventions.second_part(junction.tail.lstrip()) == word.lower()

    def _attached_number(self, junction: Junction) -> list[Spelling]:
        if junction.after == "number" and self._percent_is_number:
            return [Spelling("%", is_closed=True)]
        return _any_number("") if junction.leads_on else []

    def _attached_joiner(self, word: str, junction: Junction) -> list[Spelling]:
        mark = self.conventions.joiners[word]
        if mark not in ".,":
            return [Spelling(mark, is_closed=True)]
        return [Spelling(mark, is_closed=False, is_inner=True)] if junction.after == "number" else []

    def _attached_quote_forms(self, word: str, junction: Junction) -> list[str]:
        if junction.leads_on and not junction.open_quote:
            return self._quote_forms(word, closes=False)
        if word != CLOSING_QUOTE:
            return [word]
        return [word] if junction.open_quote == '"' else self._quote_forms(word, closes=True)

    def _quote_forms(self, word: str, *, closes: bool) -> list[str]:
        """Return the forms of a Treebank quote, at a place where a straight quote `closes` a quotation or opens one."""
        forms = [word]
        if _CURLY_QUOTES[word] not in self.conventions.folded_words:
            forms.append(_CURLY_QUOTES[word])
        if closes == (word == CLOSING_QUOTE):
            forms.append(self.conventions.quotes[word])
        return forms

    def _yields_to_rival(self, word: str, junction: Junction) -> bool:
        """Whether the vocabulary has another word for this mark where it touches the context."""
        if word in ("-", "/"):
            return junction.after in ("word", "number") and self.conventions.has_joiner_for(word)
        if word == "'":
            return junction.leads_on and not junction.open_quote and self.conventions.has_quote(OPENING_SINGLE_QUOTE)
        return word == '"' and junction.open_quote == OPENING_QUOTE and self.conventions.has_rival_quotes

    def _is_heading(self, sentence: Context) -> bool:
        return self.conventions.has_headings and sentence[0] == HEADING_MARK

    def _plain_words(self, context: Context) -> list[str]:
        """Return the words without their escapes, and with something in the place of each that stands for many."""
        words: list[str] = []
        for word in filter(None, context):
            if word.lower() == UNKNOWN:
                words.append(_SOME_NAME)
            elif self._stands_for_number(word):
                is_percent = self._percent_is_number and words[-1:] == [_SOME_NUMBER]
                words.append("%" if is_percent else _SOME_NUMBER)
            else:
                words.append(self.conventions.plain(word))
        return words or [_SOME_NAME]

    def _stands_for_number(self, word: str) -> bool:
        number = self.conventions.number
        return number is not None and word in (number, "N")

    def _recased(self, words: list[str]) -> list[str]:
        if not self.style.lowercase:
            return words
        words = [word if word == _SOME_NAME else word.lower() for word in words]
        if self.style.language == "en":
            words = [_capitalised(word) if word.partition("'")[0] == "i" else word for word in words]
        for index, word in enumerate(words):
            if is_letter(word[0]):
                words[index] = _capitalised(word)
                break
        return words

    def _attachment(self, previous: str, word: str, following: str, open_quotes: set[str]) -> tuple[bool, bool]:
        """Return whether the word is attached to the one before, and to the one after."""
        language = self.style.language
        if word in self.conventions.joiners:
            return True, True
        if word in self.conventions.quotes:
            return self._treebank_attachment(word, open_quotes)
        if word == "'" and self.conventions.has_quote(OPENING_SINGLE_QUOTE):
            return True, False
        if word.lower() == self.conventions.second_part(previous):
            return True, False
        if word == "'" and language == "fr" and _ELIDED.fullmatch(previous):
            return True, True
        if word in ('"', "'"):
            is_possessive = word == "'" and previous.endswith("s")
            # A quotation may have opened in an earlier sentence, as in: no," he said.
            ends_speech = previous in (".", "!", "?") or (previous == "," and self._is_uncapitalised(following))
            # A mark that begins a sentence opens a quotation, or goes on with one.
            closes = bool(previous) and (word in open_quotes or is_possessive or ends_speech)
            if closes:
                open_quotes.discard(word)
            else:
                open_quotes.add(word)
            return closes, not closes
        if word == "/" or (word == "-" and self._bare_hyphen_joins):
            return True, True
        # A "-LRB-" that is left as it is only looks like a clitic.
        is_clitic = _CLITIC.fullmatch(word) and word == unescaped(word)
        attaches = _CLOSING[language].fullmatch(word) or is_clitic
        opens = _OPENING[language].fullmatch(word) or (language == "fr" and _ELISION.fullmatch(word))
        return bool(attaches), bool(opens)

    def _treebank_attachment(self, quote: str, open_quotes: set[str]) -> tuple[bool, bool]:
        if quote == CLOSING_QUOTE:
            open_quotes -= {OPENING_QUOTE, '"'}
            return True, False
        if quote == OPENING_QUOTE:
            open_quotes.add(quote)
        return False, True

    def _is_uncapitalised(self, word: str) -> bool:
        return word[:1].islower() and not self.style.lowercase

    def _junction(self, text: str, last_word: str, leads_on: bool, open_quotes: set[str]) -> Junction:
        junction = self._ending(text, last_word, leads_on)
        # Each kind of junction costs a trie, so the quote is told only where it changes a spelling.
        tells_quotes_apart = self.conventions.has_rival_quotes or (
            junction.leads_on and self.conventions.has_quote(CLOSING_QUOTE)
        )
        # An opening quote is followed by its quotation, which may open another.
        if not tells_quotes_apart or last_word == OPENING_QUOTE:
            return junction
        open_quote = next((quote for quote in (OPENING_QUOTE, '"') if quote in open_quotes), "")
        return replace(junction, open_quote=open_quote)

    def _ending(self, text: str, last_word: str, leads_on: bool) -> Junction:
        if self.conventions.second_part(last_word):
            is_spaced = text.endswith(f" {last_word}")
            return Junction("word", f" {last_word}" if is_spaced else last_word)
        if is_letter(text[-1]):
            return Junction("number" if text[-1].isdigit() else "word")
        marks = re.search(r" ?(?:[^\w\s]|_){1,8}$", text)
        tail = marks[0] if marks else ""
        if last_word in self.conventions.joiners:
            return Junction("joiner", tail)
        # Where the Treebank's quotes are used, these can only close a quotation.
        only_closes = last_word in ("'", CLOSING_QUOTE) and self.conventions.has_quote(OPENING_QUOTE)
        is_opening = leads_on or (_LEADS_ON.fullmatch(last_word) and not only_closes)
        after_full_stop = bool(_SENTENCE_END.search(text)) and not _TITLE_OR_INITIAL.search(last_word)
        return Junction("opening mark" if is_opening else "closing mark", tail, after_full_stop)


def _any_number(gap: str) -> list[Spelling]:
    return [Spelling(gap + digit, is_closed=True, is_any_number=True) for digit in string.digits]


def _capitalised(word: str) -> str:
    return word[:1].upper() + word[1:]
