"""Byte campaigns, and a lab that speaks their protocol one call at a time. Its bits can be worked out by hand."""

import hashlib
import json
import math
import random
from collections import defaultdict
from functools import cache

import numpy as np
from scipy.special import log_softmax, logsumexp

from tests.game.bytes.tokenizers_by_hand import byte_level
from tests.server.factories import Campaign, json_lines, records_of

FLOAT32 = "application/octet-stream"
_WORDS = {
    "code": ["def", "area", "(width,", "height):\n", "    return", "*", "x1", "=", "zq"],
    "prose": ["The", "cat", "sat", "on", "the", "mat.\n", "l'été", "三國", "door", "opened", "is", "so"],
}


def documents(count=24, seed=0, words=20):
    draw = random.Random(seed)
    domains = [sorted(_WORDS)[number % 2] for number in range(count)]
    # Each begins in its own way, so that no two give the same passage.
    starts = [f"{draw.getrandbits(24):x} " for _ in domains]
    texts = [" ".join(draw.choices(_WORDS[domain], k=words)) for domain in domains]
    return [
        {"domain": domain, "text": start + text} for domain, start, text in zip(domains, starts, texts, strict=True)
    ]


class ByteCampaign(Campaign):
    def __init__(self, server, slug="bits", state="open", corpus=None, files=None, series=None, **settings):
        self.server, self.organizer, self.slug, self.path = server, server.organizer, slug, f"/campaigns/{slug}"
        self.created = create(server, slug, corpus, files, series, **settings).json()
        self.passages = records_of(self.organizer.get(f"{self.path}/passages"))
        for step in ["open", "close", "release"][: ["draft", "open", "closed", "released"].index(state)]:
            self.move(step)

    def texts(self, share, domain=None):
        return [each["text"] for each in self.passages if each["share"] == share and domain in (None, each["domain"])]

    def baseline(self, kind="byte-ngram", expect=None, **fields):
        files = {"training": json_lines(documents(seed=99))}
        added = self.organizer.post(f"{self.path}/baselines", expect, data={"kind": kind, **fields}, files=files).json()
        self.server.work()
        return added


def create(server, slug="bits", corpus=None, files=None, series=None, expect=201, **settings):
    settings = {"game": "bytes", "passages": 8, "passage_bytes": 24, "seed": 7} | settings
    fields = {"slug": slug, "series": series or "", "settings": json.dumps(settings)}
    files = {"corpus": json_lines(corpus or documents()), **(files or {})}
    return server.organizer.post("/campaigns", expect, data=fields, files=files)


@cache
def _table(size, seed):
    return np.random.default_rng(seed).normal(size=(size + 1, size)).astype(np.float32)


class Bigram:
    """Its logits are a row of a table, for the last token. It is also a `python:` model."""

    def __init__(self, seed=0, tokenised=False):
        self.file, self.tokenizer = (byte_level()[0], byte_level()[1]) if tokenised else (None, None)
        self.size = self.tokenizer.get_vocab_size() if tokenised else 256
        self.table = _table(self.size, seed)
        self.start_token = self.size
        self.window = 64

    def logits(self, tokens):
        return self.table[tokens]

    def tokens_of(self, text):
        return self.tokenizer.encode(text).ids if self.tokenizer else list(text.encode())

    def bits_of_each(self, text):
        tokens = self.tokens_of(text)
        log_bets = log_softmax(self.table[[self.size, *tokens[:-1]]].astype(float), axis=1)
        return -log_bets[np.arange(len(tokens)), tokens] / math.log(2)

    def bits_per_byte(self, texts):
        return sum(self.bits_of_each(text).sum() for text in texts) / len("".join(texts).encode())

    def bets(self, last, row):
        logits = self.table[last]
        if self.size <= 256:
            return logits
        side = math.ceil(math.sqrt(self.size))
        square = np.pad(logits, (0, -self.size % side), constant_values=-np.inf).reshape(-1, side)
        return logsumexp(square, axis=1) if row is None else square[row]


