"""`wordbet campaign preview`."""

from wordbet.cli.options import AsJson
from wordbet.cli.organizers import Slug, campaign
from wordbet.cli.output import note, print_json, print_result, print_table, warn
from wordbet.cli.remote import Server, Token, path_of_either, request

_FIGURES = ("sentences", "repeated_sentences", "words", "vocabulary_size", "unknown_rate")


@campaign.command()
def preview(slug: Slug, server: Server = None, token: Token = None, as_json: AsJson = False) -> None:
    """Show some items with their secret answers, the rate of unknown words, and any warnings."""
    reply = request(server, token, "GET", path_of_either(slug, None, "preview"))
    if as_json:
        print_json(reply)
        return
    items = ([item["id"], " ".join(item["context"]), item["answer"]] for item in reply["items"])
    print_table(["id", "context", "answer"], items)
    print_result({name: reply[name] for name in _FIGURES}, as_json=False)
    for reading in reply.get("recognised", []):
        note(reading)
    warn(reply["warnings"])
