"""A made-up bigram model for fresh_install.py, with its texts, and its scores by the definitions in the docs."""

import itertools
import math
import random
from collections.abc import Sequence

WORDS = [consonant + vowel for consonant in "bdfkl" for vowel in "aeio"]
VOCABULARY = [*WORDS, "<unk>"]


def bets(context: Sequence[str]) -> dict[str, float]:
    """Bet on every word. The bets depend on the last word alone, and no two are equal."""
    generator = random.Random(context[-1] if context else "<s>")
    weights = {word: math.exp(6 * generator.random()) for word in VOCABULARY}
    total = sum(weights.values())
    return {word: weight / total for word, weight in weights.items()}


def text(sentences: int, seed: int) -> str:
    generator = random.Random(seed)
    lines = []
    for _ in range(sentences):
        words: list[str] = []
        for _ in range(12):
            after = bets(words)
            words += generator.choices(WORDS, [after[word] for word in WORDS])
        lines.append(" ".join(words) + "\n")
    return "".join(lines)


def perplexity(items: Sequence[tuple[list[str], str]], top: int) -> float:
    """Return PP_Sh for contexts and their answers, with lists of `top` words."""
    log_bets = []
    for context, answer in items:
        after = bets(context)
        listed = sorted(after, key=after.__getitem__, reverse=True)[:top]
        left_over = 1 - sum(after[word] for word in listed)
        bet = after[answer] if answer in listed else left_over / (len(VOCABULARY) - top)
        log_bets.append(math.log(bet))
    return math.exp(-sum(log_bets) / len(log_bets))


def window_rank(context: list[str], answer: list[str]) -> float:
    """Return the answer's place among all sequences of its length, by trying each."""
    answer_cost = _cost(context, answer)
    sequences = itertools.product(VOCABULARY, repeat=len(answer))
    gaps = [_cost(context, words) - answer_cost for words in sequences if list(words) != answer]
    better = sum(gap < -1e-5 for gap in gaps)
    tied = sum(abs(gap) <= 1e-5 for gap in gaps)
    return 1 + better + tied / 2


def _cost(context: list[str], words: Sequence[str]) -> float:
    return -sum(math.log(bets([*context, *words[:place]])[word]) for place, word in enumerate(words))


class EvenOnLetters:
    """For the byte game."""

    tokenizer = "tokenizer.json"
    start_token = 0
    window = 64

    def logits(self, tokens: Sequence[Sequence[int]]) -> list[list[list[float]]]:
        return [[[0.0] * 4 for _ in text] for text in tokens]
