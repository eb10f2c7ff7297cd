"""Write the cluster's .env: random secrets once, and the WORDBET_* settings of this and every earlier run.

It runs before anything is installed, so it needs only Python.
"""

import os
import secrets
import sys
from pathlib import Path
from urllib.parse import urlsplit

_SECRETS = ("POSTGRES_PASSWORD", "REDIS_PASSWORD", "S3_SECRET_KEY")
_SETTINGS = ("WORDBET_PUBLIC_URL", "WORDBET_ENDPOINT_ALLOW", "WORDBET_SMTP_URL", "WORDBET_MAIL_FROM")
_PUBLISHED_PORTS = {"http": 80, "https": 443}


def main() -> None:
    path = Path(".env")
    lines = path.read_text().splitlines() if path.exists() else []
    stored = {name.strip(): value.strip().strip("'\"") for name, _, value in (line.partition("=") for line in lines)}
    changes = {name: secrets.token_hex(24) for name in _SECRETS if name not in stored}
    changes |= {name: os.environ[name] for name in _SETTINGS if name in os.environ}
    # Under a name of its own, since Compose would prefer the shell's WORDBET_PUBLIC_URL as it was typed.
    changes["PROXY_SITE"] = site_of((stored | changes).get("WORDBET_PUBLIC_URL") or "http://localhost")
    kept = [line for line in lines if line.partition("=")[0].strip() not in changes]
    # In single quotes, Compose expands nothing.
    added = [f"{name}='{value}'" for name, value in changes.items()]
    if any("'" in value or "\n" in value for value in changes.values()):
        sys.exit("A WORDBET_* variable holds a quote or a line break. In a URL, write a quote as %27.")
    scratch = path.with_name(".env.new")
    scratch.touch(mode=0o600)
    scratch.write_text("".join(f"{line}\n" for line in kept + added))
    scratch.replace(path)
    print(f"The cluster serves {changes['PROXY_SITE']}.")


def site_of(url: str) -> str:
    """Return the URL as Caddy takes it, or end with the reason why it cannot be served."""
    parts = urlsplit(url.strip())
    if parts.scheme not in _PUBLISHED_PORTS or not parts.hostname or parts.path.strip("/"):
        sys.exit("WORDBET_PUBLIC_URL needs a scheme and a host, and no path, such as https://wordbet.example.org.")
    host = parts.netloc.removesuffix(f":{_PUBLISHED_PORTS[parts.scheme]}")
    if ":" in host.rpartition("]")[2]:
        sys.exit("The cluster publishes only port 443 for https and port 80 for http. Leave the port out of the URL.")
    return f"{parts.scheme}://{host}"


if __name__ == "__main__":
    main()
