"""Which addresses a worker may connect to."""

import ipaddress
import re
import socket
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from urllib.parse import quote, urlsplit

from wordbet.base.errors import WordbetError

Address = ipaddress.IPv4Address | ipaddress.IPv6Address
# A host's name -> its addresses, as text
Resolver = Callable[[str], Sequence[str]]

# IPv6 networks whose last four bytes are an IPv4 address, to which a gateway may pass the connection.
_CARRIERS = [ipaddress.ip_network(network) for network in ("::ffff:0:0/96", "64:ff9b::/96")]
_PUBLIC_IPV6 = ipaddress.ip_network("2000::/3")
# Not public, though older Pythons take most of it to be.
_PROTOCOL_ASSIGNMENTS = ipaddress.ip_network("192.0.0.0/24")


class ServiceError(WordbetError):
    """A bet service cannot be used. The message never holds its secret, an answer, or its own text unfiltered."""


class UnresolvedHostError(ServiceError):
    """A service's host name has no address, perhaps only for the moment."""


@dataclass(frozen=True)
class ServiceUrl:
    secure: bool
    host: str
    port: int
    path: str

    @classmethod
    def parse(cls, url: str) -> "ServiceUrl":
        """Split a URL into its parts. Raise ServiceError unless it is a plain HTTP or HTTPS one."""
        try:
            parts = urlsplit(url.strip())
            host = (parts.hostname or "").encode("idna").decode()
            port = parts.port
            path = quote(parts.path.rstrip("/"), safe="/%:@+,=~")
        except ValueError:
            raise ServiceError("The service's URL has no valid host and port.") from None
        is_plain_host = re.fullmatch(r"[\w.:-]+", host, re.ASCII)
        if parts.scheme not in ("http", "https") or not is_plain_host or port == 0:
            raise ServiceError("The service's URL must look like https://HOST[:PORT][/PATH], or the same with http.")
        if "@" in parts.netloc or parts.query or parts.fragment:
            raise ServiceError(
                "The service's URL may hold no user, password, query or fragment. Give a secret instead."
            )
        secure = parts.scheme == "https"
        default_port = 443 if secure else 80
        return cls(secure, host, port or default_port, path)


def system_resolver(host: str) -> list[str]:
    """Return the addresses that the operating system finds for a host's name."""
    found = socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)
    return [str(socket_address[0]) for *_, socket_address in found]


class AddressPolicy:
    """Allows public addresses, and those of the networks in `allowed`."""

    def __init__(self, allowed: Sequence[str] = (), resolver: Resolver = system_resolver) -> None:
        try:
            self._allowed = [ipaddress.ip_network(text.strip(), strict=False) for text in allowed if text.strip()]
        except ValueError as error:
            raise WordbetError(f"WORDBET_ENDPOINT_ALLOW lists networks, such as 10.0.0.0/8: {error}.") from None
        self._resolver = resolver

    def check(self, url: str) -> list[str]:
        """Return the host's addresses, if every one is allowed. Connect to these, and never to the name."""
        return self.check_host(ServiceUrl.parse(url).host)

    def check_host(self, host: str) -> list[str]:
        """Do as `check`, for a host's name or address."""
        addresses = self._resolve(host)
        if not all(map(self._allows, addresses)):
            raise ServiceError(
                "The service's host has a loopback, private or link-local address. "
                "The organizer can allow its network with WORDBET_ENDPOINT_ALLOW."
            )
        return list(dict.fromkeys(map(str, addresses)))

    def _resolve(self, host: str) -> list[Address]:
        try:
            return [ipaddress.ip_address(host)]
        except ValueError:
            pass
        try:
            addresses = [ipaddress.ip_address(address) for address in self._resolver(host)]
        except (OSError, ValueError):
            addresses = []
        if not addresses:
            raise UnresolvedHostError("The service's host name does not resolve.")
        return addresses

    def _allows(self, address: Address) -> bool:
        if any(address in network for network in self._allowed):
            return True
        if isinstance(address, ipaddress.IPv6Address):
            if any(address in network for network in _CARRIERS):
                carried = ipaddress.IPv4Address(address.packed[-4:])
                return self._allows(carried)
            if address not in _PUBLIC_IPV6 or address.sixtofour or address.teredo:
                return False
        elif address in _PROTOCOL_ASSIGNMENTS:
            return False
        return address.is_global and not address.is_multicast


# For a user's own commands, which may reach whatever the user can.
ANY_ADDRESS = AddressPolicy(["0.0.0.0/0", "::/0"])
