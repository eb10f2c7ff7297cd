"""`wordbet connect`: enter a model, answer the server's requests for it, and perhaps follow a series' rounds."""

import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import replace
from enum import Enum, auto
from functools import partial
from http import HTTPStatus
from typing import TYPE_CHECKING, Any, NamedTuple

import httpx

from wordbet.base.errors import WordbetError
from wordbet.base.notices import notify
from wordbet.base.progress import report
from wordbet.betservice.transport import Reply
from wordbet.client.api import Client, Json, campaign_path, game_of, series_path, submission_path
from wordbet.client.byte_entrant import ByteEntrant, OpenTokenModel
from wordbet.client.entrant import Entrant, Wishes
from wordbet.client.http import ServerError

if TYPE_CHECKING:
    from wordbet.client.word_entrant import OpenChannel

# After closing, the server starts a final run within seconds of the team's last work.
_LOOKS_FOR_FINAL_RUN = 10
# Proxies commonly drop a connection after 30 silent seconds or more.
_POLL_SECONDS = 20
# A connection that was dropped without a word is given up after this.
_TIMEOUT = httpx.Timeout(3 * _POLL_SECONDS, connect=10)
_SECONDS_BETWEEN_LOOKS_AT_PROGRESS = 2
_SECONDS_BETWEEN_LOOKS_AT_ROUNDS = 5
_UNKNOWN_TOKEN = 401
_OWN_FAULT = 422


class Model(NamedTuple):
    """How to open it for each game. That may take minutes, so it is done only once nothing else stands in the way."""

    for_words: "OpenChannel | None" = None
    for_bytes: OpenTokenModel | None = None


def connect_model(client: Client, model: Model, wishes: Wishes) -> Json:
    """Return the submission once the model is no longer needed."""
    return _Session(client, wishes).run(model)


def is_unfinished(submission: Json | None) -> bool:
    return submission is not None and (submission["busy"] or submission["final_run"] == "paused")


def suits_final_run(submission: Json) -> bool:
    """Of a scored one. In the byte game every entry does."""
    return submission["source"].get("ranks_windows", True)


class _Plan(Enum):
    """What becomes of the system's earlier submission. It is chosen before the model loads."""

    # There is none, or it has finished: enter a new one.
    ENTER = auto()
    # It is unfinished: go on with it.
    RESUME = auto()
    # It is unfinished: cancel it, and enter a new one.
    RESTART = auto()
    # It has finished, and gets the final run. If the model turns out to bet otherwise, enter a new one.
    REUSE = auto()
    # It has finished in the byte game, where a second entry is marked. Enter only a model that bets otherwise.
    KEEP = auto()


def _choose_plan(earlier: Json | None, *, restart: bool, wants_final: bool, plays_bytes: bool) -> _Plan:
    if is_unfinished(earlier):
        return _Plan.RESTART if restart else _Plan.RESUME
    if earlier and wants_final and not restart:
        return _Plan.REUSE
    if earlier and plays_bytes and not restart:
        return _Plan.KEEP
    return _Plan.ENTER


