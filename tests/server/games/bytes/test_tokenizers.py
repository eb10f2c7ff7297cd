"""A team's tokenizer is a stranger's file."""

import json

import pytest
from pytest import approx
from tokenizers import Regex, Tokenizer, models, normalizers

from tests.game.bytes.tokenizers_by_hand import letters
from tests.server.games.bytes.labs import Bigram, ByteCampaign, Lab, rate
from wordbet.betservice.bets_on_tokens import LARGEST_TOKENIZER
from wordbet.server.games.bytes.tokenising import tokenise


class Even(Bigram):
    def __init__(self, tokenizer):
        self.file = tokenizer if isinstance(tokenizer, bytes) else tokenizer.to_str().encode()
        self.size = 0 if isinstance(tokenizer, bytes) else tokenizer.get_vocab_size()

    def bets(self, last, row):
        return [0] * self.size


def slow_on(letter):
    """It doubles that letter thirty times."""
    return letters(f"ab{letter}", normalizer=normalizers.Sequence([normalizers.Replace(letter, 2 * letter)] * 30))


@pytest.mark.parametrize(
    ("tokenizer", "cause"),
    [
        (b"\x00 no tokenizer", "neither a tokenizer.json"),
        (b'{"version": "a\\u0000b", "model": {}}', "neither a tokenizer.json"),
        (Tokenizer(models.BPE({"a": 0, "b": 2**21}, [])), "the limit is 1,048,576"),
        (slow_on(" "), "far too slow"),
        (letters("ab", normalizer=normalizers.Replace(Regex("."), "a" * 9)), "over 4 tokens a byte"),
    ],
)
def test_a_bad_tokenizer_fails_its_public_run_and_uses_no_quota(local, tokenizer, cause):
    campaign = ByteCampaign(local)
    failed = Lab(campaign.team(), campaign, Even(tokenizer)).enter().play()
    assert (failed["status"], failed["uses_quota"]) == ("failed", False)
    assert cause in failed["error"] and failed["error"].isprintable()


def test_a_tokenizer_is_limited_in_size_and_must_be_the_one_that_the_entry_names(local):
    campaign = ByteCampaign(local)
    team = campaign.team()
    route = f"{campaign.path}/systems/big/tokenizer"
    team.put(route, 413, content=b"{}", headers={"Content-Length": str(LARGEST_TOKENIZER + 1)})
    team.put(route, content=b"{}")
    body = {"name": "big", "info": {"game": "bytes", "tokenizer": "0" * 64}}
    assert "no tokenizer with this SHA-256" in team.post(f"{campaign.path}/connections", 422, json=body).text


def test_the_passages_after_one_that_kills_the_tokenizer_are_still_tokenised(tmp_path):
    passages, _ = tokenise([b"ab", b"axb", b"ba"], slow_on("x").to_str().encode(), tmp_path, may_fail=True)
    assert [each.tokens.tolist() for each in passages] == [[0, 1], [], [1, 0]]
    assert [each.restored_bits.sum() for each in passages] == [0, 24, 0]


def test_a_process_that_the_server_has_lost_is_not_charged_to_the_tokenizer(tmp_path):
    # As on a full disk, it cannot write the first passage.
    (tmp_path / "next").mkdir()
    with pytest.raises(ChildProcessError):
        tokenise([b"ab"], letters("ab").to_str().encode(), tmp_path, may_fail=True)


def test_a_private_passage_on_which_it_fails_costs_8_bits_a_byte_and_draws_no_message(local):
    corpus = [{"text": letter * 16} for letter in "abcd"]
    campaign = ByteCampaign(local, corpus=corpus, passages=4, passage_bytes=16)
    known = sorted({text[0] for text in [*campaign.texts("public"), campaign.texts("private")[0]]})
    vocabulary = {letter: number for number, letter in enumerate([*known, "z"])}
    # Its unknown token is not among its tokens.
    lab = Lab(campaign.team(), campaign, Even(Tokenizer(models.BPE(vocabulary, [], unk_token="?")))).enter()
    assert rate(lab.play()) == 2
    ended = lab.final()
    assert (ended["error"], ended["final_run"]) == (None, "ended")
    campaign.move("close")
    assert rate(lab.show()) == approx((2 + 8) / 2)
    assert lab.show()["scores"]["warnings"] == []


def test_a_lossy_tokenizer_pays_and_its_warning_quotes_no_text(local):
    campaign = ByteCampaign(local, corpus=[{"text": "abababab" + letter + "abababa"} for letter in "XY"], passages=2)
    scores = Lab(campaign.team(), campaign, Even(letters("ab"))).enter().play()["scores"]
    assert scores["all"]["bits_per_byte"] == approx((15 + 32 + 8) / 16)
    [warning] = scores["warnings"]
    assert "abab" not in json.dumps(scores) and "do not spell 1 byte" in warning
