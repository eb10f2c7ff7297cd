"""What labs and organizers do most. `request` reaches every other route."""

import json
import time
import uuid
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Self
from urllib.parse import quote

from wordbet.base.progress import report
from wordbet.client.http import Connection
from wordbet.client.uploads import as_one_file, upload

Json = dict[str, Any]


class Client:
    """Defaults come from WORDBET_SERVER and WORDBET_TOKEN. `patience` is the seconds to wait out an outage."""

    def __init__(self, server: str | None = None, token: str | None = None, *, patience: float = 300) -> None:
        self.connection = Connection(server, token, patience)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.connection.http.close()

    def request(self, method: str, path: str, **options: Any) -> Any:
        """Call a route under /api/v1, with httpx's options, and return its JSON or None."""
        send = self.connection.patiently if method in ("GET", "PUT") else self.connection.once
        response = send(method, path, **options)
        return response.json() if response.content else None

    def download(self, campaign: str, name: str, out: str | Path, **query: str) -> Path:
        """Save one of a campaign's files: items, vocabulary, answers, leaderboard.csv, ..."""
        return self.connection.save(campaign_path(campaign, name), Path(out), params=query)

    def submit(
        self,
        campaign: str,
        file: str | Path,
        *,
        name: str,
        scale: str = "probability",
        encoding: str | None = None,
        predicted_perplexity: float | None = None,
    ) -> Json:
        options = {"name": name, "scale": scale, "encoding": encoding, "predicted_perplexity": predicted_perplexity}
        with as_one_file(Path(file)) as path:
            return self.submission(upload(self.connection, campaign_path(campaign, "uploads"), path, options))

    def register(
        self,
        campaign: str,
        url: str,
        *,
        name: str,
        secret: str | None = None,
        predicted_perplexity: float | None = None,
    ) -> Json:
        body = {"name": name, "url": url, "secret": secret, "predicted_perplexity": predicted_perplexity}
        headers = {"Idempotency-Key": str(uuid.uuid4())}
        return self.connection.patiently(
            "POST", campaign_path(campaign, "endpoints"), json=body, headers=headers
        ).json()

    def submission(self, submission_id: str) -> Json:
        return self.request("GET", submission_path(submission_id))

    def wait(self, submission_id: str) -> Json:
        """Return the submission once it is scored, failed or cancelled."""
        pause = 0.1
        while (submission := self.submission(submission_id))["busy"]:
            report("Scoring", min(submission["progress"], 0.99), 1)
            time.sleep(pause)
            pause = min(1.3 * pause, 2)
        report("Scoring", 1, 1)
        return submission

    def leaderboard(self, campaign: str, **query: str) -> Json:
        return self.request("GET", campaign_path(campaign, "leaderboard"), params=query)

    def create_campaign(
        self,
        slug: str,
        corpus: str | Path | None = None,
        *,
        vocabulary: str | Path | None = None,
        training: str | Path | None = None,
        settings: Json | None = None,
        ask_first: bool = False,
        series: str | None = None,
        items: str | Path | None = None,
        answers: str | Path | None = None,
    ) -> Json:
        """Create a draft from a test text, or from your own `items` and `answers`; with `series`, as its next round."""
        files = {"corpus": corpus, "items": items, "answers": answers, "vocabulary": vocabulary, "training": training}
        fields = {"slug": slug, "settings": json.dumps(settings or {})} | ({"series": series} if series else {})
        return self._post_form("/campaigns?ask_first=true" if ask_first else "/campaigns", fields, files)

    def replace_texts(
        self,
        campaign: str,
        corpus: str | Path | None = None,
        *,
        items: str | Path | None = None,
        answers: str | Path | None = None,
        vocabulary: str | Path | None = None,
        training: str | Path | None = None,
        settings: Json | None = None,
        ask_first: bool = False,
    ) -> Json:
        """Replace some of a draft's files, perhaps with some settings, and draw its items again."""
        files = {"corpus": corpus, "items": items, "answers": answers, "vocabulary": vocabulary, "training": training}
        path = campaign_path(campaign, "texts?ask_first=true" if ask_first else "texts")
        return self._post_form(path, {"settings": json.dumps(settings or {})}, files)

    def add_team(self, campaign: str, name: str) -> Json:
        return self.request("POST", campaign_path(campaign, "teams"), json={"name": name})

    def add_baseline(
        self,
        campaign: str,
        kind: str,
        *,
        training: str | Path | None = None,
        name: str | None = None,
        options: Json | None = None,
        windows: bool = True,
    ) -> Json:
        fields = {
            "kind": kind,
            "name": name or "",
            "options": json.dumps(options or {}),
            "windows": json.dumps(windows),
        }
        return self._post_form(campaign_path(campaign, "baselines"), fields, {"training": training})

    def _post_form(self, path: str, fields: dict[str, str], files: dict[str, str | Path | None]) -> Json:
        with ExitStack() as stack:
            paths = {field: stack.enter_context(as_one_file(Path(file))) for field, file in files.items() if file}
            opened = {field: stack.enter_context(file.open("rb")) for field, file in paths.items()}
            return self.request("POST", path, data=fields, files=opened)


def game_of(campaign: Json) -> str:
    """A server of 0.2.0 has only one, and does not name it."""
    return campaign["settings"].get("game", "words")


def campaign_path(campaign: str, rest: str = "") -> str:
    return f"/campaigns/{quote(campaign, safe='')}/{rest}".rstrip("/")


def series_path(series: str, rest: str = "") -> str:
    return f"/series/{quote(series, safe='')}/{rest}".rstrip("/")


def submission_path(submission_id: str, rest: str = "") -> str:
    return f"/submissions/{quote(submission_id, safe='')}/{rest}".rstrip("/")


def system_path(name: str, rest: str) -> str:
    return f"systems/{path_segment(name)}/{rest}"


def path_segment(text: str) -> str:
    """Dots are escaped too, or ".." would climb out of the path."""
    return quote(text, safe="").replace(".", "%2E")
