"""E-mail addresses, as users write them. An address is taken whole or not at all, since a part is somebody else's."""

import re
from typing import Annotated

import email_validator
from pydantic import AfterValidator

from wordbet.server.foundation.names import Remark

# The library's own way to allow localhost, .local and .test, which a mail server on a private network may serve.
email_validator.SPECIAL_USE_DOMAIN_NAMES.clear()

_SEPARATORS = r"""\s<>()\[\],;:"，；：、（）「」【】“”„«»"""
_LINK_OR_CANDIDATE = re.compile(
    rf"""
    \w+://[^\s<>,;]+ | [^{_SEPARATORS}@]*/@[^{_SEPARATORS}]*  # A link, such as medium.com/@ada.
    | (?P<candidate>
        (?: "(?:[^"\\]|\\.)*" | [^{_SEPARATORS}@]* )
        @
        (?: \[[^\]]*\] | [^{_SEPARATORS}/|&?]* )
    )
    [/|&?]?  # No domain has these, so here they part two addresses.
    """,
    re.VERBOSE,
)
_ENDS_OF_SENTENCES = ".!。！？…"
_CLOSING_MARKS = {"'": "'", "‘": "’", "`": "`", "*": "*", "_": "_", "{": "}"}
_MOST_IN_A_CONTACT = 5


def addresses_in(contact: str) -> list[str]:
    """Return, in ASCII, the first few addresses in a text such as "Ada <ada@example.org>, lab@example.org"."""
    return _all_addresses_in(contact)[:_MOST_IN_A_CONTACT]


def contact_warnings(contact: str) -> list[str]:
    """Say where mail will not go as the writer of a contact may expect. An empty one asks for none."""
    if not contact:
        return []
    addresses = _all_addresses_in(contact)
    if not addresses:
        return ["The contact has no e-mail address that mail can be sent to, such as name@example.org."]
    # "@ada" is a name on some chat, and was not meant as an address.
    meant = [each for each in _candidates_in(contact) if not each.startswith("@")]
    warnings = [f"No mail can be sent to {each}, in the contact." for each in meant if ascii_address(each) is None]
    if len(addresses) > _MOST_IN_A_CONTACT:
        warnings.append(f"Only the first {_MOST_IN_A_CONTACT} addresses of the contact get mail.")
    return warnings


def ascii_address(text: str) -> str | None:
    """Return an address of RFC 5322 with its domain in IDNA 2008, or None if the text is not one."""
    try:
        checked = email_validator.validate_email(
            text,
            allow_smtputf8=False,
            allow_quoted_local=True,
            allow_domain_literal=True,
            globally_deliverable=False,
            check_deliverability=False,
        )
    except email_validator.EmailNotValidError:
        return None
    # Some mail programs would decode this as an encoded word, and so write to another address.
    return None if "=?" in checked.local_part else checked.ascii_email


def _all_addresses_in(contact: str) -> list[str]:
    found: dict[str, str] = {}
    for candidate in _candidates_in(contact):
        if address := ascii_address(candidate):
            found.setdefault(address.lower(), address)
    return list(found.values())


def _candidates_in(contact: str) -> list[str]:
    return [_without_punctuation(each) for each in _LINK_OR_CANDIDATE.findall(contact) if each]


def _without_punctuation(candidate: str) -> str:
    """An address may begin with a mark such as ', so that is dropped only if it is closed after the domain."""
    bare = candidate.rstrip(_ENDS_OF_SENTENCES)
    while _CLOSING_MARKS.get(bare[0]) == bare[-1]:
        bare = bare[1:-1]
    return bare.rstrip("".join(_CLOSING_MARKS.values()) + _ENDS_OF_SENTENCES)


def _one_address(text: str) -> str:
    if text and addresses_in(text) != [ascii_address(text)]:
        raise ValueError("is not an e-mail address such as name@example.org, with only ASCII before the @")
    return text


# Or empty, for none.
Address = Annotated[Remark, AfterValidator(_one_address)]
