"""Random actions, dates, faults and rescores. Any of them may be refused; none may break one of the promises.

`Life` is the machine: all that hosting does and promises. A subclass for each game adds its ways to enter and to bet.
"""

import os
import sys
from collections import Counter
from contextlib import suppress
from datetime import timedelta
from functools import partial

import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule, run_state_machine_as_test
from pytest import approx
from sqlalchemy import func, select

from tests.server.bet_services import context_of
from tests.server.connected_labs import Lab, Timeline, park_at_once
from tests.server.factories import records_of
from tests.server.games.bytes.labs import Bigram, ByteCampaign, Memory, rate
from tests.server.lifecycle.byte_players import Player
from tests.server.subjects.live.killing import Killed, kill_after_replies
from wordbet.server.app.job_kinds import JOB_KINDS
from wordbet.server.games.bytes import runs as byte_runs
from wordbet.server.jobs.dispatching import recover_silent_jobs
from wordbet.server.jobs.tables import Job

CAMPAIGNS = int(os.environ.get("WORDBET_TEST_CAMPAIGNS", 16))
BYTE_CAMPAIGNS = max(CAMPAIGNS // 4, 1)
WORD_CAMPAIGNS = max(CAMPAIGNS - BYTE_CAMPAIGNS, 1)
SILENCE = timedelta(minutes=10)
WORD_SETTINGS = {"items": 10, "windows": 4, "max_rank": 60, "total_quota": None}
BYTE_SETTINGS = {"passages": 6, "passage_bytes": 16, "total_quota": None}
SECONDS_FOR_A_REPLY = 25
# In the word game, only the third team connects its model. The first is never suspended, so that it can always look.
TEAM_NAMES = ("a", "b", "c")
CONNECTING = 2
# What a byte lab plays in the time of one reply.
TURNS_AT_ONCE = 20

teams = st.sampled_from([0, 0, 1])
names = st.sampled_from(["first", "second"])
places = st.integers(0, 3)
# Of the jobs that are due. 99 are enough for all work to end.
rounds = st.sampled_from([99, 1, 99, 0])
lanes = st.sampled_from([3, 2, 1, 5])
# An odd number leaves a model with a tokenizer between a row and its token.
turns = st.sampled_from([3, 1, 99, 0, 18])


class Life(RuleBasedStateMachine):
    """One campaign. All that it expects follows from what it has asked for, and from what teams have seen."""

    def __init__(self, server, timeline, reached):
        super().__init__()
        self.server = server
        self.timeline = timeline
        self.clock = timeline.clock
        self.reached = reached
        self.dates = {"closes_at": None, "releases_at": None}
        self.is_released = False
        self.submissions = []
        self.final_rows = {}
        self.suspended = set()
        # Teams that were off the leaderboard when `final_rows` was last read.
        self.unseen = set()
        self.labs = []
        # By team, the entry whose final run it has started itself.
        self.started = {}
        self.excluded = set()
        # The entries that were on time, that nobody has cancelled, and whose lab has never stopped answering.
        self.owed = set()

    def teardown(self):
        try:
            if sys.exception() is None and self.submissions:
                self.play_to_the_end()
        finally:
            with self.server.site.engine.begin() as connection:
                connection.exec_driver_sql("DELETE FROM campaigns")

    def play_to_the_end(self):
        """Wherever the random steps have led, the campaign can be ended, and no late trick changes its results."""
        for step in (
            partial(self.suspend, 1, is_suspended=False),
            partial(self.suspend, CONNECTING, is_suspended=False),
            self.enter_at_the_last_minute,
            self.run_the_finals,
            partial(self.set_date, "releases_at", None),
            partial(self.set_date, "closes_at", None),
            partial(self.move, "open"),
            partial(self.act_as_team, 99, "pin"),
            self.run_the_finals,
            partial(self.rescore_all, order=1, replies=None, rounds=99),
            partial(self.rescore_all, order=2, replies=None, rounds=99),
            self.release,
        ):
            step()
            self.check_results()
        assert self.is_released

    def release(self):
        self.move("release")

    def check_results(self):
        self.answers_show_only_after_release()
        self.final_scores_never_change()
        self.an_entry_on_time_is_scored()

    def send(self, caller, method, path, **options):
        response = self.server.http.request(
            method, f"/api/v1{path}", headers={"Authorization": f"Bearer {caller.token}"}, **options
        )
        assert response.status_code < 500, response.text
        return response

    def organizer(self, method, rest="", **options):
        return self.send(self.server.organizer, method, self.campaign.path + rest, **options)

    def team(self, team, method, rest, **options):
        return self.send(self.teams[team], method, self.campaign.path + rest, **options)

    def state(self):
        return self.organizer("GET").json()["state"]

    def submission(self, place):
        """A team and one of its submissions, counted from the latest."""
        return self.submissions[max(len(self.submissions) - 1 - place, 0)]

    def show(self, submission_id):
        return self.send(self.server.organizer, "GET", f"/submissions/{submission_id}").json()

    def stop_answering(self, team):
        """From now on the server owes nothing to this team's live entries."""
        for owner, submission_id in self.submissions:
            if owner == team and submission_id in self.owed and self.show(submission_id)["kind"] == "endpoint":
                self.owed.remove(submission_id)

    def cancel(self, caller, submission_id):
        if self.send(caller, "POST", f"/submissions/{submission_id}/cancel").is_success:
            self.owed.discard(submission_id)

    def rescore(self, submission_id):
        response = self.send(self.server.organizer, "POST", f"/submissions/{submission_id}/rescore")
        if response.is_success:
            self.reached["a final run resumed"] += response.json()["final_run"] == "running"
            self.reached["a final row rescored"] += submission_id in str(self.final_rows)
        return response.is_success

    def pass_time(self, span):
        """The server is up, and the connected labs answer at their own pace."""
        end = self.clock.now() + span
        self.excuse_the_suspended()
        while self.clock.now() + timedelta(seconds=SECONDS_FOR_A_REPLY) < end and self.labs_answer():
            pass
        self.timeline.passes(seconds=max((end - self.clock.now()).total_seconds(), 0))

    def approach_deadline(self):
        """Go to a minute before it, and return whether there is one ahead."""
        deadline = self.dates["closes_at"] or self.dates["releases_at"]
        if not deadline or self.state() != "open":
            return False
        self.pass_time(deadline - self.clock.now() - timedelta(minutes=1))
        return self.clock.now() < deadline - timedelta(seconds=10)

    # Teams

    @rule(place=places, action=st.sampled_from(["start", "pin", "unpin", "name", "cancel", "mend"]))
    def act_as_team(self, place, action):
        team, submission_id = self.submission(place)
        if action == "cancel":
            self.cancel(self.teams[team], submission_id)
            return
        name = self.show(submission_id)["system"]
        chosen = {"submission_id": submission_id}
        method, path, body = {
            "pin": ("PUT", f"{self.campaign.path}/systems/{name}/pin", chosen),
            "unpin": ("PUT", f"{self.campaign.path}/systems/{name}/pin", {"submission_id": None}),
            "name": ("PUT", f"{self.campaign.path}/team/final-endpoint", chosen),
            "start": ("POST", f"{self.campaign.path}/team/final-run", chosen),
            "mend": ("PUT", f"/submissions/{submission_id}/service", {}),
        }[action]
        response = self.send(self.teams[team], method, path, json=body)
        assert team not in self.suspended or response.status_code == 403
        if action == "start" and response.is_success:
            assert self.started.setdefault(team, submission_id) == submission_id

    # Organizers

    @rule(move=st.sampled_from(["close", "finalize", "release", "open"]))
    def move(self, move):
        self.is_released |= self.organizer("POST", f"/{move}").is_success and move == "release"

    @rule(name=st.sampled_from(["closes_at", "releases_at"]), hours=st.sampled_from([-365 * 24, -1, 2, 48, None]))
    def set_date(self, name, hours):
        moment = hours and self.clock.now() + timedelta(hours=hours)
        response = self.organizer("PATCH", json={name: moment and moment.isoformat()})
        if response.is_success:
            assert hours is None or hours > -24
            self.dates[name] = moment

    @rule(finals=st.sampled_from(["at_closing", "by_hand"]))
    def set_finals(self, finals):
        self.organizer("PATCH", json={"finals": finals})

    @rule()
    def run_the_finals(self):
        self.move("close")
        self.final_scores_never_change()
        self.move("finalize")
        self.let_time_pass(hours=0, rounds=99)

    @rule(order=st.sampled_from([2, 1]), replies=st.sampled_from([2, None]), rounds=rounds)
    def rescore_all(self, order, replies, rounds):
        self.expect_a_rescore(order, replies)
        for _, submission_id in self.submissions:
            self.rescore(submission_id)
        self.let_time_pass(hours=0, rounds=rounds)

    @rule(place=places)
    def cancel_as_organizer(self, place):
        self.cancel(self.server.organizer, self.submission(place)[1])

    @rule(team=st.sampled_from([1, CONNECTING]), is_suspended=st.sampled_from([True, True, False]))
    def suspend(self, team, is_suspended):
        self.organizer("PATCH", f"/teams/{self.teams[team].id}", json={"approved": not is_suspended})
        if is_suspended:
            self.suspended.add(team)
        else:
            self.suspended.discard(team)

    @rule(change=st.sampled_from(["exclusion", "setting"]), number=st.sampled_from([1, 2, 3, 5]))
    def change_scores(self, change, number):
        if change == "exclusion":
            if self.organizer("PUT", f"/exclusions/{number}", json={"reason": "spoiled"}).is_success:
                self.excluded.add(number)
        else:
            self.organizer("PATCH", json={"entropy_weight": number / 10})
        self.final_rows = {name: {"submission_id": row["submission_id"]} for name, row in self.final_rows.items()}

    # Time and workers

    @rule(hours=st.sampled_from([0, 3, 50]), rounds=rounds)
    def let_time_pass(self, hours, rounds):
        if hours:
            self.pass_time(timedelta(hours=hours))
        for _ in range(rounds):
            if not (self.server.step() or self.labs_answer()):
                break
            self.final_scores_never_change()

    @rule(minutes=st.sampled_from([13, 50 * 60]), is_over_deadline=st.booleans())
    def outage(self, minutes, is_over_deadline):
        """It begins while a connected lab works on a request."""
        is_over_deadline = is_over_deadline and self.approach_deadline()
        self.connect()
        self.server.work()
        is_awaited = any(self.show(lab.submission["id"])["busy"] for lab in self.labs)
        self.reached["an outage over the deadline"] += is_over_deadline and is_awaited
        self.timeline.outage(minutes=minutes)
        self.server.work()

    @rule(replies=st.integers(1, 4))
    def kill_a_worker(self, replies):
        with pytest.MonkeyPatch.context() as patch, suppress(Killed):
            self.doom_a_worker(patch, replies)
            self.server.work()
        # The whole server has died with it.
        self.timeline.outage(seconds=SILENCE.total_seconds())
        recover_silent_jobs(self.server.site, JOB_KINDS)

    # The promises. That an upload on time is never refused as late is in `WordLife.upload`.

    @invariant()
    def answers_show_only_after_release(self):
        releases_at = self.dates["releases_at"]
        has_date_passed = releases_at is not None and releases_at < self.clock.now()
        paths = [f"{self.campaign.path}/{self.ANSWERS}", f"/submissions/{self.submissions[0][1]}/{self.DETAILS}"]
        do_show = any(self.send(self.teams[0], "GET", path).is_success for path in paths)
        if do_show and not self.is_released:
            assert has_date_passed
            # From now on its dates may move.
            self.is_released = True
        assert do_show == self.is_released
        self.reached["a release"] += do_show

    @invariant()
    def final_scores_never_change(self):
        """A score is final if it is said to be, and so is any that comes from the private share."""
        board = self.team(0, "GET", "/leaderboard").json()
        if not (board["final"] or board["share"] == "private"):
            # Only a campaign with nothing secret can go back.
            assert not (self.private_share and self.final_rows)
            self.final_rows = {}
            return
        rows = {(row["team"], row["system"]): self.scores_of(row) for row in board["rows"]}
        off_the_board = {TEAM_NAMES[team] for team in self.suspended}
        assert not {team for team, _ in rows} & off_the_board
        hidden = {name: row for name, row in self.final_rows.items() if name[0] in off_the_board}
        rows |= hidden
        new_teams = {team for team, _ in rows.keys() - self.final_rows.keys()}
        assert not self.final_rows or new_teams <= self.unseen | self.teams_without_a_final_row()
        for name, earlier in self.final_rows.items():
            assert {key: rows[name].get(key) for key in earlier} == earlier
        self.final_rows = rows
        self.unseen = off_the_board

    @invariant()
    def an_entry_on_time_is_scored(self):
        """As long as its lab keeps answering. So it does not fail, and the results are not final without it."""
        is_final = self.organizer("GET").json()["final"]
        for entry in self.organizer("GET", "/submissions").json():
            if entry["id"] in self.owed:
                assert entry["scores"] or (entry["busy"] and not is_final), entry["error"]

    @invariant()
    def a_suspended_team_can_read_nothing(self):
        for team, submission_id in self.submissions:
            if team in self.suspended:
                self.reached["a suspension"] += 1
                assert self.send(self.teams[team], "GET", f"/submissions/{submission_id}").status_code == 403

    @invariant()
    def no_entry_piles_up_jobs(self):
        counts = select(func.count()).where(Job.submission_id.is_not(None)).group_by(Job.submission_id)
        with self.server.site.transaction() as db:
            assert max(db.scalars(counts)) <= self.JOBS_OF_A_RUN


class WordLife(Life):
    """Teams upload lists, register services, and connect a model."""

    ANSWERS, DETAILS = "answers", "windows.csv"
    # A handshake, one chunk of lists, one of windows, and the job that puts them together.
    JOBS_OF_A_RUN = 4

    def __init__(self, server, timeline, reached, services):
        super().__init__(server, timeline, reached)
        self.services = services
        self.broken = set()

    @initialize(
        private_share=st.sampled_from([0.5, 0.5, 0.5, 0]),
        finals=st.sampled_from(["at_closing", "by_hand"]),
        date=st.sampled_from(["closes_at", "releases_at"]),
        replies=st.sampled_from([2, 5, None]),
        rival=st.sampled_from(["cancelled", "waiting", None]),
        trouble=st.sampled_from(["outage", "long outage", "pauses", "suspension", "slow upload", None]),
    )
    def begin(self, private_share, finals, date, replies, rival, trouble):
        """Begin late in a campaign's life, since random steps alone would seldom get there."""
        self.private_share = private_share
        self.campaign = self.server.campaign(private_share=private_share, finals=finals, **WORD_SETTINGS)
        self.teams = [self.campaign.team(name) for name in TEAM_NAMES]
        for service in self.services:
            service.mend()
            service.change_model(order=1)
            service.answered.clear()
        self.submissions.append((0, self.teams[0].live(self.services[0], "first")["id"]))
        contexts = {tuple(window["context"]) for window in records_of(self.organizer("GET", "/windows"))}
        assert len(contexts) == WORD_SETTINGS["windows"]
        self.secret_contexts = contexts - {tuple(context_of(body)) for body in self.services[0].expands()}
        assert len(self.secret_contexts) == private_share * WORD_SETTINGS["windows"]
        self.set_date(date, -365 * 24)
        self.set_date(date, 2)
        self.break_service(0, replies)
        if rival:
            self.upload(0, "first", 0.5, is_last_minute=False)
        if rival == "cancelled":
            self.cancel_as_organizer(0)
        if trouble == "outage":
            self.outage(minutes=13, is_over_deadline=True)
        elif trouble == "long outage":
            self.set_date(date, 48)
            self.outage(minutes=25 * 60, is_over_deadline=False)
        elif trouble == "pauses":
            self.pause_again_and_again(times=4, replies=1)
        elif trouble == "suspension":
            self.upload(1, "first", 0.5, is_last_minute=False)
            self.connect()
            self.suspend(1, is_suspended=True)
            self.suspend(CONNECTING, is_suspended=True)
        elif trouble == "slow upload":
            self.enter_at_the_last_minute()

    # What `Life` asks of a game

    def enter_at_the_last_minute(self):
        self.upload(1, "second", 0.1, is_last_minute=True)

    def excuse_the_suspended(self):
        if CONNECTING in self.suspended:
            self.stop_answering(CONNECTING)

    def labs_answer(self):
        """Have each connected lab answer one request. Return whether any had one."""
        if CONNECTING in self.suspended:
            return False
        requests = [(lab, request) for lab in self.labs if lab.show()["busy"] and (request := lab.fetch())]
        if requests:
            self.timeline.passes(seconds=SECONDS_FOR_A_REPLY)
            self.server.work()
        for lab, request in requests:
            lab.reply(request)
        return bool(requests)

    def expect_a_rescore(self, order, replies):
        """The services take the chance to change their bets."""
        for team, service in enumerate(self.services):
            service.change_model(order)
            self.stop_answering(team)
            self.break_service(team, replies)

    def doom_a_worker(self, patch, replies):
        kill_after_replies(patch, replies)

    def scores_of(self, row):
        """Without a window score that is still awaited, and the part of the signature that will come with it."""
        scores = row["scores"] | {"submission_id": row["submission_id"]}
        scores["signature"] = scores["signature"].partition("|windows:")[0]
        if row["windows_awaited"]:
            del scores["windows"]
        return scores

    def teams_without_a_final_row(self):
        """None may get its first row later."""
        return set()

    def check_results(self):
        super().check_results()
        self.no_reply_about_a_secret_window_is_asked_for_again()

    # Teams

    def note(self, team, response):
        if not response.is_success:
            return
        entry = response.json()
        self.submissions.append((team, entry["id"]))
        if entry["kind"] == "upload" or team not in self.broken:
            self.owed.add(entry["id"])

    @rule(team=teams, name=names, bet=st.sampled_from([0.1, 0.5]), is_last_minute=st.booleans())
    def upload(self, team, name, bet, is_last_minute):
        with pytest.MonkeyPatch.context() as patch:
            if is_last_minute and self.approach_deadline():
                self.store_slowly(patch)
            was_open = self.state() == "open"
            response = self.team(team, "POST", f"/submissions?name={name}", content=self.campaign.oracle(bet))
        if team in self.suspended:
            assert response.status_code == 403
        elif was_open:
            assert response.is_success or "has fixed this system's row" in response.text
        else:
            assert response.status_code == 409
        self.note(team, response)

    def store_slowly(self, patch):
        """Let the deadline pass, and the server do all that it can, while the next file is being stored."""
        put = self.server.site.files.put

        def wait_and_put(key, source):
            patch.undo()
            self.reached["an upload stored after the deadline"] += 1
            self.timeline.passes(minutes=3)
            self.server.work()
            put(key, source)

        patch.setattr(self.server.site.files, "put", wait_and_put)

    @rule(team=teams, name=names)
    def register(self, team, name):
        self.note(team, self.team(team, "POST", "/endpoints", json={"name": name, "url": self.services[team].url}))

    @rule()
    def connect(self):
        lab = Lab(self.teams[CONNECTING], self.campaign, expand=False, largest_batch=4)
        response = self.team(CONNECTING, "POST", "/connections", json={"name": "connected", "info": lab.info})
        self.note(CONNECTING, response)
        if response.is_success:
            lab.submission = response.json()
            self.labs.append(lab)

    @rule(team=teams, replies=st.sampled_from([0, 2, 5, None]))
    def break_service(self, team, replies):
        if replies is None:
            self.services[team].mend()
            self.broken.discard(team)
        else:
            self.services[team].break_after(replies)
            self.broken.add(team)
            self.stop_answering(team)

    @rule(times=st.integers(2, 4), replies=st.sampled_from([1, 0]))
    def pause_again_and_again(self, times, replies):
        for _ in range(times):
            self.break_service(0, replies)
            response = self.team(0, "POST", "/team/final-run")
            self.server.work()
            if response.is_success:
                self.reached["a final run paused again"] += self.show(response.json()["id"])["final_run"] == "paused"

    # The promises

    @invariant()
    def no_reply_about_a_secret_window_is_asked_for_again(self):
        for service in self.services:
            repeated = [body for body, count in Counter(service.expands()).items() if count > 1]
            assert not {tuple(context_of(body)) for body in repeated} & self.secret_contexts


class ByteLife(Life):
    """Every entry is a `Player`, which holds each turn against its own bets and against its team's `Memory`."""

    ANSWERS, DETAILS = "passages", "tokens.csv"
    # A baseline tokenises and plays each share, and is then scored.
    JOBS_OF_A_RUN = 5
    private_share = 0.5

    def __init__(self, server, timeline, reached):
        super().__init__(server, timeline, reached)
        self.memories = [Memory() for _ in TEAM_NAMES]
        # By submission, with the baseline.
        self.players = {}
        # By team, the entry that has been asked about the private share.
        self.finalists = {}
        self.seen_before = {}
        # Final runs that an export holds, and that no organizer has rescored since.
        self.exported = set()
        self.removed = set()
        self.has_closed = False
        self.last_look = None

    @initialize(
        finals=st.sampled_from(["at_closing", "by_hand"]),
        date=st.sampled_from(["closes_at", "releases_at"]),
        has_baseline=st.booleans(),
        is_tokenised=st.sampled_from([True, False]),
        rival=st.sampled_from([(0, 3), (1, 3), (1, 99), (0, 0)]),
        mishaps=st.permutations(["other lanes", "repeat", "bad reply", "export"]),
        final_run=st.sampled_from(["abandoned", "under way", None]),
        is_suspended=st.sampled_from([False, False, True]),
    )
    def begin(self, finals, date, has_baseline, is_tokenised, rival, mishaps, final_run, is_suspended):
        """Begin with an entry that is scored, and mostly with a final run that has been through every mishap."""
        self.campaign = ByteCampaign(self.server, finals=finals, late_entries=True, **BYTE_SETTINGS)
        self.teams = [self.campaign.team(name) for name in TEAM_NAMES]
        if has_baseline:
            baseline = Player(self, None, self.server.token, Bigram(seed=99), 3, Memory()).enter("baseline")
            self.players[baseline.id] = baseline
            for _ in ("public", "private"):
                self.server.work()
                baseline.take_turns(99)
        self.enter(0, "first", is_tokenised, lanes=3, turns=99)
        self.set_date(date, 2)
        if final_run:
            self.play_the_final(0, turns=3)
            for mishap in mishaps:
                self.get_through(mishap)
        if final_run == "abandoned":
            self.go_away(0)
        self.enter(rival[0], "second", not is_tokenised, lanes=3, turns=rival[1])
        self.suspend(1, is_suspended)

    def get_through(self, mishap):
        if mishap == "repeat":
            self.repeat_a_call(0, back=1)
            return
        if mishap == "bad reply":
            self.reply_badly(0, "NaN")
        elif mishap == "export":
            self.export()
            self.reconnect(0, lanes=3, has_other_tokenizer=False, turns=1)
            self.rescore(self.lab(0).id)
        self.reconnect(0, lanes=2 if mishap == "other lanes" else 3, has_other_tokenizer=False, turns=1)

    # What `Life` asks of a game

    def connect(self):
        self.enter(CONNECTING, "connected", is_tokenised=False, lanes=3, turns=0)

    def enter_at_the_last_minute(self):
        self.approach_deadline()
        self.enter(1, "second", is_tokenised=False, lanes=3, turns=1)

    def excuse_the_suspended(self):
        for team in self.suspended:
            self.stop_answering(team)

    def labs_answer(self):
        """Have each lab that is there play a few turns. Return whether any could."""
        self.excuse_the_suspended()
        self.server.work()
        busy = {entry["id"] for entry in self.entries() if entry["busy"]}
        asked = [lab for lab in self.labs if lab.id in busy and not lab.is_away and lab.peek()]
        if asked:
            self.timeline.passes(seconds=SECONDS_FOR_A_REPLY)
            self.server.work()
        for lab in asked:
            lab.take_turns(TURNS_AT_ONCE)
        return bool(asked)

    def expect_a_rescore(self, order, replies):
        """The labs take the chance to send their first and their latest bets anew."""
        for lab in self.labs:
            for request in lab.answered[-1:] if replies else lab.answered[:1]:
                lab.bet_again(request)

    def doom_a_worker(self, patch, replies):
        """It dies when it has tokenised a share, or stored a run's bits."""
        name = "tokenise" if replies % 2 else "store_spent"
        work = getattr(byte_runs, name)

        def work_and_die(*arguments, **options):
            work(*arguments, **options)
            raise Killed

        patch.setattr(byte_runs, name, work_and_die)

    def scores_of(self, row):
        return row["scores"] | {"submission_id": row["submission_id"]}

    def teams_without_a_final_row(self):
        """Each gets one when its final run ends."""
        return set(TEAM_NAMES) - {team for team, _ in self.final_rows}

    def check_results(self):
        super().check_results()
        self.scores_are_right_and_private_ones_wait_for_the_finals()

    def rescore(self, submission_id):
        if super().rescore(submission_id):
            self.exported.discard(submission_id)

    def release(self):
        """Give up on a silent public run, and then on a silent final one. Afterwards a team that is new enters."""
        for _ in range(3):
            self.let_time_pass(hours=1, rounds=99)
        super().release()
        self.server.work()
        self.check_results()
        assert {entry["final_run"] for entry in self.entries()} <= {"ended", None}
        self.enter(CONNECTING, "after the release", is_tokenised=False, lanes=3, turns=99)

    # What the players tell

    def note_question(self, lab, share):
        assert lab.team not in self.suspended and lab.id not in self.removed | self.exported
        if share == "private" and lab.team is not None:
            assert not self.is_released
            assert self.finalists.setdefault(lab.team, lab.id) == lab.id, "a second entry reads the private share"
            assert self.started.get(lab.team, lab.id) == lab.id
            assert lab.team in self.started or self.has_closed or self.state() == "closed"
            assert lab.has_read("public")

    def note_bet(self, lab, share):
        if share == "public" and lab.has_read("public"):
            was_shown = any(each.counted["public"] for each in self.labs if each.team == lab.team and each is not lab)
            has_the_text = self.team(0, "GET", "/passages").is_success
            self.seen_before[lab.id] = lab.team is not None and (was_shown or has_the_text)

    def entries(self):
        return self.organizer("GET", "/submissions").json()

    def lab(self, place):
        return self.players[self.submission(place)[1]]

    def play(self, lab, turns):
        self.server.work()
        lab.take_turns(turns)
        if turns == 99:
            self.server.work()

    # Teams

    @rule(team=teams, name=names, is_tokenised=st.booleans(), lanes=lanes, turns=turns)
    def enter(self, team, name, is_tokenised, lanes, turns):
        """Each entry has a model of its own, so that none could pass with another's score."""
        model = Bigram(seed=len(self.labs), tokenised=is_tokenised)
        is_late = self.state() != "open"
        lab = Player(self, team, self.teams[team].token, model, lanes, self.memories[team]).enter(name)
        if "id" not in lab.submission:
            fixed = {(entry["team"], entry["system"]) for entry in self.entries() if entry["final_run"]}
            assert team in self.suspended or (TEAM_NAMES[team], name) in fixed, lab.submission
            return
        assert team not in self.suspended and lab.submission["late"] == is_late
        self.submissions.append((team, lab.id))
        self.labs.append(lab)
        self.players[lab.id] = lab
        if not is_late:
            self.owed.add(lab.id)
        self.play(lab, turns)

    @rule(place=places, turns=turns)
    def play_some_turns(self, place, turns):
        self.play(self.lab(place), turns)

    @rule(place=places, turns=turns)
    def play_the_final(self, place, turns):
        self.act_as_team(place, "start")
        self.play(self.lab(place), turns)

    @rule(place=places)
    def go_away(self, place):
        lab = self.lab(place)
        lab.is_away = True
        self.owed.discard(lab.id)

    @rule(place=places, fault=st.sampled_from(["NaN", "too short", "no bet"]))
    def reply_badly(self, place, fault):
        lab = self.lab(place)
        if request := lab.fetch():
            bets = lab.bets(request)
            spoiled = {"NaN": bets * float("nan"), "too short": bets[:, 1:], "no bet": bets - float("inf")}[fault]
            assert lab.reply(request, spoiled.tobytes()) is None
            self.owed.discard(lab.id)
            entry = self.show(lab.id)
            assert entry["final_run"] == "paused" if request.json()["share"] == "private" else not entry["scores"]
            assert entry["error"] and not entry["busy"]

    @rule(place=places, back=st.sampled_from([1, 2, 99]))
    def repeat_a_call(self, place, back):
        lab = self.lab(place)
        self.play(lab, 1)
        for request in lab.answered[-back:][:1]:
            lab.bet_again(request)

    @rule(place=places, lanes=lanes, has_other_tokenizer=st.sampled_from([False, False, True]), turns=turns)
    def reconnect(self, place, lanes, has_other_tokenizer, turns):
        """It has kept back a reply from before, and sends that too."""
        lab = self.lab(place)
        kept_back = lab.fetch()
        other = {"tokenizer": None if lab.model.file else "0" * 64} if has_other_tokenizer else {}
        if "id" in lab.reconnect(lanes=lanes, **other):
            assert not has_other_tokenizer
            lab.lanes = lanes
            lab.is_away = False
            if kept_back:
                self.reached["other lanes in a final run"] += kept_back.json()["share"] == "private"
                lab.bet_again(kept_back)
        self.play(lab, turns)

    # Organizers

    @rule(place=places, action=st.sampled_from(["withdraw", "disqualify", "disqualify and restore", "restore"]))
    def remove_or_restore(self, place, action):
        """A team withdraws, and an organizer does the rest. The row of that system may come or go."""
        team, submission_id = self.submission(place)
        for verb in action.split(" and "):
            caller = self.teams[team] if verb == "withdraw" else self.server.organizer
            response = self.send(caller, "POST", f"/submissions/{submission_id}/{verb}", json={"reason": "a reason"})
            if not response.is_success:
                continue
            assert verb != "withdraw" or submission_id not in {self.finalists.get(team), self.started.get(team)}
            if verb == "restore":
                self.removed.discard(submission_id)
            else:
                self.removed.add(submission_id)
                self.owed.discard(submission_id)
                self.final_rows = {
                    name: row for name, row in self.final_rows.items() if row["submission_id"] != submission_id
                }

    @rule()
    def export(self):
        unfinished = {entry["id"] for entry in self.entries() if entry["final_run"] in ("running", "paused")}
        assert self.organizer("GET", "/archive").is_success
        if self.state() != "released":
            self.exported |= unfinished
            self.reached["a final run held by an export"] += bool(unfinished)
            for submission_id in unfinished:
                assert self.show(submission_id)["held"]
                assert self.players[submission_id].fetch() is None

    # The promises. Those about what a lab is asked are in `note_question`, `Player` and `Memory`.

    def check_scores(self, submission_id, scores):
        lab = self.players[submission_id]
        share = scores["share"]
        is_cut_off = not lab.has_read(share)
        assert not is_cut_off or (share == "private" and self.state() == "released")
        assert rate({"scores": scores}) == approx(lab.bits_per_byte(share, self.excluded), abs=1e-5)
        self.reached["a final run cut off by the release"] += is_cut_off

    @invariant()
    def scores_are_right_and_private_ones_wait_for_the_finals(self):
        """Many steps are refused, and change nothing. The boards are not read again after those."""
        campaign, entries = self.organizer("GET").json(), self.entries()
        self.has_closed |= campaign["state"] != "open"
        assert not (campaign["final"] and campaign["state"] == "open")
        look = (campaign["state"], campaign["final"], entries, {*self.suspended}, {*self.excluded})
        if look != self.last_look:
            self.last_look = look
            self.check_entries_and_boards(entries, campaign["final"])
            if not campaign["final"]:
                self.check_that_private_scores_are_hidden()

    def check_entries_and_boards(self, entries, is_final):
        """The private board has only the ended final runs and the baseline."""
        with_private = {each["id"] for each in entries if each["final_run"] == "ended" or each["kind"] == "baseline"}
        final_teams = [entry["team"] for entry in entries if entry["final_run"]]
        assert len(final_teams) == len(set(final_teams))
        for entry in entries:
            lab = self.players[entry["id"]]
            if entry["id"] in {*self.finalists.values(), *self.started.values()}:
                assert entry["final_run"] and not entry["late"]
            if entry["scores"]:
                assert entry["scores"]["share"] == ("private" if is_final and lab.id in with_private else "public")
                self.check_scores(lab.id, entry["scores"])
                assert entry["source"]["seen_before"] == self.seen_before[lab.id]

        for share in ("public", "private"):
            board = self.organizer("GET", "/leaderboard", params={"share": share, "wait_for_tests": False}).json()
            for row in board["rows"] + board["late_rows"]:
                submission_id = row["submission_id"]
                is_public = share == "public" or row["late"]
                assert row["scores"]["share"] == ("public" if is_public else "private")
                assert row["seen_before"] == (is_public and self.seen_before[submission_id])
                self.check_scores(submission_id, row["scores"])
                self.reached["a row seen before"] += row["seen_before"]
                self.reached["a late row"] += row["late"]
        standing = {each for each in with_private - self.removed if self.players[each].team not in self.suspended}
        assert {row["submission_id"] for row in board["rows"]} == standing

    def check_that_private_scores_are_hidden(self):
        assert self.team(0, "GET", "/leaderboard", params={"share": "private"}).status_code == 403
        assert '"private"' not in self.team(0, "GET", "/leaderboard", params={"wait_for_tests": False}).text
        for team, submission_id in self.finalists.items():
            path = f"/submissions/{submission_id}"
            assert self.send(self.teams[team], "GET", path, params={"share": "private"}).status_code == 403
            assert '"private"' not in self.team(team, "GET", "/submissions").text


def tokenise_each_share_once(monkeypatch):
    """Each time would start a process, and all these campaigns have the same passages."""
    tokenise = byte_runs.tokenise
    known = {}

    def remembering(texts, tokenizer, folder, may_fail):
        key = (*texts, tokenizer)
        if key not in known:
            known[key] = tokenise(texts, tokenizer, folder, may_fail=may_fail)
        return known[key]

    monkeypatch.setattr(byte_runs, "tokenise", remembering)


@pytest.fixture
def live_through(new_server, clock, monkeypatch):
    """Runs a game's random campaigns, and returns the rare situations that they have reached."""
    server = new_server("one-machine", job_silence_seconds=SILENCE.total_seconds())
    timeline = Timeline(server, clock, monkeypatch)

    def run(life, *arguments, campaigns):
        reached = Counter()
        # Shrinking would take many minutes, and a failure prints its steps anyway.
        budget = settings(max_examples=campaigns, stateful_step_count=15, phases=[Phase.generate])
        run_state_machine_as_test(lambda: life(server, timeline, reached, *arguments), settings=budget)
        return +reached

    return run


@pytest.mark.long
def test_no_course_of_events_breaks_a_promise_of_the_word_game(live_through, new_service, monkeypatch):
    park_at_once(monkeypatch)
    reached = live_through(WordLife, [new_service(), new_service()], campaigns=WORD_CAMPAIGNS)
    assert len(reached) == 7, reached


@pytest.mark.long
def test_no_course_of_events_breaks_a_promise_of_the_byte_game(live_through, monkeypatch):
    tokenise_each_share_once(monkeypatch)
    reached = live_through(ByteLife, campaigns=BYTE_CAMPAIGNS)
    assert reached.keys() >= {
        "a late row",
        "a row seen before",
        "other lanes in a final run",
        "a final run held by an export",
        "a final run resumed",
        "a final run cut off by the release",
    }, reached
