"""A Hugging Face causal model. A word's bet is the probability of its tokens, followed by a word boundary."""

import inspect
import re
from functools import cached_property
from typing import Any

import numpy as np
import torch
import transformers

from wordbet.base.arrays import Floats, Ints
from wordbet.base.errors import WordbetError
from wordbet.lm.adapters.token_trie import TokenTrie
from wordbet.lm.model import Context, LanguageModel
from wordbet.text.vocabulary import Vocabulary

DEFAULT_NODES = 128

_SMALLEST_WAVE, _LARGEST_WAVE = 16, 512
_LONGEST_CONTEXT = 512
# Tokens after an anchor are spelled as in running text, whatever the tokenizer does at the start.
_ANCHOR = "a"
# A letter, a piece of one, or an apostrophe or hyphen that leads to one.
_CONTINUES_WORD = re.compile(r"['’-]?[\w\u0300-\u036f\ufffd]")


def open_causal(name: str, vocabulary: Vocabulary) -> "CausalModel":
    """Open `NAME` or `NAME,nodes=N`."""
    parts = re.fullmatch(r"([^,]+)(?:,nodes=(\d+))?", name)
    if not parts:
        raise WordbetError("Write hf:NAME, or hf:NAME,nodes=N.")
    transformers.logging.disable_progress_bar()
    try:
        tokenizer = transformers.AutoTokenizer.from_pretrained(parts[1], trust_remote_code=False)
        network = transformers.AutoModelForCausalLM.from_pretrained(parts[1], trust_remote_code=False, dtype="float32")
    except (OSError, ValueError) as error:
        raise WordbetError(f"Cannot load hf:{parts[1]}: {str(error).strip().splitlines()[0]}") from None
    device = "cuda" if torch.cuda.is_available() else "cpu"
    return CausalModel(network.to(device), tokenizer, vocabulary, int(parts[2] or DEFAULT_NODES))


