"""Random actions, dates, faults and rescores. Any of them may be refused; none may break one of four promises."""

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

from tests.server.bet_services import context_of
from tests.server.factories import records_of
from tests.server.subjects.endpoints.killing import Killed, kill_after_replies
from wordbet.server.app.job_kinds import JOB_KINDS
from wordbet.server.jobs.dispatching import recover_silent_jobs

CAMPAIGNS = int(os.environ.get("WORDBET_TEST_CAMPAIGNS", 16))
SILENCE = timedelta(minutes=10)
SETTINGS = {"items": 10, "windows": 4, "max_rank": 60, "total_quota": None}

teams = st.sampled_from([0, 0, 1])
names = st.sampled_from(["first", "second"])
places = st.integers(0, 3)
# Of the jobs that are due. 99 are enough for all work to end.
rounds = st.sampled_from([99, 1, 99, 0])


class Life(RuleBasedStateMachine):
    """One campaign. All that it expects follows from what it has asked for, and from what teams have seen."""

    def __init__(self, server, services, clock, reached):
        super().__init__()
        self.server = server
        self.services = services
        self.clock = clock
        self.reached = reached
        self.dates = {"closes_at": None, "releases_at": None}
        self.is_released = False
        self.submissions = []
        self.final_rows = {}

    @initialize(
        private_share=st.sampled_from([0.5, 0.5, 0.5, 0]),
        finals=st.sampled_from(["at_closing", "by_hand"]),
        date=st.sampled_from(["closes_at", "releases_at"]),
        replies=st.sampled_from([2, 5, None]),
        rival=st.sampled_from(["cancelled", "waiting", None]),
    )
    def begin(self, private_share, finals, date, replies, rival):
        """Begin late in a campaign's life, since random steps alone would seldom get there."""
        self.private_share = private_share
        self.campaign = self.server.campaign(private_share=private_share, finals=finals, **SETTINGS)
        self.teams = [self.campaign.team(name) for name in ("a", "b")]
        for service in self.services:
            service.mend()
            service.change_model(order=1)
            service.answered.clear()
        self.submissions.append((0, self.teams[0].live(self.services[0], "first")["id"]))
        contexts = {tuple(window["context"]) for window in records_of(self.organizer("GET", "/windows"))}
        assert len(contexts) == SETTINGS["windows"]
        self.secret_contexts = contexts - {tuple(context_of(body)) for body in self.services[0].expands()}
        assert len(self.secret_contexts) == private_share * SETTINGS["windows"]
        self.set_date(date, -365 * 24)
        self.set_date(date, 2)
        self.break_service(0, replies)
        if rival:
            self.upload(0, "first", 0.5, is_last_minute=False)
        if rival == "cancelled":
            self.cancel_as_organizer(0)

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
            partial(self.upload, 1, "second", 0.1, is_last_minute=True),
            self.run_the_finals,
            partial(self.set_date, "releases_at", None),
            partial(self.set_date, "closes_at", None),
            partial(self.move, "open"),
            partial(self.act_as_team, 99, "pin"),
            self.run_the_finals,
            partial(self.rescore_all, order=1, replies=None, rounds=99),
            partial(self.rescore_all, order=2, replies=None, rounds=99),
            partial(self.move, "release"),
        ):
            step()
            self.answers_show_only_after_release()
            self.final_scores_never_change()
            self.no_reply_about_a_secret_window_is_asked_for_again()
        assert self.is_released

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

    def submission(self, place):
        """A team and one of its submissions, counted from the latest."""
        return self.submissions[max(len(self.submissions) - 1 - place, 0)]

    def note(self, team, response):
        if response.is_success:
            self.submissions.append((team, response.json()["id"]))

    # Teams

    @rule(team=teams, name=names, bet=st.sampled_from([0.1, 0.5]), is_last_minute=st.booleans())
    def upload(self, team, name, bet, is_last_minute):
        was_open = self.organizer("GET").json()["state"] == "open"
        deadline = self.dates["closes_at"] or self.dates["releases_at"]
        with pytest.MonkeyPatch.context() as patch:
            if is_last_minute and was_open and deadline:
                self.clock.offset += deadline - self.clock.now() - timedelta(minutes=1)
                self.store_slowly(patch)
            response = self.team(team, "POST", f"/submissions?name={name}", content=self.campaign.oracle(bet))
        if was_open:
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
            self.clock.advance(minutes=3)
            self.server.work()
            put(key, source)

        patch.setattr(self.server.site.files, "put", wait_and_put)

    @rule(team=teams, name=names)
    def register(self, team, name):
        self.note(team, self.team(team, "POST", "/endpoints", json={"name": name, "url": self.services[team].url}))

    @rule(place=places, action=st.sampled_from(["start", "pin", "unpin", "name", "cancel", "mend"]))
    def act_as_team(self, place, action):
        team, submission_id = self.submission(place)
        name = self.teams[team].show({"id": submission_id})["system"]
        chosen = {"submission_id": submission_id}
        method, path, body = {
            "pin": ("PUT", f"{self.campaign.path}/systems/{name}/pin", chosen),
            "unpin": ("PUT", f"{self.campaign.path}/systems/{name}/pin", {"submission_id": None}),
            "name": ("PUT", f"{self.campaign.path}/team/final-endpoint", chosen),
            "start": ("POST", f"{self.campaign.path}/team/final-run", chosen),
            "cancel": ("POST", f"/submissions/{submission_id}/cancel", None),
            "mend": ("PUT", f"/submissions/{submission_id}/service", {}),
        }[action]
        self.send(self.teams[team], method, path, json=body)

    @rule(team=teams, replies=st.sampled_from([0, 2, 5, None]))
    def break_service(self, team, replies):
        if replies is None:
            self.services[team].mend()
        else:
            self.services[team].break_after(replies)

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
        """The services take the chance to change their bets."""
        for team, service in enumerate(self.services):
            service.change_model(order)
            self.break_service(team, replies)
        for _, submission_id in self.submissions:
            response = self.send(self.server.organizer, "POST", f"/submissions/{submission_id}/rescore")
            if response.is_success:
                self.reached["a final run resumed"] += response.json()["final_run"] == "running"
                self.reached["a final row rescored"] += submission_id in str(self.final_rows)
        self.let_time_pass(hours=0, rounds=rounds)

    @rule(place=places)
    def cancel_as_organizer(self, place):
        self.send(self.server.organizer, "POST", f"/submissions/{self.submission(place)[1]}/cancel")

    @rule(change=st.sampled_from(["exclusion", "setting", "disqualification"]), number=st.integers(1, 3))
    def change_scores(self, change, number):
        if change == "exclusion":
            self.organizer("PUT", f"/exclusions/{number}", json={"reason": "spoiled"})
        elif change == "setting":
            self.organizer("PATCH", json={"entropy_weight": number / 10})
        else:
            self.organizer("PATCH", f"/teams/{self.teams[1].id}", json={"approved": False})
            assert "b" not in {row["team"] for row in self.campaign.board()}
            self.organizer("PATCH", f"/teams/{self.teams[1].id}", json={"approved": True})
            return
        self.final_rows = {name: {"submission_id": row["submission_id"]} for name, row in self.final_rows.items()}

    # Time and workers

    @rule(hours=st.sampled_from([0, 3, 50]), rounds=rounds)
    def let_time_pass(self, hours, rounds):
        self.clock.advance(hours=hours)
        for _ in range(rounds):
            if not self.server.step():
                break
            self.final_scores_never_change()

    @rule(replies=st.integers(1, 4))
    def kill_a_worker(self, replies):
        with pytest.MonkeyPatch.context() as patch, suppress(Killed):
            kill_after_replies(patch, replies)
            self.server.work()
        self.clock.offset += SILENCE
        recover_silent_jobs(self.server.site, JOB_KINDS)

    # The promises. That an upload on time is never refused as late is in `upload`.

    @invariant()
    def answers_show_only_after_release(self):
        releases_at = self.dates["releases_at"]
        has_date_passed = releases_at is not None and releases_at < self.clock.now()
        paths = [f"{self.campaign.path}/answers", f"/submissions/{self.submissions[0][1]}/windows.csv"]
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
        rows = {(row["team"], row["system"]): _scores_of(row) for row in board["rows"]}
        assert not self.final_rows or rows.keys() == self.final_rows.keys()
        for name, earlier in self.final_rows.items():
            assert {key: rows[name].get(key) for key in earlier} == earlier
        self.final_rows = rows

    @invariant()
    def no_reply_about_a_secret_window_is_asked_for_again(self):
        for service in self.services:
            repeated = [body for body, count in Counter(service.expands()).items() if count > 1]
            assert not {tuple(context_of(body)) for body in repeated} & self.secret_contexts


def _scores_of(row):
    """Without a window score that is still awaited, and the part of the signature that will come with it."""
    scores = row["scores"] | {"submission_id": row["submission_id"]}
    scores["signature"] = scores["signature"].partition("|windows:")[0]
    if row["windows_awaited"]:
        del scores["windows"]
    return scores


def test_no_course_of_events_breaks_a_promise(new_server, new_service, clock):
    server = new_server("one-machine", job_silence_seconds=SILENCE.total_seconds())
    services = [new_service(), new_service()]
    reached = Counter()
    # Shrinking would take many minutes, and a failure prints its steps anyway.
    budget = settings(max_examples=CAMPAIGNS, stateful_step_count=15, phases=[Phase.generate])
    run_state_machine_as_test(lambda: Life(server, services, clock, reached), settings=budget)
    assert len(+reached) == 4, reached