class Memory:
    """All that a team has been shown, in any entry and on any server. It fails a test that asks for it again."""

    def __init__(self):
        # By lane: twice the number of its tokens that are known, and one more if the next one's row is.
        self.private = defaultdict(int)

    def note(self, turn, known_tokens):
        if turn["share"] == "private":
            for lane in turn["lanes"]:
                asked = 2 * len(known_tokens[lane]) + (turn["rows"] is not None)
                assert asked >= self.private[lane], f"lane {lane} is asked about what the team was shown"
                self.private[lane] = asked


class Lab:
    def __init__(self, caller, campaign, model=None, lanes=3, memory=None):
        self.caller = caller
        self.campaign = campaign
        self.model = model or Bigram()
        self.lanes = lanes
        self.memory = memory or Memory()
        self.tokens = {}
        self._read_ids = set()

    @property
    def info(self):
        digest = hashlib.sha256(self.model.file).hexdigest() if self.model.file else None
        return {"game": "bytes", "lanes": self.lanes, "tokenizer": digest}

    @property
    def path(self):
        return f"/submissions/{self.submission['id']}"

    def enter(self, name="bigram", expect=202):
        if self.model.file:
            self.caller.put(f"{self.campaign.path}/systems/{name}/tokenizer", content=self.model.file)
        body = {"name": name, "info": self.info}
        self.submission = self.caller.post(f"{self.campaign.path}/connections", expect, json=body).json()
        return self

    def show(self, **query):
        return self.caller.get(self.path, params=query).json()

    def reconnect(self, expect=None, **info):
        return self.caller.put(f"{self.path}/connection", expect, json={"info": self.info | info}).json()

    def fetch(self):
        self.campaign.server.work()
        return self._read(self.caller.post(f"{self.path}/exchange", params={"wait": 0}))

    def bets(self, request):
        turn = request.json()
        rows = turn["rows"] or [None] * len(turn["lanes"])
        last = [(self.tokens[lane] or [self.model.size])[-1] for lane in turn["lanes"]]
        return np.array(list(map(self.model.bets, last, rows)), "<f4")

    def send(self, request, content, media_type=FLOAT32, expect=None):
        """Return the server's response, unread."""
        query = {"wait": 0, "reply_to": request.headers["Wordbet-Request"]}
        headers = {"Content-Type": media_type}
        return self.caller.post(f"{self.path}/exchange", expect, params=query, content=content, headers=headers)

    def reply(self, request, content=None, media_type=FLOAT32):
        """Return the next request, if any."""
        return self._read(self.send(request, self.bets(request).tobytes() if content is None else content, media_type))

    def play(self, turns=math.inf):
        """Return the submission after so many turns, or at the end of its run."""
        request = self.fetch()
        while request and turns > 0:
            request = self.reply(request) or self.fetch()
            turns -= 1
        return self.show()

    def final(self, turns=math.inf):
        self.caller.start_final_run(submission_id=self.submission["id"])
        return self.play(turns)

    def _read(self, response):
        if response.status_code != 200:
            return None
        turn = response.json()
        is_repeat = response.headers["Wordbet-Request"] in self._read_ids
        self._read_ids.add(response.headers["Wordbet-Request"])
        for lane, tokens in zip(turn["lanes"], turn["tokens"], strict=True):
            if turn["from_start"]:
                self.tokens[lane] = tokens
            elif not is_repeat:
                self.tokens[lane] = self.tokens[lane] + tokens
        self.memory.note(turn, self.tokens)
        return response


def scored(campaign, team="lab", name="bigram", **options):
    """Return a new team's lab, which has read the public share."""
    lab = Lab(campaign.team(team), campaign, **options).enter(name)
    assert lab.play()["status"] == "scored"
    return lab


def rate(submission):
    return submission["scores"]["all"]["bits_per_byte"]
