"""A word's bet as docs/transformers.md defines it, from one plain forward pass a spelling.

This imports nothing from Wordbet, so that tests and benchmarks can hold the adapter against it. It never splits "n't",
and knows only the punctuation of everyday text.
"""

import math
import re

import numpy as np
import pytest

torch = pytest.importorskip("torch")

LEAD_INS = {"en": "That is so.", "fr": "C'est ainsi."}
ELISION = r"\S*[^\W\d_]'"
BATCH = 32


class BruteForce:
    def __init__(self, network, tokenizer, start, words, language="en", folded=False):
        self.network, self.tokenizer, self.start = network.eval(), tokenizer, start
        self.words = [word for word in words if word != "<unk>"]
        self.language, self.folded = language, folded
        word_before = self.encode("one")
        self.pieces = [
            "\n" if token in tokenizer.all_special_ids else self.decode([*word_before, token])[3:]
            for token in range(len(tokenizer))
        ]
        if tokenizer.unk_token_id not in (None, tokenizer.eos_token_id):
            self.pieces[tokenizer.unk_token_id] = ""
        self.inside = ("" if "'s" in words else "'’") + (
            "-" if any("-" in word[1:-1].strip("-") for word in words) else ""
        )
        self.ends_word = np.array([not self.goes_on(piece) for piece in self.pieces])
        self.passes, self.longer = {}, {}

    def encode(self, text):
        return self.tokenizer.encode(text, add_special_tokens=False)

    def decode(self, tokens):
        return self.tokenizer.decode(tokens, clean_up_tokenization_spaces=False)

    def goes_on(self, piece):
        if piece[:1] and piece[0] in self.inside:
            return len(piece) == 1 or piece[1].isalnum()
        return not piece or piece[0].isalnum() or piece[0] == "\ufffd"

    def ordinary_text(self, context):
        text = " ".join("X" if word == "<unk>" else word for word in context)
        if self.folded:
            text = re.sub(r"\w", lambda letter: letter[0].upper(), text, count=1)
            if self.language == "en":
                text = re.sub(r"(?<!\S)i(?=$| |')", "I", text)
        if self.language == "fr":
            text = re.sub(rf"(?i)((?<!\S){ELISION}|[(\[]) ", r"\1", text)
            text = re.sub(r" ([.,)\]])", r"\1", text)
        else:
            text = re.sub(r"([(\[$]) ", r"\1", text)
            text = re.sub(r" ([.,;:!?%)\]]|'s\b)", r"\1", text)
        text = re.sub(r'" ([^"]*) "', r'"\1"', text)
        text = re.sub(r'(?<!\S)" (?=[^"]*$)', '"', text)
        return f"{LEAD_INS[self.language]} {text}".rstrip()

    def forms(self, word):
        cases = {word, "…"} if word == "..." else {word}
        if self.folded:
            parts = "-".join(part[:1].upper() + part[1:] for part in word.split("-"))
            cases |= {word[0].upper() + word[1:], word.upper(), parts.replace("O'c", "O'C")}
        return cases | {case.replace("'", "’") for case in cases}

    def spellings(self, text, context, word):
        """Return {tokens of the whole text: whether a boundary must follow}."""
        last = context[-1] if context else ""
        touches = last in ("(", "[", "$", "-", "--", "/", "&", "«", '"', "'") or (
            self.language == "fr" and re.fullmatch(ELISION, last, re.I)
        )
        gaps = [" "]
        if context and (touches or not word[0].isalnum()):
            gaps += ["", "\u00a0", "\u202f"] if self.language == "fr" and word in ";:!?»%" else [""]
        inside = self.inside + ".,:/" * text[-1].isdigit() if text[-1].isalnum() else ""
        found = {}
        for written in (gap + form for gap in gaps for form in self.forms(word)):
            tokens = (self.start, *self.encode(text + written))
            found[tokens] = written[-1].isalnum() or (len(written) == 1 and written in inside)
            for kept, token, rest in self.longer_tokens(tokens):
                if self.holds_what_follows(word, rest, found[tokens]):
                    found[(*kept, token)] = False
        return found

    def longer_tokens(self, tokens):
        """Yield each token that could replace the last few and add some text: (those before, it, that text)."""
        for count in (1, 2, 3):
            end = "".join(self.pieces[token] for token in tokens[-count:])
            if end not in self.longer:
                starting = [token for token, piece in enumerate(self.pieces) if piece.startswith(end) and piece != end]
                self.longer[end] = [] if "\ufffd" in end else starting
            for token in self.longer[end]:
                yield tokens[:-count], token, self.pieces[token][len(end) :]

    def holds_what_follows(self, word, rest, needs_boundary):
        if word[-1] + rest[0] in ("..", ".…", "--") or (needs_boundary and self.goes_on(rest)):
            return False
        return not any(word + rest[:length] in self.words for length in range(1, len(rest) + 1))

    def rows(self, tokens):
        """One plain pass: the probabilities after each of the last tokens."""
        if tokens not in self.passes:
            self.make_passes([tokens])
        return self.passes[tokens]

    def make_passes(self, texts):
        """Texts of one length are read side by side, which needs no padding and no mask."""
        unread = sorted(set(texts) - self.passes.keys())
        for length in set(map(len, unread)):
            alike = [tokens for tokens in unread if len(tokens) == length]
            kept = length - self.skipped
            for start in range(0, len(alike), BATCH):
                batch = alike[start : start + BATCH]
                with torch.inference_mode():
                    logits = self.network(torch.tensor(batch), logits_to_keep=kept).logits[:, -kept:]
                probabilities = logits.double().softmax(-1).numpy()[:, :, : len(self.pieces)]
                self.passes.update(zip(batch, probabilities, strict=True))

    def probability(self, tokens, needs_boundary):
        """Of the tokens from the context's last three on."""
        rows = self.rows(tokens if needs_boundary else tokens[:-1])
        steps = [row[token] for row, token in zip(rows, tokens[self.skipped + 1 :], strict=False)]
        return np.prod(steps) * (rows[-1][self.ends_word].sum() if needs_boundary else 1)

    def bets(self, context, wanted=None, negligible=0.0):
        """Return {word: bet}, for the `wanted` words or else for all, <unk> included.

        The renormalising sum leaves out spellings of marks that are less likely than `negligible`.
        """
        text = self.ordinary_text(context)
        known = (self.start, *self.encode(text))
        self.passes, self.skipped = {}, len(known) - 4
        context_rows = self.rows(known)
        may_touch = any(self.decode(each[1:]) == text + "a" for each in self.spellings(text, context, "a"))
        opens = re.compile(r" $| ?[^\W_]" if may_touch else r" $| [^\W_]").match
        # An opening is a text up to its first token that is not the context's.
        openers = {(*known, token) for token, piece in enumerate(self.pieces) if opens(piece)}
        if context:
            openers |= {(*kept, token) for kept, token, rest in self.longer_tokens(known) if opens(rest)}

        def opening(tokens):
            return next(tokens[:end] for end in range(len(known) - 2, len(known) + 2) if tokens[:end] != known[:end])

        def opening_probability(tokens):
            return math.prod(row[token] for row, token in zip(context_rows, tokens[self.skipped + 1 :], strict=False))

        marks = [word for word in self.words if not word[0].isalnum()]
        needed = self.words if wanted is None else {*marks, *self.with_longer_words(wanted)}
        spelled = {word: self.spellings(text, context, word) for word in needed}
        if wanted is None:
            openers |= {opening(tokens) for word in needed if word not in marks for tokens in spelled[word]}
        else:
            openers |= {(*known, token) for token in self.first_tokens()}
        least = negligible * opening_probability(known)
        counted = {
            tokens: needs_boundary
            for word in needed
            for tokens, needs_boundary in spelled[word].items()
            if tokens[: len(known) - 3] == known[:-3]
            and (wanted is None or word in wanted or opening_probability(opening(tokens)) >= least)
        }
        self.make_passes(tokens if needs_boundary else tokens[:-1] for tokens, needs_boundary in counted.items())
        masses = {tokens: self.probability(tokens, needs_boundary) for tokens, needs_boundary in counted.items()}
        closed = {tokens for word in needed for tokens, needs in spelled[word].items() if not needs}
        # "Mr" followed by a full stop is "Mr.", if that is a word.
        for tokens in sorted(masses, key=len, reverse=True):
            for longer in masses:
                if len(longer) > len(tokens) and longer[: len(tokens)] == tokens:
                    masses[tokens] -= masses[longer] * (tokens in closed or self.ends_word[longer[len(tokens)]])
        opened = sum(map(opening_probability, openers))
        total = opened + sum(mass for tokens, mass in masses.items() if opening(tokens) not in openers)
        bets = {word: sum(masses.get(tokens, 0) for tokens in spelled[word]) / total for word in wanted or self.words}
        return bets if wanted else bets | {"<unk>": 1 - sum(bets.values())}

    def with_longer_words(self, wanted):
        longer = re.compile(f"(?:{'|'.join(map(re.escape, wanted))})(?:$|[^\\w{re.escape(self.inside)}])").match
        return [word for word in self.words if longer(word)]

    def first_tokens(self):
        if not hasattr(self, "firsts"):
            texts = [f"one {form}" for word in self.words if word[0].isalnum() for form in self.forms(word)]
            encoded = self.tokenizer(texts, add_special_tokens=False)["input_ids"]
            self.firsts = {tokens[len(self.encode("one"))] for tokens in encoded}
        return self.firsts
