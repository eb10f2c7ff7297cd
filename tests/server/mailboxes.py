"""A real mail server on loopback, which a test can stop, or have refuse."""

from email import message_from_bytes, policy

import pytest

from tests.server.services import free_port


class Mailbox:
    def __init__(self, **options):
        self.port = free_port()
        self.url = f"smtp://127.0.0.1:{self.port}"
        self.options = options
        self.messages = []
        # By recipient, what to answer instead of taking the letter.
        self.refusals = {}
        # A letter is kept whatever this says.
        self.reply_to_data = "250 OK"
        self.controller = None

    def start(self):
        controller = pytest.importorskip("aiosmtpd.controller").Controller
        self.controller = controller(self, "127.0.0.1", self.port, server_hostname="localhost", **self.options)
        self.controller.ready_timeout = 60
        self.controller.start()
        return self

    def stop(self):
        if self.controller:
            self.controller.stop()
            self.controller = None

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address in self.refusals:
            return self.refusals[address]
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        message = message_from_bytes(envelope.content, policy=policy.default)
        message.as_sent = envelope.content
        message.recipients = envelope.rcpt_tos
        message.was_encrypted = server.transport.get_extra_info("ssl_object") is not None
        self.messages.append(message)
        return self.reply_to_data

    def take(self):
        """Return the letters that came since the last call."""
        taken, self.messages = self.messages, []
        return taken

    def take_subjects(self):
        return [(*message.recipients, message["Subject"]) for message in self.take()]
