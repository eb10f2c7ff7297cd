"""Markdown as HTML. Raw HTML stays text, and nothing is loaded from another site."""

import re
from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise

from markdown_it import MarkdownIt
from markdown_it.token import Token
from markupsafe import Markup

# Descriptions from before Markdown are plain text, whose lines must stay apart.
_OF_USERS = MarkdownIt("commonmark", {"html": False, "breaks": True}).enable(["table", "strikethrough"])
_OF_MANUAL = MarkdownIt("commonmark", {"html": False}).enable("table")
_LOWEST_HEADING = 6


@lru_cache(maxsize=256)
def users_markdown(text: str, top_heading: int = 2) -> Markup:
    """Render a user's text, with its highest headings at this level of the page."""
    tokens = _OF_USERS.parse(text)
    headings = [token for token in tokens if token.type in ("heading_open", "heading_close")]
    highest = min((int(token.tag[1]) for token in headings), default=top_heading)
    for token in headings:
        token.tag = f"h{min(int(token.tag[1]) - highest + top_heading, _LOWEST_HEADING)}"
    for token in tokens:
        if token.children:
            token.children = list(_with_images_as_links(token.children))
    return _render(_OF_USERS, tokens)


def manual_markdown(text: str) -> Markup:
    """Render a page of the docs, with the anchors that its links expect."""
    tokens = _OF_MANUAL.parse(text)
    for token, following in pairwise(tokens):
        if token.type == "heading_open":
            token.attrSet("id", re.sub(r"[^\w -]", "", following.content.lower()).replace(" ", "-"))
    return _render(_OF_MANUAL, tokens)


def first_paragraph(text: str) -> str:
    """Return it as plain text, for a summary."""
    for token, following in pairwise(_OF_USERS.parse(text)):
        if token.type == "paragraph_open":
            return "".join(" " if "break" in part.type else part.content for part in following.children or [])
    return ""


def _with_images_as_links(parts: list[Token]) -> Iterator[Token]:
    is_in_link = False
    for part in parts:
        is_in_link = part.type == "link_open" or (is_in_link and part.type != "link_close")
        if part.type != "image":
            yield part
            continue
        source = str(part.attrs["src"])
        label = Token("text", "", 0, content=part.content or source)
        if is_in_link:
            yield label
        else:
            yield from (Token("link_open", "a", 1, attrs={"href": source}), label, Token("link_close", "a", -1))


def _render(parser: MarkdownIt, tokens: list[Token]) -> Markup:
    for token in tokens:
        # The pages' policy forbids inline styles.
        if alignment := token.attrs.pop("style", None):
            token.attrSet("class", str(alignment).removeprefix("text-align:"))
        if token.type == "table_open":
            token.attrSet("tabindex", "0")  # It may scroll.
    return Markup(parser.renderer.render(tokens, parser.options, {}))
