import json
import logging
import time

from wordbet.server.api import leaderboard
from wordbet.server.foundation.logs import configure_logs


def test_errors_are_problem_documents(server):
    campaign = server.campaign()
    for reply in [
        server.visitor.get("/nowhere", 404),
        server.visitor.get("/organizers", 401),
        server.visitor.get("/campaigns/a%00b", 400),
        server.visitor.put("/campaigns", 405),
        server.organizer.post(f"{campaign.path}/teams", 422, json={"name": "a\nb"}),
    ]:
        assert reply.headers["content-type"] == "application/problem+json"
        assert reply.json()["status"] == reply.status_code and reply.json()["detail"] and reply.json()["title"]


def test_an_unexpected_error_shows_its_text_to_nobody(server, monkeypatch, capsys):
    campaign = server.campaign()
    monkeypatch.setattr(leaderboard, "board_for", lambda *_, **__: {}["the answer"])
    monkeypatch.setattr(logging.root, "handlers", [])
    configure_logs(logging.INFO)
    reply = server.visitor.get(f"{campaign.path}/leaderboard?token=hidden", 500)
    log = capsys.readouterr().err
    failure, request = map(json.loads, log.splitlines())
    assert failure["error"] == "KeyError" and failure["stack"] and request["status"] == 500
    assert "the answer" not in reply.text + log and "hidden" not in log


def test_bodies_past_their_limit_are_refused(new_server, setup):
    server = new_server(setup, upload_bytes=1000)
    team = server.campaign().team()
    assert "1,000 bytes" in team.submit(b"x" * 1001, expect=413)["detail"]
    team.submit(iter([b"x" * 600] * 2), expect=413)
    server.visitor.post("/session", 413, content=b" " * 2**21, headers={"Content-Type": "application/json"})
    assert team.usage()["total"] == 0 and list(server.site.files.scratch_root.iterdir()) == []


def test_the_request_rate_is_limited_for_each_address(new_server, monkeypatch):
    server = new_server("one-machine", requests_per_minute=3)
    monkeypatch.setattr(time, "time", lambda: 6010.0)
    replies = [server.http.get("/healthz") for _ in range(4)]
    assert [reply.status_code for reply in replies] == [200, 200, 200, 429] and replies[3].headers[
        "retry-after"
    ] == "50"
    assert server.browser(client=("another", 1)).get("/healthz").status_code == 200
    monkeypatch.setattr(time, "time", lambda: 6061.0)
    assert server.http.get("/healthz").status_code == 200


def test_sign_in_returns_only_to_this_site(new_server):
    visitor = new_server("one-machine").visitor
    assert 'data-then="/organizers"' in visitor.page("/sign-in?next=/organizers")
    for elsewhere in ("//example.org", "/\\example.org", "/%09/example.org", "javascript:example.org"):
        assert "example.org" not in visitor.page(f"/sign-in?next={elsewhere}")


def test_every_operation_is_described(new_server):
    description = new_server("one-machine").http.get("/openapi.json").json()
    for path, operations in description["paths"].items():
        for method, operation in operations.items():
            success = next(reply for status, reply in operation["responses"].items() if status.startswith("2"))
            assert operation["description"] and "4XX" in operation["responses"], (method, path)
            assert all(content["schema"] for content in success.get("content", {}).values()), (method, path)
