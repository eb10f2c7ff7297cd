"""Bets on words from a network of tokens."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, lru_cache, partial
from itertools import islice
from typing import TypeVar

import numpy as np

from wordbet.base.arrays import Floats, Ints
from wordbet.base.errors import WordbetError
from wordbet.base.notices import notify
from wordbet.base.progress import Counting, report
from wordbet.lm.adapters.causal.estimate import Estimate, Guesses, GuessTable, guesses_by_shape, make_table
from wordbet.lm.adapters.causal.network import Network, Reader, is_out_of_memory
from wordbet.lm.adapters.causal.options import SAVE_MEMORY, CausalOptions
from wordbet.lm.adapters.causal.prose import BLAND_CONTEXTS, SAMPLES, Junction, Prose, Written
from wordbet.lm.adapters.causal.questions import Question, in_packs, read_in_waves, read_nodes
from wordbet.lm.adapters.causal.spellings import Speller, Spellings
from wordbet.lm.adapters.causal.tokens import Tokens, TokenSet
from wordbet.lm.model import Batched, TextBets
from wordbet.text.context import Context
from wordbet.text.corpus import Corpus
from wordbet.text.style import TextStyle
from wordbet.text.vocabulary import Vocabulary

Result = TypeVar("Result")

_LONGEST_SPELLING = 64
# For each context of a batch: the tokens of one forward pass, and the words of a text that are scored together.
_TOKENS_PER_CONTEXT = 32
_WORDS_PER_CONTEXT = 16
_USUAL_NODES = 24
# Where the tokenizer splits most words, as an English one does in French, a first token says less of a word.
_NODES_FOR_SPLIT_WORDS = 192
_MOST_SPLIT_SHARE = 2 / 3
# So many cover most of a text, however many rare words a large vocabulary adds.
_ENOUGH_WHOLE_WORDS = 5000
# A larger table of guesses gains nothing, even there: what the guesses lack is the context.
_TABLE_NODES = 1920
_REMEMBERED_JUNCTIONS = 48
_MOST_ROUNDING = 0.2
_SCORING = Counting("Scoring the text", "tokens")


class CausalModel(Batched):
    """After each context, the network reads `nodes` prefixes of words; the rest are guessed."""

    uses_history = True

    def __init__(
        self, network: Network, tokens: TokenSet, vocabulary: Vocabulary, style: TextStyle, options: CausalOptions
    ) -> None:
        self.vocabulary = vocabulary
        self.network = network
        self.batch_size = options.batch
        self.rounding = min(10 * network.tolerance, _MOST_ROUNDING)
        self._tokens = tokens
        self._prose = Prose(style, vocabulary, unescape=options.unescape)
        self.conventions = self._prose.conventions
        longest_spelling = min(_LONGEST_SPELLING, network.longest_text // 2)
        self._longest_context = network.longest_text - longest_spelling
        self.speller = Speller(vocabulary, self._prose, tokens, longest_spelling)
        split_share = self.speller.split_share()
        whole_words = (1 - split_share) * len(vocabulary)
        self.splits_most_words = split_share > _MOST_SPLIT_SHARE and whole_words < _ENOUGH_WHOLE_WORDS
        default_nodes = _NODES_FOR_SPLIT_WORDS if self.splits_most_words else _USUAL_NODES
        self.nodes = default_nodes if options.nodes == "auto" else options.nodes
        self._boundaries = self.speller.is_boundary.astype(np.float32)
        self._spelled = lru_cache(maxsize=_REMEMBERED_JUNCTIONS)(self._spell)

    def distributions(self, contexts: Sequence[Context]) -> Iterator[Floats]:
        done = 0
        while done < len(contexts):
            found = self._within_memory(partial(self._first_distributions, contexts[done:]))
            done += len(found)
            yield from found

    def text_bets(self, text: Corpus) -> TextBets:
        """Read each sentence once, and beside it only the other likely spellings of its words."""
        events = text.stream(self.vocabulary)
        events = events[events != self.vocabulary.start_id]
        contexts = (sentence[:length] for sentence in text for length in range(len(sentence) + 1))
        waiting: list[Context] = []
        bets = np.empty((len(events), 2))
        done = 0
        self.warm_up()
        while done < len(events):
            report(_SCORING, done, len(events))
            waiting += islice(contexts, max(self.batch_size * _WORDS_PER_CONTEXT - len(waiting), 0))
            found = self._within_memory(partial(self._first_text_bets, waiting, events[done:]))
            bets[done : done + len(found)] = found
            del waiting[: len(found)]
            done += len(found)
        report(_SCORING, done, len(events))
        return TextBets(bets[:, 0], bets[:, 1])

    def fingerprint(self) -> str:
        return f"{self._prose.style}, {self.nodes} prefixes, {self.network.weights_digest()}"

    def warm_up(self) -> None:
        self._within_memory(partial(self._spelled, Junction("word"), ()))

    def _first_distributions(self, contexts: Sequence[Context]) -> list[Floats]:
        """Answer for as many contexts as a batch holds."""
        questions = self._questions(contexts[: self.batch_size])
        for group in in_packs(questions, self.batch_size * _TOKENS_PER_CONTEXT):
            reader = self._reader()
            read_nodes(reader, group, [question.context_nodes for question in group])
            read_in_waves(reader, group, self.nodes)
        return list(map(self._distribution, questions))

    def _first_text_bets(self, contexts: Sequence[Context], events: Ints) -> list[tuple[float, float]]:
        """Return the bets on the first events of a text, each with the bet on `</s>` at its place."""
        questions = self._questions(contexts[: self.batch_size * _WORDS_PER_CONTEXT])
        answers = events[: len(questions)].tolist()
        for question, answer in zip(questions, answers, strict=True):
            # The bet on <unk> is what all the words leave, so it needs as much reading as a list.
            if answer != self.vocabulary.unknown_id and self.nodes is not None:
                question.answer = answer
        reader = self._reader()
        following = [*questions[1:], questions[-1]]
        read_nodes(reader, questions, list(map(Question.nodes_towards, questions, following)))
        read_in_waves(reader, questions, self.nodes)
        distributions = map(self._distribution, questions)
        return [(bets[answer], bets[-1]) for bets, answer in zip(distributions, answers, strict=True)]

    def _questions(self, contexts: Sequence[Context]) -> list[Question]:
        written = [self._prose.write(context) for context in contexts]
        return list(map(self._question, written, self._encode([each.text for each in written])))

    def _question(self, written: Written, tokens: Tokens) -> Question:
        junction, taken_back = self.speller.take_back(tokens, written.junction)
        stem = tokens[: len(tokens) - len(taken_back)]
        return Question(stem, Estimate(*self._spelled(junction, taken_back), self._boundaries))

    def _encode(self, texts: list[str]) -> list[Tokens]:
        return [(self._tokens.start, *tokens[1 - self._longest_context :]) for tokens in self._tokens.encode(texts)]

    def _distribution(self, question: Question) -> Floats:
        return question.estimate.distribution(len(self.vocabulary), self.vocabulary.unknown_id)

    def _spell(self, junction: Junction, taken_back: Tokens) -> tuple[Spellings, Guesses]:
        spellings = self.speller.spell(junction, taken_back)
        if self.nodes is None:
            # Every guess will be replaced, so the table is not worth making.
            return spellings, guesses_by_shape(spellings)
        return spellings, self._table.guesses(spellings)

    @cached_property
    def _table(self) -> GuessTable:
        language = self._prose.style.language
        sample, bland = self._encode([SAMPLES[language], self._prose.write(BLAND_CONTEXTS[language]).text])
        spellings = self.speller.spell(Junction("word"), ())
        return make_table(self._reader(), spellings, self._boundaries, sample=sample, context=bland, size=_TABLE_NODES)

    def _reader(self) -> Reader:
        return Reader(self.network, self.batch_size * _TOKENS_PER_CONTEXT)

    def _within_memory(self, work: Callable[[], Result]) -> Result:
        """Do the work again with half the batch for as long as memory runs out."""
        while True:
            try:
                return work()
            except (RuntimeError, MemoryError) as error:
                if not is_out_of_memory(error):
                    raise
            if self.batch_size == 1:
                raise WordbetError(f"Memory ran out, even for one context at a time. {SAVE_MEMORY}")
            self.batch_size //= 2
            notify(f"Memory ran out: going on with batch={self.batch_size}.")