class _Session:
    """One run of `connect`, in one campaign."""

    def __init__(self, client: Client, wishes: Wishes) -> None:
        self._client = client
        self._wishes = wishes
        campaign = client.request("GET", self._path(""))
        self._settings = campaign["settings"]
        self._plays_bytes = game_of(campaign) == "bytes"
        self._prospect = self._ask_prospect()
        has_closed = campaign["state"] in ("closed", "released")
        earlier = self._prospect["submission"]
        is_late = bool(earlier and earlier["late"])
        self._is_entry_fixed = has_closed and not (self._prospect["baseline"] or is_late)
        # A baseline is asked about everything at once.
        self._wants_final = wishes.final and not self._prospect["baseline"]
        self._plan = _choose_plan(
            earlier, restart=wishes.restart, wants_final=self._wants_final, plays_bytes=self._plays_bytes
        )

    def run(self, model: Model) -> Json:
        earlier = self._prospect["submission"]
        if self._wants_final and earlier and earlier["final_run"] == "ended":
            notify("This system has had your team's final run, so no model was loaded. These are its scores.")
            return earlier
        self._refuse_early(earlier)
        with closing(self._open(model)) as entrant:
            submission = self._answer(self._submission_for(entrant, earlier), entrant)
            if self._wants_final and submission["status"] == "scored" and not submission["final_run"]:
                submission = self._answer(self._start_final_run(submission), entrant)
        return submission

    def _refuse_early(self, earlier: Json | None) -> None:
        wishes = self._wishes
        if self._plays_bytes and (wishes.own_vocabulary or wishes.predicted_perplexity):
            raise WordbetError("This campaign plays the byte game. Leave out --vocabulary and --predicted-perplexity.")
        if wishes.own_vocabulary and (self._prospect["baseline"] or not self._settings["own_vocabularies"]):
            raise WordbetError("This entry must use the campaign's vocabulary, which `connect` downloads itself.")
        if wishes.restart and earlier and earlier["final_run"]:
            raise WordbetError("A final run cannot start again. Leave out --restart.")
        if self._is_entry_fixed and (wishes.restart or wishes.force) and not (earlier and earlier["final_run"]):
            raise WordbetError("The campaign has closed, so only the model that was entered in time can go on.")
        # The unfinished run comes first, as the final one may be waiting for it.
        if self._wants_final and self._prospect["final_refusal"] and self._plan is not _Plan.RESUME:
            raise WordbetError(self._prospect["final_refusal"])
        # The other plans may need no quota: even a restart, since cancelling a run may give some back.
        if self._prospect["entry_refusal"] and self._plan is _Plan.ENTER:
            raise WordbetError(self._prospect["entry_refusal"])

    def _open(self, model: Model) -> Entrant:
        if self._plays_bytes:
            assert model.for_bytes is not None
            return ByteEntrant(self._client, self._wishes, self._settings, model.for_bytes)
        # Late, since the light install lacks what it needs.
        from wordbet.client.word_entrant import WordEntrant

        assert model.for_words is not None
        is_baseline = self._prospect["baseline"]
        return WordEntrant(self._client, self._wishes, self._settings, model.for_words, is_baseline=is_baseline)

    def _submission_for(self, model: Entrant, earlier: Json) -> Json:
        """Carry out the plan, and return the submission to answer for."""
        match self._plan:
            case _Plan.ENTER:
                return self._enter(model)
            case _Plan.RESUME:
                self._require_same_model(model, earlier)
                return self._go_on(model, earlier)
            case _Plan.RESTART:
                self._client.request("POST", submission_path(earlier["id"], "cancel"))
                return self._enter(model)
            case _Plan.REUSE | _Plan.KEEP if not model.matches(earlier["source"]):
                notify(f"This model bets otherwise than that of submission {earlier['id']}, so it needs a new entry.")
                return self._enter(model)
            case _Plan.REUSE:
                return self._go_on(model, earlier)
            case _Plan.KEEP:
                notify(f"This model has played, as submission {earlier['id']}. To enter it anew, give --restart.")
                return earlier

    def _require_same_model(self, model: Entrant, earlier: Json) -> None:
        if not (model.matches(earlier["source"]) or self._wishes.force):
            raise WordbetError(
                f"Submission {earlier['id']} of this system is unfinished, and began with a model that bets otherwise. "
                f"Give that model{self._other_ways(earlier)}."
            )

    def _other_ways(self, earlier: Json) -> str:
        if earlier["final_run"]:
            return ", or --force to go on with this one"
        if self._is_entry_fixed:
            return ""
        return ", or --restart to cancel it and enter this one, or --force to go on with this one"

    def _go_on(self, model: Entrant, earlier: Json) -> Json:
        notify(f"Going on with submission {earlier['id']}.")
        if self._wishes.predicted_perplexity not in (None, earlier["predicted_perplexity"]):
            notify("Warning: it keeps the predicted perplexity that it was entered with.")
        return self._connect_again(model, earlier)

    def _connect_again(self, model: Entrant, earlier: Json) -> Json:
        info = model.info_to_go_on(earlier["source"])
        return self._client.request("PUT", submission_path(earlier["id"], "connection"), json={"info": info})

    def _enter(self, model: Entrant) -> Json:
        wishes = self._wishes
        model.send_vocabulary()
        body = {
            "name": wishes.name,
            "info": model.info,
            "fingerprint": model.fingerprint,
            "predicted_perplexity": wishes.predicted_perplexity,
        }
        headers = {"Idempotency-Key": str(uuid.uuid4())}
        submission = self._post("connections", json=body, headers=headers)
        notify(f"Entered as {'baseline' if self._prospect['baseline'] else 'submission'} {submission['id']}.")
        return submission

    def _start_final_run(self, submission: Json) -> Json:
        for _ in range(_LOOKS_FOR_FINAL_RUN):
            refusal = self._ask_prospect()["final_refusal"]
            if refusal is None:
                return self._post("team/final-run", json={"submission_id": submission["id"]})
            if self._client.request("GET", self._path(""))["state"] != "closed":
                break
            time.sleep(1)
        raise WordbetError(f"Submission {submission['id']} is scored. {refusal}")

    def _answer(self, submission: Json, entrant: Entrant) -> Json:
        if not submission["busy"]:
            return submission
        reply_to = partial(_reply_of, entrant)
        label = "Final run" if submission["final_run"] else "Answering"
        try:
            answered = answer_requests(self._client, submission["id"], reply_to, label=label)
            if answered["final_run"] == "paused" and entrant.has_just_caught_up:
                # The server may have given up meanwhile, and would again if the command were run anew.
                self._connect_again(entrant, answered)
                answered = answer_requests(self._client, submission["id"], reply_to, label=label)
            return answered
        except BaseException as error:
            # A run that the server holds comes with its own advice.
            if not (isinstance(error, ServerError) and error.status == HTTPStatus.CONFLICT):
                notify(f"Submission {submission['id']} is unfinished. Run the same command again to go on.")
            raise

    def _ask_prospect(self) -> Json:
        return self._client.request("GET", self._path("connections"), params={"name": self._wishes.name})

    def _post(self, rest: str, **options: object) -> Json:
        """For calls that are safe to repeat."""
        return self._client.connection.patiently("POST", self._path(rest), **options).json()

    def _path(self, rest: str) -> str:
        return campaign_path(self._wishes.campaign, rest)


