"""A campaign's spaced and normalised words, as ordinary text would write them, and samples of such text."""

import re
import unicodedata
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

from wordbet.text.context import Context, history_of
from wordbet.text.normalisation import UNKNOWN
from wordbet.text.style import TextStyle
from wordbet.text.vocabulary import Vocabulary

# An item's sentence follows another, and does not open a document. This also tells the network the language.
LEAD_INS = {"en": "That is so.", "fr": "C'est ainsi."}
# Stands for <unk> in a context, where most unknown words are names.
_SOME_NAME = "X"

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
_COMMON_NEGATIONS = ("don't", "didn't", "can't")
# What is left of a verb that "n't" was split from.
_NEGATED = re.compile(r"do|does|did|is|are|was|were|has|have|had|ca|could|wo|would|sha|should|must|need|ai", re.I)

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

    after: Literal["sentence", "word", "number", "closing mark", "opening mark"]
    # The end of the text, where it changes how the next word is split into tokens.
    tail: str = ""
    after_full_stop: bool = False


@dataclass(frozen=True)
class Written:
    """A context as text."""

    text: str
    junction: Junction


@dataclass(frozen=True)
class Spelling:
    text: str  # with the space before it, if any
    is_closed: bool  # it is whole whatever follows, as "," and "l'" are


def is_letter(character: str) -> bool:
    """Digits and combining marks count too."""
    return unicodedata.category(character)[0] in "LNM"


class Prose:
    """The rules of one campaign's text. Its vocabulary shows whether it splits clitics and compounds."""

    def __init__(self, style: TextStyle, vocabulary: Vocabulary) -> None:
        self.style = style
        words = {word.lower() for word in vocabulary.words}
        # A large vocabulary has a stray "'s" or "n't" even where its text keeps them attached.
        possessives = sum(word.endswith("'s") for word in words)
        splits_clitics = "'s" in words and possessives <= 1 + len(words) // 1000
        keeps_compounds = any(re.search(r"\w-\w", word) for word in words)
        self._splits_negation = "n't" in words and words.isdisjoint(_COMMON_NEGATIONS)
        self._joiners = ("" if splits_clitics else "'’") + ("-" if keeps_compounds else "")
        self._bare_hyphen_joins = "-" in words and not keeps_compounds and len(words) > 1000

    def write(self, context: Context) -> Written:
        """Return the lead-in, any history and the context, with punctuation, clitics and elisions attached."""
        text = LEAD_INS[self.style.language]
        open_quotes: set[str] = set()
        for sentence in filter(None, history_of(context)):
            text += self._write_after("", sentence, open_quotes).text
            if is_letter(text[-1]):
                text += "."
        return self._write_after(text, context, open_quotes)

    def _write_after(self, text: str, context: Context, open_quotes: set[str]) -> Written:
        if not context:
            return Written(text, Junction("sentence"))
        previous = ""
        leads_on = False
        for word, following in pairwise([*self._recased(context), ""]):
            attaches, opens = self._attachment(previous, word, following, open_quotes)
            text += word if leads_on or (attaches and previous) else f" {word}"
            previous = word
            leads_on = opens
        return Written(text, self._junction(text, previous, leads_on))

    def is_ordinary(self, word: str) -> bool:
        """Whether it is neither a mark nor a clitic."""
        return is_letter(word[0]) and not (self._splits_negation and word.lower() == "n't")

    def spaced_spellings(self, word: str) -> list[Spelling]:
        """Return the spellings that begin with a space, which any context allows."""
        spellings = [Spelling(f" {form}", not is_letter(form[-1])) for form in self._forms(word)]
        if self._splits_negation and _NEGATED.fullmatch(word):
            negations = [form + ending for form in self._forms(word) for ending in ("n't", "n’t")]
            spellings += [Spelling(f" {negation}", is_closed=True) for negation in negations]
        return spellings

    def attached_spellings(self, word: str, junction: Junction) -> list[Spelling]:
        """Return the other spellings that the end of the context allows."""
        if junction.after == "sentence" or (self.is_ordinary(word) and junction.after != "opening mark"):
            return []
        joiners = {"word": self._joiners, "number": self._joiners + ".,:/"}.get(junction.after, "")
        # Between two letters, such a mark would be inside a word.
        may_join = len(word) == 1 and word in joiners
        spellings = [Spelling(form, not is_letter(form[-1]) and not may_join) for form in self._forms(word)]
        if self.style.language == "fr" and word in _FRENCH_SPACED_MARKS:
            spellings += [Spelling(space + word, is_closed=True) for space in _NO_BREAK_SPACES]
        return spellings

    def continues_word(self, text: str) -> bool:
        """Whether a token with this text belongs to the word before it.

        A lone hyphen or apostrophe, and a piece of a character, mostly do.
        """
        if not text or text[0] == "\ufffd" or is_letter(text[0]):
            return True
        return text[0] in self._joiners and (len(text) == 1 or is_letter(text[1]))

    def opens_word(self, text: str, junction: Junction) -> bool:
        """Whether a token with this text begins a new word of letters or digits."""
        if text.startswith(" "):
            # Many tokenizers write a number as a lone space and then its digits.
            return len(text) == 1 or is_letter(text[1])
        return junction.after == "opening mark" and bool(text) and is_letter(text[0])

    def may_follow(self, text: str, junction: Junction) -> bool:
        """Whether a token with this text leaves the context's last word as it is."""
        return junction.after not in ("word", "number") or not self.continues_word(text)

    def ends_sentence(self, text: str, junction: Junction) -> bool:
        """Whether a token with this text shows that the sentence is over."""
        if junction.after == "sentence":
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

    def _recased(self, context: Context) -> list[str]:
        words = [_SOME_NAME if word == UNKNOWN else word for word in context if word] or [_SOME_NAME]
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
        attaches = _CLOSING[language].fullmatch(word) or _CLITIC.fullmatch(word)
        opens = _OPENING[language].fullmatch(word) or (language == "fr" and _ELISION.fullmatch(word))
        return bool(attaches), bool(opens)

    def _is_uncapitalised(self, word: str) -> bool:
        return word[:1].islower() and not self.style.lowercase

    def _junction(self, text: str, last_word: str, leads_on: bool) -> Junction:
        if self._splits_negation and _NEGATED.fullmatch(last_word):
            return Junction("word", f" {last_word}")
        if is_letter(text[-1]):
            return Junction("number" if text[-1].isdigit() else "word")
        marks = re.search(r" ?(?:[^\w\s]|_){1,8}$", text)
        tail = marks[0] if marks else ""
        is_opening = leads_on or _LEADS_ON.fullmatch(last_word)
        after_full_stop = bool(_SENTENCE_END.search(text)) and not _TITLE_OR_INITIAL.search(last_word)
        return Junction("opening mark" if is_opening else "closing mark", tail, after_full_stop)


def _capitalised(word: str) -> str:
    return word[:1].upper() + word[1:]
