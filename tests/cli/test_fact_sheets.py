from wordbet.cli.fact_sheets import facts_of
from wordbet.server.subjects.teams.fact_sheets import COMMON_FACTS


def test_the_terminal_knows_every_fact_that_the_server_asks_for():
    body = facts_of([f"{name}=some text" for name in [*COMMON_FACTS, "track"]])
    assert body == dict.fromkeys(COMMON_FACTS, "some text") | {"answers": {"track": "some text"}}
