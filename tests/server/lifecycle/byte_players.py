"""A byte lab for the state machine. It counts its own bets, so it knows what it may be asked, and what it has spent."""

import math
from collections import Counter

from scipy.special import log_softmax

from tests.server.factories import Caller
from tests.server.games.bytes.labs import Lab


class Undaunted(Caller):
    """Any of its requests may be refused. None may make the server fail."""

    def call(self, method, path, expect=None, headers=None, **options):
        headers = {"Authorization": f"Bearer {self.token}"} | (headers or {})
        response = self.http.request(method, path, headers=headers, **options)
        assert response.status_code < 500, response.text
        return response


class Player(Lab):
    """It tells `witness` of each turn that it is asked, and of each of its bets that counts."""

    def __init__(self, witness, team, token, model, lanes, memory):
        super().__init__(Undaunted(witness.server.http, token), witness.campaign, model, lanes, memory)
        self.witness = witness
        self.team = team
        self.is_away = False
        # By share and lane. A lane is a passage, since no tokenizer here fails.
        self.counted = {"public": Counter(), "private": Counter()}
        self.bets_per_token = 2 if model.tokenizer else 1
        self.side = math.ceil(math.sqrt(model.size))
        self.passages = {share: list(map(model.tokens_of, self.campaign.texts(share))) for share in self.counted}
        self.answered = []

    @property
    def id(self):
        return self.submission["id"]

    def peek(self):
        """Return the open request, if any. No worker runs meanwhile."""
        return self._read(self.caller.post(f"{self.path}/exchange", params={"wait": 0}))

    def take_turns(self, turns):
        request = self.peek()
        for _ in range(turns):
            if request is None:
                break
            turn = request.json()
            bets = self.bets(request).tobytes()
            self.counted[turn["share"]].update(turn["lanes"])
            self.answered.append(request)
            self.witness.note_bet(self, turn["share"])
            request = self.reply(request, bets)

    def bet_again(self, request):
        """Reply to a request that is no longer open, with bets that are not its model's."""
        turn = request.json()
        self.send(request, bytes(4 * len(turn["lanes"]) * turn["choices"]))
        self.peek()

    def has_read(self, share):
        counted = self.counted[share]
        return all(counted[lane] == self.bets_per_token * len(each) for lane, each in enumerate(self.passages[share]))

    def bits_per_byte(self, share, excluded):
        """Of the bets that have counted, with 8 bits for each byte that they have not reached."""
        passages = [each for each in self.campaign.passages if each["share"] == share]
        scored = {lane: each["text"] for lane, each in enumerate(passages) if each["id"] not in excluded}
        bits = sum(self._bits(text, self.counted[share][lane]) for lane, text in scored.items())
        return bits / len("".join(scored.values()).encode())

    def _bits(self, text, bets):
        model = self.model
        tokens = model.tokens_of(text)
        played, has_bet_on_row = divmod(bets, self.bets_per_token)
        bits = model.bits_of_each(text)[:played].sum()
        if has_bet_on_row:
            rows = model.bets([model.start_token, *tokens][played], None).astype(float)
            bits -= log_softmax(rows)[tokens[played] // self.side] / math.log(2)
        # Each letter of this tokenizer's tokens stands for a byte.
        spelled = sum(len(model.tokenizer.id_to_token(each)) for each in tokens[:played]) if model.tokenizer else played
        return bits + 8 * (len(text.encode()) - spelled)

    def _read(self, response):
        request = super()._read(response)
        if request:
            turn = request.json()
            self.witness.note_question(self, turn["share"])
            assert len(turn["lanes"]) <= self.lanes
            for place, lane in enumerate(turn["lanes"]):
                self._check_lane(turn["share"], lane, turn["rows"] and turn["rows"][place])
        return request

    def _check_lane(self, share, lane, row):
        """It knows what it has bet on, and nothing more."""
        tokens = self.passages[share][lane]
        played, has_bet_on_row = divmod(self.counted[share][lane], self.bets_per_token)
        assert played < len(tokens), f"{share} lane {lane} has ended"
        expected = (tokens[:played], tokens[played] // self.side if has_bet_on_row else None)
        assert (self.tokens[lane], row) == expected, f"{share} lane {lane} is not where its bets have left it"
