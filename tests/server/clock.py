"""The server's clock, which a test can move forward. It keeps running, so that events stay in order."""

from datetime import UTC, datetime, timedelta

from wordbet.server.foundation import database


class Clock:
    def __init__(self, monkeypatch):
        self.offset = timedelta()
        clock = self

        class Shifted(datetime):
            @classmethod
            def now(cls, tz=None):
                return datetime.now(tz) + clock.offset

        monkeypatch.setattr(database, "datetime", Shifted)

    def now(self):
        return datetime.now(UTC) + self.offset

    def advance(self, **span):
        self.offset += timedelta(**span)

    def after(self, **span):
        """Write the moment that is this far from now."""
        return (self.now() + timedelta(**span)).isoformat()
