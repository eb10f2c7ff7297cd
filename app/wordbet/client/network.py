"""The way to a server: through which proxy, and trusting which certificates."""

import os
import ssl
from ipaddress import ip_address, ip_network
from urllib.parse import SplitResult, urlsplit
from urllib.request import getproxies

import httpx

from wordbet.base.errors import WordbetError

_DEFAULT_PORTS = {"http": 80, "https": 443}


def open_http(server: str, headers: dict[str, str]) -> httpx.Client:
    """Return a client for the server's API. httpx's own reading of the environment fails on common settings."""
    proxy = proxy_for(server)
    try:
        return httpx.Client(
            base_url=f"{server}/api/v1",
            headers=headers,
            timeout=httpx.Timeout(600, connect=10),
            trust_env=False,
            proxy=httpx.Proxy(proxy, ssl_context=_trust() if proxy.startswith("https:") else None) if proxy else None,
            # Loading certificates takes a while, and plain HTTP needs none.
            verify=_trust() if server.startswith("https:") else ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT),
        )
    except ImportError:
        raise WordbetError("A SOCKS proxy needs `pip install socksio`. Or put the server in NO_PROXY.") from None
    except (ValueError, httpx.InvalidURL):
        # Not the URL itself: it may hold a password.
        wrong = "HTTP_PROXY, HTTPS_PROXY or ALL_PROXY is not a URL such as http://proxy:3128" if proxy else None
        raise WordbetError(f"{wrong or f'The server {server!r} is not a valid URL'}.") from None


def proxy_for(server: str) -> str | None:
    """Return the proxy that the environment names for this URL. This machine is always reached directly."""
    try:
        parts = urlsplit(server)
        port = parts.port or _DEFAULT_PORTS[parts.scheme]
    except ValueError:
        raise WordbetError(f"The server {server!r} is not a valid URL.") from None
    proxies = getproxies()
    proxy = proxies.get(parts.scheme) or proxies.get("all")
    exceptions = ["localhost", "127.0.0.0/8", "::1", *proxies.get("no", "").replace(",", " ").split()]
    if not proxy or any(_is_excepted(parts, port, each) for each in exceptions):
        return None
    return proxy if "://" in proxy else f"http://{proxy}"


def _is_excepted(server: SplitResult, port: int, entry: str) -> bool:
    """An entry of NO_PROXY is *, a network, or an address or a domain with or without a port."""
    host = (server.hostname or "").rstrip(".")
    name = entry.lower().rpartition("://")[2]
    if name == "*":
        return True
    has_port = name.count(":") == 1 or "]:" in name
    if has_port:
        name, _, its_port = name.rpartition(":")
        if its_port != str(port):
            return False
    try:
        return ip_address(host) in ip_network(name.strip("[]"), strict=False)
    except ValueError:
        domain = name.lstrip("*").strip(".")
        return host == domain or host.endswith(f".{domain}")


def _trust() -> ssl.SSLContext:
    """The system's store, which has an institution's own authority. A bare container has none, so certifi's too."""
    import certifi
    import truststore

    context = truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    file = os.environ.get("SSL_CERT_FILE")
    try:
        context.load_verify_locations(file or certifi.where(), os.environ.get("SSL_CERT_DIR") or None)
    except OSError as error:
        raise WordbetError(f"SSL_CERT_FILE names {file}, which holds no certificates: {error}.") from None
    return context
