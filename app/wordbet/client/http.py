"""HTTP requests to a Wordbet server: its refusals as errors, retries, proxies and certificates."""

import os
import shutil
import ssl
import time
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from ipaddress import ip_address, ip_network
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from urllib.parse import SplitResult, urlsplit
from urllib.request import getproxies

import httpx

from wordbet.base.errors import WordbetError
from wordbet.base.files import replacing
from wordbet.base.notices import notify
from wordbet.client.downloads import BrokenDownload, Download, file_name_of

DEFAULT_SERVER = "http://127.0.0.1:8000"
_PASSING = (408, 502, 503, 504, 507)
_OUT_OF_RANGE = 416
_TOO_MANY = 429
_PROBLEM = "application/problem+json"
_FIRST_PAUSE = 0.25
_LONGEST_PAUSE = 5
# A server of 0.1.0 does not name itself. Each of its replies has one of these as its Content-Security-Policy.
_OLD_POLICIES = (
    "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'; base-uri 'none'",
    "default-src 'none'; style-src 'unsafe-inline'",
)
_DEFAULT_PORTS = {"http": 80, "https": 443}


class ServerError(WordbetError):
    """The server refused, or with `status` None could not be reached. `retry_after` is the seconds to wait, if told."""

    def __init__(
        self, message: str, status: int | None = None, retry_after: float | None = None, *, is_wordbets: bool = True
    ) -> None:
        super().__init__(message)
        self.status = status
        self.retry_after = retry_after
        self._is_wordbets = is_wordbets

    @property
    def may_pass(self) -> bool:
        """Return whether this is an outage. Wordbet's own 500 is none: the same request would only fail again."""
        if self.status is None or self.status in _PASSING:
            return True
        if self.status == _TOO_MANY:
            # A quota that is spent for good is a 429 too, but one that names no time.
            return self.retry_after is not None
        # Proxies have codes of their own, such as 520 to 524, for a server that is away.
        return self.status >= 500 and not self._is_wordbets


