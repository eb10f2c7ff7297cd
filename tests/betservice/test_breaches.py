"""Replies that break the protocol."""

import json
import tracemalloc

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.service_support import INFO, WORDS, mock_service
from wordbet.betservice.addresses import ServiceError
from wordbet.betservice.client import ServiceClient
from wordbet.betservice.expand import read_expansion
from wordbet.betservice.protocol import ARROW, ReplyError
from wordbet.game.words.windows.rules import WindowRank, WindowRules

SECRET = "Zq7-" + "long-secret-" * 8
IDS = pa.list_(pa.int32())


def stream(compression=None, **columns):
    batch, sink = pa.record_batch(columns), pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, batch.schema, options=pa.ipc.IpcWriteOptions(compression=compression)) as writer:
        writer.write_batch(batch)
    return sink.getvalue().to_pybytes()


def sending(body):
    return lambda exchange: exchange.reply(body, **({"Content_Type": ARROW} if isinstance(body, bytes) else {}))


def search(respond, **info):
    with mock_service(respond, INFO | info) as service, ServiceClient(service.url, WORDS) as client:
        return client.rank_window([], np.array([2]), WindowRules())


def lists(body, ids=(1,), info=INFO, **options):
    with mock_service(sending(body), info) as service, ServiceClient(service.url, WORDS, secret=SECRET) as client:
        return client.lists(np.array(ids), [[]] * len(ids), 3, **options)


def one(edges, costs, next_cost=None):
    return {"expansions": [{"edges": edges, "costs": costs, "next": next_cost}]}