def answer_requests(
    client: Client, submission_id: str, reply_to: Callable[[httpx.Response], Reply], *, label: str
) -> Json:
    """Relay the server's requests to the model, and return the submission once it has no work left.

    `label` names the work in reports of progress.
    """
    relay = _Relay(client, submission_id)
    done = 0.0
    next_look = 0.0
    request = relay.exchange()
    while True:
        if request is None or time.monotonic() > next_look:
            submission = relay.submission()
            if not submission["busy"]:
                report(label, 1, 1)
                return submission
            done = max(done, min(submission["progress"], 0.99))
            report(label, done, 1)
            next_look = time.monotonic() + _SECONDS_BETWEEN_LOOKS_AT_PROGRESS
        if request is None:
            request = relay.exchange()
        else:
            request = relay.exchange(request.headers["Wordbet-Request"], reply_to(request))


def _reply_of(entrant: Entrant, request: httpx.Response) -> Reply:
    if request.headers["Wordbet-Route"] not in entrant.routes:
        raise WordbetError("The server asks for something that this version of Wordbet does not know. Upgrade it.")
    return entrant.reply_to(request)


class _Relay:
    """The two calls of a run. Both are safe to repeat, so they wait out an outage, and say so."""

    def __init__(self, client: Client, submission_id: str) -> None:
        self._connection = client.connection
        self._id = submission_id

    def submission(self) -> Json:
        return self._call("GET", submission_path(self._id)).json()

    def exchange(self, request_id: str | None = None, reply: Reply | None = None) -> httpx.Response | None:
        """Hand in any reply. Return the next request, or None if none has come for a while."""
        options: dict[str, Any] = {"params": {"wait": _POLL_SECONDS}}
        if reply:
            options["params"]["reply_to"] = request_id
            options |= {"content": reply.body, "headers": {"Content-Type": reply.media_type}}
        response = self._call("POST", submission_path(self._id, "exchange"), **options)
        return None if response.status_code == 204 else response

    def _call(self, method: str, path: str, **options: Any) -> httpx.Response:
        return self._connection.patiently(method, path, timeout=_TIMEOUT, **options)


