"""What only a trained network can show."""

import json
import os

import pytest

from tests.lm.adapters.causal.brute_force import BruteForce
from tests.lm.adapters.causal.tiny import CASED, assert_agrees, transformers
from wordbet.base.errors import WordbetError
from wordbet.lm.adapters.loader import open_model
from wordbet.text.vocabulary import Vocabulary

NAME = os.environ.get("WORDBET_TEST_HF_MODEL", "distilbert/distilgpt2")
WORDS = [*CASED, "do", "n't", "don", "not"]

pytestmark = pytest.mark.long


@pytest.fixture(scope="module")
def tokenizer():
    try:
        return transformers.AutoTokenizer.from_pretrained(NAME)
    except OSError as error:
        pytest.skip(f"needs {NAME} from the Hugging Face hub: {error}")


@pytest.fixture(scope="module")
def model(tokenizer):
    return open_model(f"hf:{NAME}", Vocabulary(WORDS))


def bets(model, context):
    return dict(zip([*model.vocabulary.words, "</s>"], model.distribution(context.split()), strict=True))


def test_it_bets_as_plain_passes_say(tokenizer):
    model = open_model(f"hf:{NAME},nodes=all", Vocabulary(CASED))
    brute = BruteForce(model.network.module, tokenizer, tokenizer.eos_token_id, CASED)
    assert_agrees(model, brute, ["The cat sat on the mat"])


def test_punctuation_and_clitics_get_their_due(model):
    assert 0.1 < bets(model, "the cat sat on the mat")["."] < 0.3
    assert 0.1 < bets(model, "the cat sat on the mat")[","] < 0.3
    assert bets(model, "the cat")["'s"] > 0.01
    assert bets(model, 'He said , " The door is old .')['"'] > 0.05


def test_a_negation_is_found_across_the_tokens(model):
    assert bets(model, "I really do")["n't"] > 0.4
    assert bets(model, "I really")["do"] > 20 * bets(model, "I really")["don"]


def test_a_sentence_ends_after_its_full_stop(model):
    assert bets(model, "The door is old .")["</s>"] > 0.7
    assert bets(model, "The door is")["</s>"] < 0.01
    assert bets(model, "I spoke to Mr.")["</s>"] < 0.05


def test_the_words_of_well_known_corpora_get_their_due(tokenizer):
    words = ["@-@", "-", "@.@", "@,@", ".", ",", "``", "''", "known", "5", "000", "gon", "na", "do", "n't", "The"]
    model = open_model(f"hf:{NAME}", Vocabulary(words))
    assert bets(model, "She is a very well")["@-@"] > 50 * bets(model, "She is a very well")["-"]
    assert bets(model, "She is a very well @-@")["known"] > 0.1
    assert bets(model, "Prices rose by 2")["@.@"] > 10 * bets(model, "Prices rose by 2")["."]
    assert bets(model, "The war ended in 1945")["."] > 10 * bets(model, "The war ended in 1945")["@.@"]
    assert bets(model, "It cost $ 10 @,@")["000"] > 0.5
    assert bets(model, "`` We are late ,")["''"] > 0.2
    assert bets(model, "He said ,")["``"] > 0.2
    assert bets(model, "I 'm gon")["na"] > 0.9
    assert bets(model, "He shouted , `` Do")["n't"] > 0.3


def test_a_tokenizer_of_the_right_size_with_other_ids(tokenizer, tmp_path):
    tokenizer.save_pretrained(tmp_path)
    description = json.loads((tmp_path / "tokenizer.json").read_text())
    ids = description["model"]["vocab"]
    ids |= {token: (index + 1000) % 50_256 for token, index in ids.items() if index < 50_256}
    (tmp_path / "tokenizer.json").write_text(json.dumps(description))
    with pytest.raises(WordbetError, match="does not fit the network, which is trained"):
        open_model(f"hf:{NAME},tokenizer={tmp_path}", Vocabulary(WORDS))
