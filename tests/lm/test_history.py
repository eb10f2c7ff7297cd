"""Who is shown a history, and what it does for them."""

from contextlib import contextmanager

import numpy as np
import pytest

from tests.service_support import INFO, WORDS, mock_service
from tests.support import invented_corpus, vocabulary_of
from wordbet.betservice.addresses import ANY_ADDRESS
from wordbet.betservice.client import ServiceClient
from wordbet.betservice.server import create_service
from wordbet.game.words.windows.expansion import Queries
from wordbet.lm.adapters.loader import open_model
from wordbet.lm.kinds import train
from wordbet.lm.model import LanguageModel
from wordbet.server.app.web_server import listening_on
from wordbet.text.context import with_history
from wordbet.text.corpus import Corpus

CONTEXT = with_history(["a"], [["b", "c"], ["c"]])
QUERIES = Queries(np.array([[1]], np.int32), np.zeros(1), np.full(1, 9.0), room=1)
OBJECTS = """
class Old:
    def bets(self, context):
        assert type(context) is list
        return {context[0]: 0.5}

class Asking:
    uses_history = True

    def bets(self, context, history):
        assert history in ([], [["b", "c"], ["c"]])
        return {history[0][0] if history else context[0]: 0.5}
"""


@contextmanager
def client_of(model, **info):
    """A client that takes the service's /info to be changed as given."""
    with (
        listening_on(create_service(model), "127.0.0.1", 0) as listener,
        ServiceClient(listener.url, WORDS, policy=ANY_ADDRESS) as client,
    ):
        client._info = client.info.model_copy(update=info)
        yield client


@pytest.mark.parametrize("kind", ["cache", "word-domain"])
def test_a_baseline_bets_after_a_history_as_it_does_in_running_text(kind):
    training = invented_corpus()
    vocabulary = vocabulary_of(training)
    model = train(kind, training, vocabulary, **({"frequent": 5} if kind == "word-domain" else {}))
    *earlier, last = list(invented_corpus(4, seed=5))
    in_text = model.text_bets(Corpus.from_sentences([*earlier, last])).bets[-len(last) - 1 : -1]
    ids = vocabulary.encode(last)
    bets = [model.distribution(with_history(last[:place], earlier))[word] for place, word in enumerate(ids)]
    alone = [model.distribution(last[:place])[word] for place, word in enumerate(ids)]
    assert bets == pytest.approx(in_text)
    assert bets != pytest.approx(alone)


@pytest.mark.parametrize("encodings", [["json"], ["json", "arrow", "arrow-requests"]])
@pytest.mark.parametrize(("name", "best"), [("Old", "a"), ("Asking", "b")])
def test_only_an_object_that_asks_gets_it_in_lists_and_edges(name, best, encodings, tmp_path, monkeypatch):
    (tmp_path / "historians.py").write_text(OBJECTS)
    monkeypatch.chdir(tmp_path)
    with client_of(open_model(f"python:historians:{name}", WORDS), encodings=encodings) as client:
        assert client.lists(np.array([1]), [CONTEXT], 1).words.tolist() == [WORDS.ids[best]]
        edges = client.expand(CONTEXT, QUERIES)
        assert edges.words[edges.costs.argmin()].tolist() == [WORDS.ids[best]]


def test_a_subclass_written_for_the_first_release_gets_plain_words():
    class Old(LanguageModel):
        vocabulary = WORDS

        def distribution(self, context):
            assert isinstance(context, list | tuple)
            return np.full(len(WORDS) + 1, 0.2)

    with client_of(Old(), history=True) as client:
        assert len(client.lists(np.array([1]), [CONTEXT], 2).words) == 2
        assert client.expand(CONTEXT, QUERIES).counts.tolist() == [len(WORDS)]


@pytest.mark.parametrize(("info", "extra"), [({}, {}), ({"history": True}, {"history": [["b", "c"], ["c"]]})])
def test_a_service_is_sent_it_only_if_its_info_asks(info, extra):
    def respond(exchange):
        lists = [{"id": 1, "words": ["a"], "bets": [0.5]}]
        exchange.reply({"lists": lists, "expansions": [{"edges": [], "costs": [], "next": None}]})

    with mock_service(respond, INFO | info) as service, ServiceClient(service.url, WORDS, policy=ANY_ADDRESS) as client:
        client.lists(np.array([1]), [CONTEXT], 1)
        client.expand(CONTEXT, QUERIES)
    _, lists, expand = service.requests
    assert lists.body["items"] == [{"id": 1, "context": ["a"], **extra}]
    assert expand.body == {"context": ["a"], "room": 1, "paths": [[1]], "low": [0], "high": [9], **extra}
