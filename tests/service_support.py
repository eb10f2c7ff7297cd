"""Mock services on loopback, which answer as a test tells them to."""

import json
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from wordbet.text.vocabulary import Vocabulary

WORDS = Vocabulary(["a", "b", "c"])
INFO = {"protocol": 1, "vocabulary": WORDS.digest}


class Exchange(BaseHTTPRequestHandler):
    def log_message(self, *arguments):
        pass

    def do_GET(self):
        self.do_POST()

    def do_POST(self):
        self.body = json.loads(self.rfile.read(int(self.headers["Content-Length"] or 0)) or "null")
        self.server.requests.append(self)
        with suppress(ConnectionError):
            if self.path.endswith("/info") and self.server.info:
                self.reply(self.server.info)
            else:
                self.server.respond(self)

    def reply(self, body, status=200, **headers):
        body = bytes(body) if isinstance(body, bytes | memoryview) else json.dumps(body).encode()
        self.send_response(status)
        for name, value in {"Content_Length": len(body), **headers}.items():
            self.send_header(name.replace("_", "-"), value)
        self.end_headers()
        self.wfile.write(body)


@contextmanager
def mock_service(respond, info=INFO, tls=None):
    """`respond(exchange)` answers everything but /info; that too if `info` is None."""
    with ThreadingHTTPServer(("127.0.0.1", 0), Exchange) as server:
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        server.respond, server.info, server.requests = respond, info, []
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.005], daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
