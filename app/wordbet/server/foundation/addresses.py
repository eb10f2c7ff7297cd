"""E-mail addresses, as users write them."""

import re
from typing import Annotated

from pydantic import AfterValidator

from wordbet.server.foundation.names import Remark

# Stricter than the standard, so that an address can stand in a header and in an SMTP command as it is.
_ADDRESS = re.compile(r"(?<![\w.+'=-])([A-Za-z0-9_][A-Za-z0-9_.+'=-]{0,63})@([\w-]+(?:\.[\w-]+)*)")
_MOST_IN_A_CONTACT = 5


def addresses_in(contact: str) -> list[str]:
    """Return the first few addresses in a text such as "Ada <ada@example.org>, lab@example.org"."""
    found: dict[str, str] = {}
    for mailbox, domain in _ADDRESS.findall(contact):
        try:
            address = f"{mailbox}@{domain.encode('idna').decode()}"
        except UnicodeError:
            continue
        found.setdefault(address.lower(), address)
    return list(found.values())[:_MOST_IN_A_CONTACT]


def _one_address(text: str) -> str:
    if text and not (_ADDRESS.fullmatch(text) and addresses_in(text)):
        raise ValueError("is not an e-mail address such as name@example.org")
    return text


# Or empty, for none.
Address = Annotated[Remark, AfterValidator(_one_address)]
