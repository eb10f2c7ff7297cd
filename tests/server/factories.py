"""Campaigns, teams and submissions, made through the API."""

import csv
import json
import random
from functools import cache

from tests.support import corpus_of, invented_text, vocabulary_of
from wordbet.lm.kinds import train

TRAINING = invented_text(seed=1)
CORPUS = invented_text(400, seed=2)
VOCABULARY = vocabulary_of(corpus_of(TRAINING))


@cache
def model(order=2):
    return train("kneser-ney", corpus_of(TRAINING), VOCABULARY, order=order)


def json_lines(records):
    return "".join(json.dumps(record) + "\n" for record in records).encode()


def records_of(response):
    return [json.loads(line) for line in response.text.splitlines()]


class Caller:
    """Requests with one token. Each asserts its status: by default, any success."""

    def __init__(self, http, token=None):
        self.http, self.token = http, token

    def call(self, method, path, expect=None, headers=None, **options):
        authorization = {"Authorization": f"Bearer {self.token}"} if self.token else {}
        response = self.http.request(method, path, headers=authorization | (headers or {}), **options)
        assert response.status_code == expect if expect else response.is_success, (response.status_code, response.text)
        return response

    def __getattr__(self, method):
        return lambda path, expect=None, **options: self.call(method.upper(), f"/api/v1{path}", expect, **options)

    def page(self, path, expect=None):
        return self.call("GET", path, expect, {"Accept": "text/html"}).text


class Campaign:
    def __init__(
        self, server, slug="trial", state="open", corpus=CORPUS, vocabulary=None, files=None, series=None, **settings
    ):
        """`files` adds to the form's files, or with None takes one away."""
        given = {"corpus": corpus, "vocabulary": vocabulary or VOCABULARY.to_text()} | (files or {})
        self.server, self.organizer, self.slug, self.path = server, server.organizer, slug, f"/campaigns/{slug}"
        self.created = self.organizer.post(
            "/campaigns",
            201,
            data={
                "slug": slug,
                "series": series or "",
                "settings": json.dumps({"items": 40, "top": 20, "seed": 7} | settings),
            },
            files={name: text.encode() for name, text in given.items() if text is not None},
        ).json()
        self.items = records_of(self.organizer.get(f"{self.path}/items"))
        self.answers = {
            record["id"]: record["answer"] for record in records_of(self.organizer.get(f"{self.path}/answers"))
        }
        for step in ["open", "close", "release"][: ["draft", "open", "closed", "released"].index(state)]:
            self.move(step)

    def move(self, step, expect=None):
        return self.organizer.post(f"{self.path}/{step}", expect)

    def change(self, expect=None, **settings):
        return self.organizer.patch(self.path, expect, json=settings).json()

    def team(self, name="lab", **fields):
        return Team(self, self.organizer.post(f"{self.path}/teams", 201, json={"name": name, **fields}).json())

    def join(self, name="new lab", **fields):
        return Team(
            self, self.server.visitor.post(f"{self.path}/join-requests", 201, json={"name": name, **fields}).json()
        )

    def change_team(self, team, expect=None, **fields):
        return self.organizer.patch(f"{self.path}/teams/{team.id}", expect, json=fields).json()

    def baseline(self, kind="katz", **fields):
        files = {"training": TRAINING.encode()}
        added = self.organizer.post(f"{self.path}/baselines", data={"kind": kind, **fields}, files=files).json()
        self.server.work()
        return added

    def rule(self, verb, submission, expect=None, **fields):
        """Disqualify or restore."""
        path = f"/submissions/{submission['id']}/{verb}"
        return self.organizer.post(path, expect, json={"reason": "a reason"} | fields).json()

    def board(self, **query):
        return self.organizer.get(f"{self.path}/leaderboard", params=query).json()["rows"]

    def finals(self):
        return self.organizer.get(f"{self.path}/finals").json()

    def rescore(self, submission, expect=None):
        return self.organizer.post(f"/submissions/{submission['id']}/rescore", expect).json()

    def window_ranks(self, submission):
        """Each ranked window's rank, and whether it is censored."""
        lines = self.organizer.get(f"/submissions/{submission['id']}/windows.csv").text.splitlines()
        return {
            int(row["id"]): (float(row["rank"]), row["censored"].lower() == "true") for row in csv.DictReader(lines)
        }

    def audit(self):
        return [
            (event["action"], event["subject"]) for event in self.organizer.get(f"{self.path}/audit?limit=9999").json()
        ]

    def bets(self, order=2, rank_only=False):
        """A real model's lists."""
        records = []
        for item in self.items:
            distribution = model(order).distribution(item["context"])[:-1]
            best = sorted(range(len(VOCABULARY)), key=lambda word: -distribution[word])[:20]
            record = {"id": item["id"], "words": [VOCABULARY.words[word] for word in best]}
            records.append(
                record if rank_only else record | {"bets": (distribution[best] / distribution.sum()).tolist()}
            )
        return json_lines(records)

    def oracle(self, bet, noise=0.0, seed=0):
        """Lists that bet `bet` on each answer, so that PP_Sh is 1 / bet."""
        factors = [1 + noise * (-1) ** item for item in self.answers]
        random.Random(seed).shuffle(factors)
        words = [word if word in VOCABULARY.ids else "<unk>" for word in self.answers.values()]
        lists = zip(self.answers, words, factors, strict=True)
        return json_lines({"id": item, "words": [word], "bets": [bet * factor]} for item, word, factor in lists)


