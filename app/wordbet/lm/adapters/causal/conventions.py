"""The words that WikiText, the Penn Treebank and Moses write in place of ordinary text, as a vocabulary shows them."""

import re
from collections import defaultdict
from collections.abc import Iterator

from wordbet.text.errors import listed, quoted
from wordbet.text.escapes import unescaped
from wordbet.text.vocabulary import Vocabulary

# Marks that stood inside a word or a number, as in "well @-@ known" and "3 @.@ 5".
JOINERS = {"@-@": "-", "@/@": "/", "@.@": ".", "@,@": ","}
OPENING_QUOTE = "``"
CLOSING_QUOTE = "''"
OPENING_SINGLE_QUOTE = "`"
HEADING_MARK = "="

# The Treebank cuts these in two. Each first part is given with its second.
_CUT_WORDS = {"gon": "na", "wan": "na", "got": "ta", "lem": "me", "gim": "me"}
# What is left of the verbs that "n't" is cut from.
_NEGATED = "do does did is are was were has have had ca could wo would sha should must might ought need ai"
_COMMON_NEGATIONS = ("don't", "didn't", "can't")
_OTHER_CLITICS = ("'re", "'ve", "'ll", "'m", "'d", "'t")
_NUMERAL = re.compile(r"\d[\d.,]*")
_MOST_NAMED = 6
_AS_THEY_ARE = "If the network was trained on text with these, add unescape=false."


class Conventions:
    """Without `unescape`, the words stay as they are, for a network that was trained on such a corpus."""

    def __init__(self, vocabulary: Vocabulary, *, unescape: bool = True) -> None:
        self.unescapes = unescape
        self._plain = {word: unescaped(word) if unescape else word for word in vocabulary.words}
        self._words = set(self._plain.values())
        self.folded_words = {word.lower() for word in self._words}
        self.splits_negation = "n't" in self.folded_words and self.folded_words.isdisjoint(_COMMON_NEGATIONS)
        self.splits_clitics = self._splits_clitics()
        self._second_parts = self._cut_words()
        # The marks that stand for something else, each with its character.
        self.joiners = JOINERS if unescape else {}
        self.quotes = self._treebank_quotes() if unescape else {}
        self.number = self._word_for_numbers() if unescape else None
        # Where a text has both kinds, each quotation is closed in the way that it was opened.
        self.has_rival_quotes = CLOSING_QUOTE in self.quotes and {'"', CLOSING_QUOTE} <= self._words
        self._joined_marks = {mark for word, mark in self.joiners.items() if word in self._words}
        # In any other text, a sentence that begins with "=" is no heading.
        self.has_headings = bool(self._joined_marks) and HEADING_MARK in self._words

    def plain(self, word: str) -> str:
        """Return any word without its escapes. Those of the vocabulary are asked for again and again."""
        return self._plain.get(word) or (unescaped(word) if self.unescapes else word)

    def shown(self, word: str) -> str:
        """Return the characters of a plain word, which for a joiner or a Treebank quote are others."""
        return self.joiners.get(word) or self.quotes.get(word) or word

    def has_joiner_for(self, mark: str) -> bool:
        return mark in self._joined_marks

    def has_quote(self, word: str) -> bool:
        return word in self.quotes and word in self._words

    def second_part(self, word: str) -> str | None:
        """Return what may have been cut from this word: "n't" from "do", or "na" from "gon"."""
        return self._second_parts.get(word.lower())

    def notices(self) -> Iterator[str]:
        """Yield what a user should hear. It tells only of the vocabulary, which is public."""
        rewritten = [word for word in self._plain if self.shown(self.plain(word)) != word]
        if rewritten:
            named = listed(rewritten, _MOST_NAMED, separator=" ")
            yield f"The network is shown ordinary text for the vocabulary's {named}. {_AS_THEY_ARE}"
        if self.number:
            yield f"The word {self.number} is taken to stand for any number. If it does not, add unescape=false."

    def warnings(self) -> Iterator[str]:
        if not self.unescapes:
            return
        if rivals := self._rivals():
            yield (
                f"The vocabulary has both {' and '.join(map(quoted, rivals))}, which ordinary text writes alike. "
                "Such words share their bet equally, unless the context tells them apart."
            )
        if self.has_headings:
            yield (
                "Ordinary text has nothing for the = that opens one of WikiText's headings, so it gets a small bet. "
                "Leave the headings out of the text to score prose alone."
            )
        if not self.number and self._may_have_word_for_numbers():
            yield (
                "The vocabulary's word N is read as a letter. If it stands for a number, as in the Penn Treebank, "
                "its bets are far too small. Use a text that keeps its numbers."
            )

    def _rivals(self) -> list[str]:
        """Return the first words that stand for the same characters in the same places."""
        alike = defaultdict(list)
        for word, plain in self._plain.items():
            alike['"' if plain == OPENING_QUOTE else plain].append(word)
        return next((words for words in alike.values() if len(words) > 1), [])

    def _splits_clitics(self) -> bool:
        words = self.folded_words
        if "'s" in words:
            # A large vocabulary has a stray "'s" even where its text keeps it attached.
            possessives = sum(word.endswith("'s") for word in words)
            return possessives <= 1 + len(words) // 1000
        # A short text may have no "'s" at all.
        with_clitics = {word for word in words if word.endswith(("'s", *_OTHER_CLITICS))} - {"n't"}
        return bool(with_clitics) and with_clitics.issubset(_OTHER_CLITICS)

    def _cut_words(self) -> dict[str, str]:
        words = self.folded_words
        cut: dict[str, str] = {}
        # A text that keeps "don't", or cuts it before the apostrophe, has "wan" and "ta" as words of their own.
        if self.unescapes and words.isdisjoint([*_COMMON_NEGATIONS, "'t"]):
            cut |= _CUT_WORDS
        if self.unescapes and self.splits_negation:
            cut["can"] = "not"
        cut = {first: second for first, second in cut.items() if {first, second} <= words}
        cut = {first: second for first, second in cut.items() if first + second not in words}
        if self.splits_negation:
            cut |= dict.fromkeys(_NEGATED.split(), "n't")
        return cut

    def _treebank_quotes(self) -> dict[str, str]:
        # Beside ordinary quotes, two apostrophes or one backtick are strays.
        if '"' in self._words and OPENING_QUOTE not in self._words:
            return {OPENING_QUOTE: '"'}
        quotes = {OPENING_QUOTE: '"', CLOSING_QUOTE: '"'}
        if OPENING_QUOTE in self._words:
            quotes[OPENING_SINGLE_QUOTE] = "'"
        return quotes

    def _word_for_numbers(self) -> str | None:
        """The Treebank as Mikolov prepared it has N for every number, and is otherwise in lower case."""
        if self._has_numerals():
            return None
        with_capitals = self._words_with_capitals()
        if "N" in self._words and (with_capitals == {"N"} or "$" in self._words):
            return "N"
        # A campaign may have folded that too. A text has no dollar sign without numbers.
        return "n" if not with_capitals and {"n", "$"} <= self._words else None

    def _may_have_word_for_numbers(self) -> bool:
        in_cased_text = "N" in self._words and any(word.islower() and word.isalpha() for word in self._words)
        in_folded_text = "n" in self._words and self.splits_negation
        if self._has_numerals():
            return in_cased_text and self._words_with_capitals() == {"N"}
        return in_cased_text or in_folded_text

    def _words_with_capitals(self) -> set[str]:
        return {word for word in self._words if word != word.lower()}

    def _has_numerals(self) -> bool:
        return any(map(_NUMERAL.fullmatch, self._words))