class Follower:
    """`connect --series`: it stays up, enters each round as it opens, and answers for its final run.

    It keeps nothing on disk. Started again, it leaves alone each round where its system has a connected row.
    """

    def __init__(self, client: Client, model: Model, *, series: str, wishes: Wishes) -> None:
        """`wishes` holds for every round, whose slug takes the place of its `campaign`."""
        self._client = client
        self._model = model
        self._series = series
        self._wishes = wishes
        # By slug. It is not entered again, even if its entry then fails or is withdrawn.
        self._entered: set[str] = set()
        # By slug. The model's fault would only repeat itself, and an organizer's pause is meant.
        self._given_up: set[str] = set()
        self._said: set[str] = set()

    def results(self) -> Iterator[Json]:
        """Yield the submission of each run that ends, for ever."""
        self._require_membership()
        while True:
            try:
                yield from self._look_at_rounds()
                self._say_once(f"Waiting for the next round of {self._series}. Ctrl-C stops.")
            except ServerError as error:
                if error.status in (_UNKNOWN_TOKEN, 404):
                    raise
                self._say_once(f"Warning: {error} Trying again.")
            time.sleep(_SECONDS_BETWEEN_LOOKS_AT_ROUNDS)

    def _require_membership(self) -> None:
        if not self._client.request("GET", series_path(self._series))["member"]:
            raise WordbetError(f"This needs the token of a team, or of an organizer, of the series {self._series}.")

    def _look_at_rounds(self) -> Iterator[Json]:
        faults = []
        for each in self._client.request("GET", series_path(self._series))["rounds"]:
            slug = each["slug"]
            if each["state"] not in ("open", "closed") or slug in self._given_up:
                continue
            try:
                if wishes := self._wishes_for(slug, is_open=each["state"] == "open"):
                    yield self._connect(wishes)
            except WordbetError as error:
                status = error.status if isinstance(error, ServerError) else _OWN_FAULT
                if status == _UNKNOWN_TOKEN:
                    raise
                if status == _OWN_FAULT:
                    self._given_up.add(slug)
                    faults.append(f"Round {slug}: {error}")
                else:
                    self._say_once(f"Warning: round {slug}: {error} Trying again.")
        # A model that has never worked is a slip to mend now, not at the next round.
        if faults and not self._entered:
            raise WordbetError("\n".join(faults))
        for fault in faults:
            notify(f"Warning: {fault} This round is left out.")

    def _wishes_for(self, slug: str, *, is_open: bool) -> Wishes | None:
        """Return None if the round needs nothing now. Asking loads no model."""
        prospect = self._client.request("GET", campaign_path(slug, "connections"), params={"name": self._wishes.name})
        earlier = prospect["submission"]
        can_do_final = not (prospect["baseline"] or prospect["final_refusal"])
        wishes = replace(self._wishes, campaign=slug, final=self._wishes.final and can_do_final)
        if is_unfinished(earlier):
            return wishes
        if earlier:
            self._entered.add(slug)
            lacks_final_run = wishes.final and suits_final_run(earlier) and not earlier["final_run"]
            return wishes if is_open and lacks_final_run else None
        if slug in self._entered or not is_open:
            return None
        if prospect["entry_refusal"]:
            self._say_once(f"Warning: round {slug}: {prospect['entry_refusal']} Trying again.")
            return None
        return wishes

    def _connect(self, wishes: Wishes) -> Json:
        notify(f"Round {wishes.campaign}:")
        submission = connect_model(self._client, self._model, wishes)
        self._entered.add(wishes.campaign)
        if submission["final_run"] == "paused" or submission["status"] != "scored":
            self._given_up.add(wishes.campaign)
        self._said.clear()
        return submission

    def _say_once(self, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            notify(message)
