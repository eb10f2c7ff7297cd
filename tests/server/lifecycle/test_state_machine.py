"""Random actions, dates, faults and rescores. Any of them may be refused; none may break one of the promises."""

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
from sqlalchemy import func, select

from tests.server.bet_services import context_of
from tests.server.connected_labs import Lab, Timeline, park_at_once
from tests.server.factories import records_of
from tests.server.subjects.live.killing import Killed, kill_after_replies
from wordbet.server.app.job_kinds import JOB_KINDS
from wordbet.server.jobs.dispatching import recover_silent_jobs
from wordbet.server.jobs.tables import Job

CAMPAIGNS = int(os.environ.get("WORDBET_TEST_CAMPAIGNS", 16))
SILENCE = timedelta(minutes=10)
SETTINGS = {"items": 10, "windows": 4, "max_rank": 60, "total_quota": None}
SECONDS_FOR_A_REPLY = 25
# The third team connects its model. The first is never suspended, so that it can always look.
TEAM_NAMES = ("a", "b", "c")
CONNECTING = 2
# A handshake, one chunk of lists, one of windows, and the job that puts them together.
JOBS_OF_A_RUN = 4

teams = st.sampled_from([0, 0, 1])
names = st.sampled_from(["first", "second"])
places = st.integers(0, 3)
# Of the jobs that are due. 99 are enough for all work to end.
rounds = st.sampled_from([99, 1, 99, 0])


class Life(RuleBasedStateMachine):
    """One campaign. All that it expects follows from what it has asked for, and from what teams have seen."""

    def __init__(self, server, services, timeline, reached):
        super().__init__()
        self.server = server
        self.services = services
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
        self.broken = set()
        self.labs = []
        # The entries that were on time, that nobody has cancelled, and whose lab has never stopped answering.
        self.owed = set()

    @initialize(
        private_share=st.sampled_from([0.5, 0.5, 0.5, 0]),
        finals=st.sampled_from(["at_closing", "by_hand"]),
        date=st.sampled_from(["closes_at", "releases_at"]),
        replies=st.sampled_from([2, 5, None]),
        rival=st.sampled_from(["cancelled", "waiting", None]),
        trouble=st.sampled_from(["outage", "long outage", "pauses", "suspension", None]),
    )
    def begin(self, private_share, finals, date, replies, rival, trouble):
        """Begin late in a campaign's life, since random steps alone would seldom get there."""
        self.private_share = private_share
        self.campaign = self.server.campaign(private_share=private_share, finals=finals, **SETTINGS)
        self.teams = [self.campaign.team(name) for name in TEAM_NAMES]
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
            self.an_entry_on_time_is_scored()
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

    def show(self, submission_id):
        return self.send(self.server.organizer, "GET", f"/submissions/{submission_id}").json()

    def note(self, team, response):
        if not response.is_success:
            return
        entry = response.json()
        self.submissions.append((team, entry["id"]))
        if entry["kind"] == "upload" or team not in self.broken:
            self.owed.add(entry["id"])

    def stop_answering(self, team):
        """From now on the server owes nothing to this team's live entries."""
        for owner, submission_id in self.submissions:
            if owner == team and submission_id in self.owed and self.show(submission_id)["kind"] == "endpoint":
                self.owed.remove(submission_id)

    def cancel(self, caller, submission_id):
        if self.send(caller, "POST", f"/submissions/{submission_id}/cancel").is_success:
            self.owed.discard(submission_id)

    def pass_time(self, span):
        """The server is up, and the connected labs answer at their own pace."""
        end = self.clock.now() + span
        if CONNECTING in self.suspended:
            self.stop_answering(CONNECTING)
        while self.clock.now() + timedelta(seconds=SECONDS_FOR_A_REPLY) < end and self.labs_answer():
            pass
        self.timeline.passes(seconds=max((end - self.clock.now()).total_seconds(), 0))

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

    def approach_deadline(self):
        """Go to a minute before it, and return whether there is one ahead."""
        deadline = self.dates["closes_at"] or self.dates["releases_at"]
        if not deadline or self.organizer("GET").json()["state"] != "open":
            return False
        self.pass_time(deadline - self.clock.now() - timedelta(minutes=1))
        return self.clock.now() < deadline - timedelta(seconds=10)

    # Teams

    @rule(team=teams, name=names, bet=st.sampled_from([0.1, 0.5]), is_last_minute=st.booleans())
    def upload(self, team, name, bet, is_last_minute):
        with pytest.MonkeyPatch.context() as patch:
            if is_last_minute and self.approach_deadline():
                self.store_slowly(patch)
            was_open = self.organizer("GET").json()["state"] == "open"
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
            self.stop_answering(team)
            self.break_service(team, replies)
        for _, submission_id in self.submissions:
            response = self.send(self.server.organizer, "POST", f"/submissions/{submission_id}/rescore")
            if response.is_success:
                self.reached["a final run resumed"] += response.json()["final_run"] == "running"
                self.reached["a final row rescored"] += submission_id in str(self.final_rows)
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

    @rule(change=st.sampled_from(["exclusion", "setting"]), number=st.integers(1, 3))
    def change_scores(self, change, number):
        if change == "exclusion":
            self.organizer("PUT", f"/exclusions/{number}", json={"reason": "spoiled"})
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
            kill_after_replies(patch, replies)
            self.server.work()
        # The whole server has died with it.
        self.timeline.outage(seconds=SILENCE.total_seconds())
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
        off_the_board = {TEAM_NAMES[team] for team in self.suspended}
        assert not {team for team, _ in rows} & off_the_board
        hidden = {name: row for name, row in self.final_rows.items() if name[0] in off_the_board}
        rows |= hidden
        new_teams = {team for team, _ in rows.keys() - self.final_rows.keys()}
        assert not self.final_rows or new_teams <= self.unseen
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
            assert max(db.scalars(counts)) <= JOBS_OF_A_RUN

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


@pytest.mark.long
def test_no_course_of_events_breaks_a_promise(new_server, new_service, clock, monkeypatch):
    park_at_once(monkeypatch)
    server = new_server("one-machine", job_silence_seconds=SILENCE.total_seconds())
    services = [new_service(), new_service()]
    timeline = Timeline(server, clock, monkeypatch)
    reached = Counter()
    # Shrinking would take many minutes, and a failure prints its steps anyway.
    budget = settings(max_examples=CAMPAIGNS, stateful_step_count=15, phases=[Phase.generate])
    run_state_machine_as_test(lambda: Life(server, services, timeline, reached), settings=budget)
    assert len(+reached) == 7, reached