class CausalModel(LanguageModel):
    """For each context, the network reads on from the `nodes` likeliest token prefixes; the rest are guessed."""

    def __init__(self, network: Any, tokenizer: Any, vocabulary: Vocabulary, nodes: int = DEFAULT_NODES) -> None:
        self.vocabulary, self.nodes = vocabulary, nodes
        self._network, self._tokenizer = network.eval(), tokenizer
        self._start = tokenizer.eos_token_id if tokenizer.bos_token_id is None else tokenizer.bos_token_id
        if self._start is None:
            raise WordbetError("The tokenizer has no token to start a text with.")
        self._anchor = self._tokens([_ANCHOR])[0]
        texts = self._token_texts()
        self._is_boundary = np.array([bool(text) and not _CONTINUES_WORD.match(text) for text in texts])
        self._ends = [token for token, text in enumerate(texts) if text[:1] == "\n" or token == tokenizer.eos_token_id]
        self._is_boundary[self._ends] = True
        self._boundaries = torch.tensor(self._is_boundary, dtype=torch.float32, device=network.device)

    def distribution(self, context: Context) -> Floats:
        trie = self._later_words if context else self._first_words
        steps, ends = trie.guessed_steps.copy(), trie.guessed_ends.copy()
        with torch.inference_mode():
            reading = _Reading(self._network, self._context_tokens(context), trie)
            first = reading.first.double().softmax(-1).cpu().numpy()
            steps[trie.children(0)] = first[trie.tokens[trie.children(0)]]
            is_read = np.arange(len(trie)) == 0
            while len(wave := self._next_wave(trie, steps, is_read)):
                probabilities = reading.read(wave)
                boundaries = (probabilities * self._boundaries).sum(-1).tolist()
                for node, row, boundary in zip(wave.tolist(), probabilities.cpu().numpy(), boundaries, strict=True):
                    tokens = trie.tokens[trie.children(node)]
                    steps[trie.children(node)] = row[tokens]
                    # A hyphen that goes on to a longer word of the vocabulary is no boundary.
                    ends[node] = max(boundary - row[tokens[self._is_boundary[tokens]]].sum(), 0)
                is_read[wave] = True
        bets = np.append((trie.reach(steps) * ends)[trie.word_nodes] * trie.word_shares, first[self._ends].sum())
        bets[self.vocabulary.unknown_id] = max(1 - bets.sum(), 0)
        bets = np.maximum(bets, 1e-30)
        return bets / bets.sum()

    def exact_bet(self, context: Context, word: int) -> float:
        """Return one word's bet without pruning."""
        if word == self.vocabulary.unknown_id:
            raise WordbetError("The bet on <unk> is what all the words leave, so it cannot be computed alone.")
        trie = self._later_words if context else self._first_words
        path = [int(trie.word_nodes[word])]
        while trie.parents[path[0]]:
            path.insert(0, int(trie.parents[path[0]]))
        tokens, longer = trie.tokens[path], trie.tokens[trie.children(path[-1])]
        with torch.inference_mode():
            text = torch.tensor([[*self._context_tokens(context), *tokens.tolist()]], device=self._network.device)
            rows = self._network(text).logits[0, -len(tokens) - 1 :].double().softmax(-1).cpu().numpy()
        boundary = rows[-1, self._is_boundary].sum() - rows[-1, longer[self._is_boundary[longer]]].sum()
        return float(rows[np.arange(len(tokens)), tokens].prod() * boundary * trie.word_shares[word])

    def _next_wave(self, trie: TokenTrie, steps: Floats, is_read: Any) -> Ints:
        """Spend two thirds of what is left on the likeliest prefixes whose parents were read."""
        left = self.nodes + 1 - int(is_read.sum())
        waiting = np.flatnonzero(~is_read & is_read[trie.parents])
        size = min(left, max(2 * left // 3, _SMALLEST_WAVE), _LARGEST_WAVE)
        return waiting[np.argsort(-trie.reach(steps)[waiting])[:size]]

    def _context_tokens(self, context: Context) -> list[int]:
        limit = getattr(self._network.config, "max_position_embeddings", 2 * _LONGEST_CONTEXT)
        return [self._start, *self._tokens([" ".join(context)])[0][-min(_LONGEST_CONTEXT, limit // 2) :]]

    @cached_property
    def _first_words(self) -> TokenTrie:
        return self._trie(self._tokens(list(self.vocabulary.words)))

    @cached_property
    def _later_words(self) -> TokenTrie:
        anchored = self._tokens([f"{_ANCHOR} {word}" for word in self.vocabulary.words])
        return self._trie([tokens[len(self._anchor) :] for tokens in anchored])

    def _trie(self, spellings: list[list[int]]) -> TokenTrie:
        spellings[self.vocabulary.unknown_id] = []
        return TokenTrie(spellings)

    def _tokens(self, texts: list[str]) -> list[list[int]]:
        return self._tokenizer(texts, add_special_tokens=False, verbose=False)["input_ids"]

    def _token_texts(self) -> list[str]:
        """Return the text of each of the network's outputs; none for those that only pad its size."""
        outputs = self._network.get_output_embeddings().weight.shape[0]
        anchored = [[*self._anchor, token] for token in range(min(outputs, len(self._tokenizer)))]
        texts = self._tokenizer.batch_decode(anchored, clean_up_tokenization_spaces=False)
        skipped = len(self._tokenizer.decode(self._anchor, clean_up_tokenization_spaces=False))
        return [text[skipped:] for text in texts] + [""] * (outputs - len(texts))


class _Reading:
    """One context's keys and values. Prefixes are appended to them, each attending to the context and its ancestors."""

    def __init__(self, network: Any, context: list[int], trie: TokenTrie) -> None:
        self._network, self._trie, self._context_length = network, trie, len(context)
        # Transformers renamed this argument within version 5.
        name = "cache" if "cache" in inspect.signature(network.forward).parameters else "past_key_values"
        self._cache, self._size = {name: transformers.DynamicCache(), "use_cache": True}, len(context)
        self._seen: dict[int, list[int]] = {0: []}  # the places in the cache of a node and its ancestors
        self.first = self._logits(np.array(context))[-1]

    def read(self, nodes: Ints) -> Any:
        """Return the probability of every token after each node."""
        mask = torch.full((len(nodes), self._size + len(nodes)), torch.finfo(torch.float32).min)
        mask[:, : self._context_length] = 0
        for row, node in enumerate(nodes.tolist()):
            self._seen[node] = [*self._seen[self._trie.parents[node]], self._size + row]
            mask[row, self._seen[node]] = 0
        self._size += len(nodes)
        positions = torch.tensor(self._context_length - 1 + self._trie.depths[nodes])
        layout = {"attention_mask": mask[None, None], "position_ids": positions[None]}
        layout = {name: tensor.to(self._network.device) for name, tensor in layout.items()}
        return self._logits(self._trie.tokens[nodes], **layout).softmax(-1)

    def _logits(self, tokens: Ints, **layout: Any) -> Any:
        text = torch.tensor(tokens[None], device=self._network.device)
        kept = len(tokens) if layout else 1
        try:
            return self._network(text, logits_to_keep=kept, **self._cache, **layout).logits[0]
        except (ValueError, TypeError, AttributeError) as error:
            raise WordbetError(f"This network does not take a cache with a 4-D attention mask: {error}") from None
