"""E-mail addresses, as users write them. An address is taken whole or not at all, since a part is somebody else's."""

import re
from typing import Annotated

import email_validator
from pydantic import AfterValidator

from wordbet.text.names import Remark

# The library's own way to allow localhost, .local and .test, which a mail server on a private network may serve.
email_validator.SPECIAL_USE_DOMAIN_NAMES.clear()

_BREAKS = r"\s<>(\[:，；：、（）「」【】“”„«»"
# These others part nothing in the middle of a word before an @: "ada,lovelace@" is one wrong address.
_SEPARATORS = _BREAKS + r',;")\]'
_LINK_OR_CANDIDATE = re.compile(
    rf"""
    \w+://[^\s<>,;]+ | [^{_SEPARATORS}@]*/@[^{_SEPARATORS}]*  # A link, such as medium.com/@ada.
    | (?P<candidate>
        (?:
            [^{_SEPARATORS}@]* "(?:[^"\\]|\\.)*"
            | \{{ [^{{}}@]* \}}  # Several people, as in {{ada, bob}}@uni.example.
            | [^{_SEPARATORS}@] [^{_BREAKS}@]*
        )?
        @
        (?: \[[^\]]*\] | [^{_SEPARATORS}/|&?]* )
    )
    [/|&?]?  # No domain has these, so here they part two addresses.
    """,
    re.VERBOSE,
)
# A word that does not begin the next address, as "bob@", "mailto:" and "bob <" do.
_LOOSE_WORD = rf"[^{_SEPARATORS}@]++(?![@:]| *<)"
# What may be the rest of a mistyped domain, as in "ada@cs.uni,example". After a domain with no dot, any word may be.
_REST_OF_DOMAIN = re.compile(rf"(?:[,;]|\. +| +\.)(?=[a-z]){_LOOSE_WORD}")
_REST_OF_DOTLESS_DOMAIN = re.compile(rf"[\s.,;，/]++{_LOOSE_WORD}")
# What may be the start of a mistyped address, as in "ada. lovelace@" or "r & d@". A number or a capital begins none.
_START_OF_ADDRESS = re.compile(
    r"""
    (?: ^ | [,;:<(\["，；：、（「【“„«] | @\S+\s )  # Where an address would begin, and not a sentence go on.
    \s*
    (?P<start>
        (?:
            \d*[a-z] (?: [^\WA-Z] | ['’.+-] )*
            (?: \s*[.&+] | [_-] )
            \s+
        )+
    )$
    """,
    re.VERBOSE,
)
# Angle brackets hold an address and nothing else.
_START_IN_ANGLE_BRACKETS = re.compile(r"<\s*(?P<start>[^\W\d][^<>@:,;]*\s)$")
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
    warnings = []
    if not addresses:
        warnings.append("The contact has no e-mail address that mail can be sent to, such as name@example.org.")
    # "@ada" is a name on some chat, and was not meant as an address.
    meant = [each for each in _candidates_in(contact) if not each.startswith("@")]
    warnings += [f"No mail can be sent to {each}, in the contact." for each in meant if _address_of(each) is None]
    warnings += [f"The domain of {each} has no dot. Check that it is whole." for each in addresses if _lacks_dot(each)]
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
        if address := _address_of(candidate):
            found.setdefault(address.lower(), address)
    return list(found.values())


def _address_of(candidate: str) -> str | None:
    """RFC 5322 allows braces, but in a contact they stand for several people."""
    is_of_group = candidate.startswith("{") or "}@" in candidate
    return None if is_of_group else ascii_address(candidate)


def _candidates_in(contact: str) -> list[str]:
    """Return what was meant as addresses. Each has all that may belong to it, so a doubtful one is invalid."""
    candidates = []
    for match in _LINK_OR_CANDIDATE.finditer(contact):
        if not match["candidate"]:
            continue
        written = match["candidate"].rstrip(".")
        candidate = _without_punctuation(written)
        rest_of_domain = _REST_OF_DOTLESS_DOMAIN if _lacks_dot(candidate) else _REST_OF_DOMAIN
        rest = rest_of_domain.match(contact, match.start() + len(written))
        if rest:
            candidate = written + rest[0]
        if not candidate.startswith("@"):
            candidate = _doubtful_start(contact[: match.start()]) + candidate
        candidates.append(candidate)
    return candidates


def _doubtful_start(earlier_text: str) -> str:
    """Return the end of the text before an address, if that may be a part of the address."""
    # No start has an @, and to search the whole text for each of many addresses would be slow.
    position = max(earlier_text.rfind("@"), 0)
    for pattern in (_START_IN_ANGLE_BRACKETS, _START_OF_ADDRESS):
        if match := pattern.search(earlier_text, position):
            return match["start"]
    return ""


def _lacks_dot(address: str) -> bool:
    domain = address.rpartition("@")[2].lower()
    return "." not in domain and domain != "localhost" and not domain.startswith("[")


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
