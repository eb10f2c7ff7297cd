"""The Python client of the REST API."""

from wordbet.client.api import Client
from wordbet.client.http import ServerError

__all__ = ["Client", "ServerError"]