class Backoff:
    """The pauses between tries. Its seconds count from the first failure since the last progress."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._deadline: float | None = None
        self._pause = _FIRST_PAUSE

    def renew(self) -> None:
        self._deadline = None
        self._pause = _FIRST_PAUSE

    def next_pause(self, at_least: float = 0) -> float | None:
        """Return the seconds to wait after a failure, or None if it is time to give up."""
        seconds = max(self._pause, at_least)
        self._pause = min(2 * self._pause, _LONGEST_PAUSE)
        return seconds if self.lasts(seconds) else None

    def lasts(self, seconds: float) -> bool:
        """Note a failure, and return whether so many seconds are left."""
        now = time.monotonic()
        if self._deadline is None:
            self._deadline = now + self._seconds
        return now + seconds <= self._deadline


class Connection:
    def __init__(self, server: str | None, token: str | None, patience: float) -> None:
        self.server = (server or os.environ.get("WORDBET_SERVER") or DEFAULT_SERVER).strip().rstrip("/")
        token = (token or os.environ.get("WORDBET_TOKEN") or "").strip()
        if not self.server.startswith(("http://", "https://")):
            raise WordbetError(f"The server must be a URL such as {DEFAULT_SERVER}, not {self.server!r}.")
        if not (token.isascii() and token.isprintable()):
            raise WordbetError("The token has characters that no token has. Copy it again.")
        self.patience = patience
        self._has_token = bool(token)
        self._has_answered = False
        self.http = open_http(self.server, {"Authorization": f"Bearer {token}"} if token else {})

    def forget_token(self) -> None:
        self.http.headers.pop("Authorization", None)
        self._has_token = False

    def save(self, path: str, out: Path, **options: Any) -> Path:
        """Download to a file, which is replaced only once the whole reply has come, and return it.

        If `out` is a folder, the file gets the name that the server gives it.
        """
        if out.is_dir():
            return self._save_in(out, path, options)
        with replacing(out) as target:
            if target != out:
                self.patiently("GET", path, into=target, **options)
                return out
            # A pipe cannot take back the part that a broken try has written.
            with TemporaryDirectory() as folder:
                self.patiently("GET", path, into=Path(folder, "reply"), **options)
                with Path(folder, "reply").open("rb") as whole, out.open("wb") as pipe:
                    shutil.copyfileobj(whole, pipe)
        return out

    def _save_in(self, folder: Path, path: str, options: dict[str, Any]) -> Path:
        with TemporaryDirectory(prefix=".", dir=folder) as scratch:
            reply = Path(scratch, "reply")
            response = self.patiently("GET", path, into=reply, **options)
            return reply.replace(folder / file_name_of(response))

    def once(self, method: str, path: str, *, into: Path | None = None, **options: Any) -> httpx.Response:
        """With `into`, a successful reply's body is written there instead of kept in memory."""
        return self._try(method, path, Download(into) if into else None, options)

    def patiently(self, method: str, path: str, **options: Any) -> httpx.Response:
        """For requests that are safe to repeat: wait out a restart. A server that never answered is a wrong URL.

        A download `into` a file goes on from where it broke, for as long as it gets further.
        """
        into = options.pop("into", None)
        download = Download(into) if into else None
        backoff = Backoff(self.patience)
        furthest = 0
        has_failed = False
        while True:
            try:
                response = self._try(method, path, download, options)
            except ServerError as error:
                if download and download.furthest > furthest:
                    furthest = download.furthest
                    backoff.renew()
                told = error.retry_after if error.status == _TOO_MANY else None
                seconds = backoff.next_pause(told or 0)
                if not (error.may_pass and self._has_answered) or seconds is None:
                    raise
                if not has_failed:
                    notify(f"{str(error).rstrip('.')}. Trying again.")
            else:
                if has_failed:
                    notify("The server answers again.")
                return response
            has_failed = True
            time.sleep(seconds)

    def _try(self, method: str, path: str, download: Download | None, options: dict[str, Any]) -> httpx.Response:
        resuming = download.headers() if download else {}
        headers = httpx.Headers(options.get("headers"))
        headers.update(resuming)
        options = {**options, "headers": headers}
        try:
            with self.http.stream(method, path, **options) as response:
                if download and resuming and response.status_code == _OUT_OF_RANGE:
                    download.forget()
                    raise BrokenDownload("the file has changed")
                self._require_success(response)
                if download:
                    download.receive(response)
                else:
                    response.read()
        except (httpx.TransportError, httpx.DecodingError, httpx.InvalidURL, BrokenDownload) as error:
            raise ServerError(f"Cannot reach the server {self.server} (WORDBET_SERVER): {error}") from None
        return response

    def _require_success(self, response: httpx.Response) -> None:
        status = response.status_code
        if not response.is_success:
            self._has_answered = True
            raise ServerError(
                self._explain(response), status, _retry_after(response), is_wordbets=_is_wordbets(response)
            )
        if not _is_wordbets(response):
            raise ServerError(
                f"{self.server} answered, but not as a Wordbet server does. Check WORDBET_SERVER: it must have the "
                "very host name that the organizers gave. A proxy or a sign-in page may also be in the way.",
                status,
            )
        self._has_answered = True

    def _explain(self, response: httpx.Response) -> str:
        if response.has_redirect_location:
            # It is not followed: the token must go to no other place than the one that was given.
            target = str(response.url.join(response.headers["location"]).copy_with(query=None)).partition("/api/v1")[0]
            return f"{self.server} redirects to {target}. If that is the server, make it your WORDBET_SERVER."
        if response.status_code == 401 and not self._has_token:
            return "This needs a token: set WORDBET_TOKEN, or pass --token."
        if _is_wordbets(response) and response.headers.get("content-type") == _PROBLEM and response.read():
            return response.json()["detail"]
        status = f"{response.status_code} {response.reason_phrase}".strip()
        return f"{self.server} answered {status}."


def _is_wordbets(response: httpx.Response) -> bool:
    policy = response.headers.get("content-security-policy", "")
    return "wordbet-version" in response.headers or any(old in policy for old in _OLD_POLICIES)


def _retry_after(response: httpx.Response) -> float | None:
    """Return the seconds that the reply asks for. A proxy that names none means a short while."""
    told = response.headers.get("retry-after", "").strip()
    if told.isascii() and told.isdigit():
        return float(told)
    try:
        return (parsedate_to_datetime(told).astimezone(UTC) - datetime.now(UTC)).total_seconds()
    except ValueError:
        return None if _is_wordbets(response) else 0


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
