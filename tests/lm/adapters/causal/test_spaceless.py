"""A tokenizer with byte fallback that has no token for its own mark of a space."""

import numpy as np
import pytest

from tests.lm.adapters.causal.tiny import network_of, tokenizers, transformers
from wordbet.base.errors import WordbetError
from wordbet.lm.adapters.loader import open_any_model
from wordbet.lm.adapters.token_loader import open_token_model
from wordbet.text.vocabulary import Vocabulary


def tokenizer_with(pieces, mark="▁"):
    names = ["<s>", *(f"<0x{byte:02X}>" for byte in range(256)), *"acehtQ", *pieces]
    ids = {name: token for token, name in enumerate(names)}
    inner = tokenizers.Tokenizer(tokenizers.models.BPE(ids, [], byte_fallback=True))
    inner.normalizer = tokenizers.normalizers.Replace(" ", mark)
    decoders = tokenizers.decoders
    inner.decoder = decoders.Sequence([decoders.Replace(mark, " "), decoders.ByteFallback(), decoders.Fuse()])
    return transformers.PreTrainedTokenizerFast(tokenizer_object=inner, bos_token="<s>")


class OwnModel:
    def __init__(self, tokenizer):
        self.tokenizer = tokenizer

    def logits(self, tokens):
        return np.zeros((*tokens.shape, len(self.tokenizer)))


OPENERS = {
    "words": lambda tokenizer: open_any_model((network_of("llama"), tokenizer), Vocabulary(["the", "cat"]), None),
    "bytes": lambda tokenizer: open_token_model((network_of("llama"), tokenizer)),
    "an object's bytes": lambda tokenizer: open_token_model(OwnModel(tokenizer)),
}


@pytest.mark.parametrize("game", OPENERS)
def test_only_the_tokenizer_without_a_space_is_refused(game):
    with pytest.raises(WordbetError, match="no token for a space"):
        OPENERS[game](tokenizer_with([]))
    assert OPENERS[game](tokenizer_with(["▁"]))
    # The byte of the space itself spells the text.
    assert OPENERS[game](tokenizer_with([], mark=" "))