class Series:
    def __init__(self, server, slug="news", **fields):
        self.server, self.organizer, self.slug, self.path = server, server.organizer, slug, f"/series/{slug}"
        self.organizer.post("/series", 201, json={"slug": slug, "title": "The news"} | fields)

    def round(self, slug, *arguments, **settings):
        return Campaign(self.server, slug, *arguments, series=self.slug, **settings)

    def team(self, name="lab", **fields):
        """Call it with a round, to get the team there."""
        created = self.organizer.post(f"{self.path}/teams", 201, json={"name": name, **fields}).json()
        return lambda campaign: Team(campaign, created)

    def board(self, caller=None):
        return (caller or self.organizer).get(f"{self.path}/leaderboard").json()


class Team(Caller):
    def __init__(self, campaign, created):
        super().__init__(campaign.server.http, created["token"])
        self.campaign, self.id = campaign, created["id"]

    def submit(self, content=None, name="system", expect=202, headers=None, **query):
        content = self.campaign.bets() if content is None else content
        path = f"{self.campaign.path}/submissions"
        return self.post(path, expect, params={"name": name, **query}, content=content, headers=headers).json()

    def register(self, url, name="service", expect=202, **fields):
        return self.post(f"{self.campaign.path}/endpoints", expect, json={"name": name, "url": url, **fields}).json()

    def show(self, submission):
        return self.get(f"/submissions/{submission['id']}").json()

    def finished(self, submission):
        self.campaign.server.work()
        return self.show(submission)

    def scored(self, content=None, name="system", **query):
        submission = self.finished(self.submit(content, name, **query))
        assert submission["status"] == "scored", submission["error"]
        return submission

    def live(self, service, name="service", **fields):
        submission = self.finished(self.register(service.url, name, **fields))
        assert submission["status"] == "scored", submission["error"]
        return submission

    def pin(self, submission, expect=None):
        path = f"{self.campaign.path}/systems/{submission['system']}/pin"
        return self.put(path, expect, json={"submission_id": submission["id"]})

    def start_final_run(self, expect=202, **body):
        return self.post(f"{self.campaign.path}/team/final-run", expect, json=body).json()

    def mend(self, submission, expect=None, **body):
        return self.put(f"/submissions/{submission['id']}/service", expect, json=body).json()

    def withdraw(self, submission, expect=None):
        return self.post(f"/submissions/{submission['id']}/withdraw", expect).json()

    def describe(self, system, expect=None, **facts):
        return self.patch(f"{self.campaign.path}/systems/{system}/facts", expect, json=facts).json()

    def usage(self):
        return self.get(f"{self.campaign.path}/team").json()["usage"]
