"""The server's settings, from WORDBET_* variables. docs/operations.md describes each."""

from ipaddress import ip_network
from pathlib import Path
from urllib.parse import unquote, urlsplit

from pydantic import Field, NonNegativeInt, PositiveFloat, PositiveInt, ValidationError, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from wordbet.base.errors import WordbetError, describe_invalid
from wordbet.server.foundation.email_addresses import addresses_in

_GIB = 2**30


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="WORDBET_", env_ignore_empty=True)

    data_dir: Path = Path("campaign_data")
    database_url: str | None = None
    storage_url: str | None = None
    broker_url: str | None = None
    endpoint_allow: str = ""
    public_url: str | None = None
    smtp_url: str | None = Field(None, repr=False)
    mail_from: str | None = None
    trusted_proxies: str = "127.0.0.1,::1"
    workers: PositiveInt = 2
    long_workers: PositiveInt = 6
    job_silence_seconds: PositiveFloat = 40
    job_limit_seconds: PositiveFloat = 4 * 3600
    upload_bytes: PositiveInt = 32 * _GIB
    text_bytes: PositiveInt = _GIB
    upload_expiry_seconds: PositiveFloat = 24 * 3600
    requests_per_minute: NonNegativeInt = 12_000

    @field_validator("endpoint_allow")
    @classmethod
    def _check_networks(cls, networks: str) -> str:
        for network in _split(networks):
            ip_network(network, strict=False)
        return networks

    @field_validator("public_url")
    @classmethod
    def _check_origin(cls, url: str | None) -> str | None:
        if url is None:
            return None
        parts = urlsplit(url)
        if parts.scheme not in ("http", "https") or not parts.netloc or parts.path.strip("/"):
            raise ValueError("give a scheme and a host, without a path, such as https://wordbet.example.org")
        return f"{parts.scheme}://{parts.netloc}"

    @field_validator("smtp_url")
    @classmethod
    def _check_mail_server(cls, url: str | None) -> str | None:
        if url is not None and not _is_smtp_url(url):
            # Not the URL itself: it may hold a password.
            raise ValueError("write smtp://host:port or smtps://user:password@host, with the password percent-encoded")
        account, _, _ = urlsplit(url or "").netloc.rpartition("@")
        if not unquote(account).isascii():
            # A limit of smtplib.
            raise ValueError("the user and the password may have only ASCII characters")
        return url

    @field_validator("mail_from")
    @classmethod
    def _check_sender(cls, sender: str | None) -> str | None:
        if sender is not None and len(addresses_in(sender)) != 1:
            raise ValueError("give one address, such as wordbet@example.org")
        return sender

    @property
    def sender(self) -> str:
        """The address that mail comes from."""
        host = urlsplit(self.public_url or "").hostname
        [address, *_] = addresses_in(f"{self.mail_from or ''} wordbet@{host or 'localhost'} wordbet@localhost")
        return address

    @property
    def allowed_networks(self) -> list[str]:
        return _split(self.endpoint_allow)

    @property
    def beat_seconds(self) -> float:
        """How often heartbeats and sweeps happen."""
        return min(1.0, self.job_silence_seconds / 8)

    @property
    def scratch_seconds(self) -> float:
        """How long an untouched scratch folder may still be in use."""
        return max(self.upload_expiry_seconds, self.job_limit_seconds)


def read_settings() -> Settings:
    try:
        return Settings()
    except ValidationError as error:
        raise WordbetError(f"A WORDBET_* variable is wrong: {describe_invalid(error)}") from None


def _is_smtp_url(url: str) -> bool:
    try:
        parts = urlsplit(url)
        host = (parts.hostname or "").encode("idna")
        has_server = bool(host) and parts.port != 0
    except ValueError:
        return False
    has_more = parts.path.strip("/") or parts.query or parts.fragment
    return parts.scheme in ("smtp", "smtps") and has_server and not has_more


def _split(networks: str) -> list[str]:
    return [network.strip() for network in networks.split(",") if network.strip()]