@pytest.mark.parametrize(
    ("body", "reason"),
    [
        (one([0], [4.0]), "outside its interval"),
        (one([0], [-0.1]), "outside its interval"),
        (one([0, 0], [0.1, 0.2]), "edge twice"),
        (one([0, [0]], [0.1, 0.2]), "edge twice"),
        (one([4], [0.1]), "unknown word id"),
        (one([-1], [0.1]), "unknown word id"),
        (one([[0, -1]], [0.1]), "unknown word id"),
        (one([[], 1], [0.1, 0.1]), "unknown word id"),
        (one([2**40], [0.1]), "unknown id"),
        (one([0.0], [0.1]), "other than integers"),
        (one([0], ["0.1"]), "other than numbers"),
        (one([[0, 1, 2]], [0.1]), "longest_fragment"),
        (one([0, 1], [0.1]), "different numbers"),
        (one([0], [float("nan")]), "not valid JSON"),
        (one([], [], 0.4), "not above the interval"),
        ({"expansions": []}, "answered for 0 paths"),
        ({"expansions": one([], [])["expansions"] * 2}, "answered for 2 paths"),
        ({"expansions": [{"edges": [], "costs": []}]}, "lacks `next`"),
        ([], "no array `expansions`"),
        (b"junk", "not a valid Arrow"),
        (stream(edges=pa.array([[0]], IDS), costs=[[float("nan")]], next=[np.inf]), "outside its interval"),
        (stream(edges=pa.array([[0]], IDS), costs=[[0.1]], next=[float("nan")]), "not above the interval"),
        (stream(edges=pa.array([[None]], IDS), costs=[[0.1]], next=[np.inf]), "`edges`"),
        (stream(edges=[["a"]], costs=[[0.1]], next=[np.inf]), "`edges`"),
        (stream("zstd", edges=pa.array([[0]], IDS), costs=[[0.1]], next=[np.inf]), "compressed"),
        (stream("lz4", edges=pa.array([[0]], IDS), costs=[[0.1]], next=[np.inf]), "compressed"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_wrong_expansion_fails_with_the_reason(body, reason):
    with pytest.raises(ServiceError, match=f"/expand breaks the protocol: .*{reason}"):
        search(sending(body), longest_fragment=2)


def test_an_edge_may_not_return_at_a_later_level():
    def respond(exchange):
        (low,), (high,) = exchange.body["low"], exchange.body["high"]
        exchange.reply(one([0, 2] if low else [0], [low] * (2 if low else 1), high))

    with pytest.raises(ServiceError, match="edge twice"):
        search(respond)


def test_a_service_cannot_lead_the_search_on_for_ever():
    with pytest.raises(ServiceError, match="announced a next cost"):
        search(lambda exchange: exchange.reply(one([], [], exchange.body["high"][0])))
    assert search(sending(one([], [], 1e300))).censored


def test_a_service_that_never_offers_the_answer_is_censored():
    assert search(sending(one([0], [0.1]))) == WindowRank(7e6, True)


@given(st.data())
def test_a_damaged_arrow_stream_is_refused_or_read(data):
    body = bytearray(stream(edges=pa.array([[0, 1], [2]], IDS), costs=[[0.1, 0.2], [0.3]], next=[1.0, 2.0]))
    for _ in range(3):
        body[data.draw(st.integers(0, len(body) - 1))] = data.draw(st.integers(0, 255))
    try:
        expansion = read_expansion(bytes(body), ARROW, 1)
    except ReplyError:
        return
    assert expansion.counts.sum() == len(expansion.words) == len(expansion.costs)


def listing(words, bets, item=1):
    return {"lists": [{"id": item, "words": words, "bets": bets}]}


@pytest.mark.parametrize(
    ("body", "reason"),
    [
        (listing(["a", "a"], [0.1, 0.1]), "listed twice"),
        (listing(["a", "b"], [0.7, 0.7]), "sum to 1.4"),
        (listing(["a"], [-0.1]), "not negative"),
        (listing(["a"], []), "1 words but 0 bets"),
        (listing(["a"], None), "rank_only"),
        (listing([1], [0.1]), "other than strings"),
        (listing([*WORDS.words], [0.1] * 4), "limit is 3"),
        (listing(["zebra"], [0.1]), '"zebra" is outside'),
        (listing([SECRET], [0.1]), "is outside"),
        (listing(["a"], [0.1], item=2), "one list for each item"),
        ({"lists": []}, "one list for each item"),
        (stream(id=[1], words=pa.array([[9]], IDS), bets=[[0.1]]), "outside the vocabulary"),
        (stream(id=[1], words=pa.array([[0, 1]], IDS), bets=[[0.7, 0.7]]), "sum to 1.4"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_wrong_list_gets_the_refusal_of_an_upload(body, reason):
    with pytest.raises(ServiceError, match=reason) as refusal:
        lists(body)
    assert "long-secret" not in str(refusal.value)


def test_outside_words_may_be_folded():
    block = lists(listing(["x", "a", "y"], [0.1, 0.2, 0.3]), fold_unknown=True)
    assert (block.words.tolist(), block.bets.tolist()) == ([WORDS.unknown_id, 0], pytest.approx([0.4, 0.2]))


def test_lists_may_come_in_any_order_and_without_bets():
    body = {"lists": [{"id": 5, "words": ["a"]}, {"id": 9, "words": []}, {"id": 2, "words": ["c", "b"]}]}
    block = lists(body, ids=[9, 2, 5], info=INFO | {"rank_only": True})
    assert (block.ids.tolist(), block.offsets.tolist(), block.words.tolist()) == ([9, 2, 5], [0, 0, 2, 3], [2, 1, 0])
    assert block.bets is None


def sending_json(text):
    return lambda exchange: exchange.reply(text.encode(), Content_Type="application/json")


def test_a_reply_that_is_nested_too_deeply_is_told_so():
    with pytest.raises(ServiceError, match="nested too deeply"):
        search(sending_json("[" * 2000 + "]" * 2000))


def ask_for_lists(respond, top=3, **options):
    with mock_service(respond) as service, ServiceClient(service.url, WORDS) as client:
        return client.lists(np.array([1]), [[]], top, **options)


@pytest.mark.parametrize("value", ["{}", "[]", "0.5", '"ab"'])
@pytest.mark.parametrize(("ask", "key"), [(ask_for_lists, "lists"), (search, "expansions")])
def test_a_reply_of_countless_small_values_is_refused_unparsed(ask, key, value):
    body = f'{{"{key}":[{f"{value}," * 500_000}0]}}'
    # The first time also loads what the client needs.
    with pytest.raises(ServiceError, match="far more values than were asked for"):
        ask(sending_json(body))
    tracemalloc.start()
    try:
        with pytest.raises(ServiceError):
            ask(sending_json(body))
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 4 * len(body)


def test_a_request_for_many_edges_still_allows_only_a_record_for_each_path():
    with pytest.raises(ServiceError, match="far more values"):
        search(sending_json(f'{{"expansions":[{"{}," * 500_000}{{}}]}}'), longest_fragment=2)


def test_a_request_for_fragments_does_not_allow_arrays_without_number():
    with pytest.raises(ServiceError, match="far more values"):
        search(sending_json(f'{{"expansions":[{"[[[[[[[[]]]]]]]]," * 400_000}[]]}}'), longest_fragment=2)


def test_the_bytes_of_a_reply_are_limited_by_what_was_asked():
    padded = sending_json(json.dumps(listing(["a"], [0.5])).ljust(8 << 20))
    with pytest.raises(ServiceError, match="too large"):
        ask_for_lists(padded, top=3)
    assert ask_for_lists(padded, top=50_000).bets.tolist() == [0.5]


def test_a_reply_may_be_indented_and_have_commas_in_its_words_and_fields_of_its_own():
    words = [f"{{{number:,}}}" for number in range(1_000_000, 1_050_000)]
    reply = listing(words, [1e-5 / 3] * len(words))
    reply["lists"][0]["logprobs"] = [-12.611537753638338] * len(words)
    block = ask_for_lists(sending_json(json.dumps(reply, indent=8)), top=len(words), fold_unknown=True)
    assert block.bets.tolist() == pytest.approx([1 / 6])
