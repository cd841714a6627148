"""A server on loopback that serves any spec, and keeps all that it is sent."""

import json
import threading
from collections import deque
from contextlib import suppress
from email.utils import format_datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple

from tests.conformance.driver import utc
from tests.conformance.specs import make_spec


class Request(NamedTuple):
    method: str
    path: str
    headers: dict
    body: bytes

    @property
    def collection(self):
        return self.path.split("/v1/collections/")[-1].split("/")[0]


class Answer(NamedTuple):
    status: int
    body: object = b""
    """Bytes, or anything that JSON can hold."""
    headers: tuple = ()


RECEIPT = Answer(200, {"accepted": 1, "duplicates": 0})
BUSY = Answer(503)
HANG_UP = Answer(0)


def problem(status, name, retry_after=None):
    body = {"type": f"urn:tercet:problem:{name}", "title": name, "status": status, "detail": name}
    headers = [("Content-Type", "application/problem+json")]
    if retry_after is not None:
        headers.append(("Retry-After", str(retry_after)))
    return Answer(status, body, tuple(headers))


class Mock:
    def __init__(self, clock):
        self.specs = {}
        self.requests = []
        self.gets, self.posts = deque(), deque()
        """The next answers: each an `Answer`, or a function from the request to one or to None."""
        self.offline = False
        self.has_revisions = True
        self.usual = self._usual
        self.time = lambda: clock.now
        """What the `Date` header says, or None to send none."""
        self._http = _Server(("127.0.0.1", 0), _Handler)
        self._http.mock = self
        self.url = f"http://127.0.0.1:{self._http.server_port}"
        threading.Thread(target=self._http.serve_forever, args=(0.005,), daemon=True).start()

    def close(self):
        self._http.shutdown()
        self._http.server_close()

    def serve(self, *ids, changes=(), **options):
        """Serve a spec made with these options under each id, with some fields overwritten."""
        for id in ids:
            self.specs[id] = make_spec(**options) | {"id": id} | dict(changes)
        return self.specs[ids[-1]]

    def set_time(self, text):
        """Stop following the device's clock."""
        self.time = lambda: text and utc(text)

    def take(self):
        """The requests since the last `take`."""
        taken, self.requests = self.requests, []
        return taken

    def take_batches(self):
        """What was posted since the last `take`, each batch with its `collection`."""
        return self._take_posts("/reports")

    def take_check_ins(self):
        return self._take_posts("/check-ins")

    def _take_posts(self, route):
        posts = [request for request in self.take() if request.path.endswith(route)]
        return [json.loads(post.body) | {"collection": post.collection} for post in posts]

    def take_rounds(self):
        return [batch["round"] for batch in self.take_batches()]

    def answer(self, request):
        if self.offline:
            return HANG_UP
        self.requests.append(request)
        script = self.posts if request.method == "POST" else self.gets
        scripted = script.popleft() if script else None
        if callable(scripted):
            scripted = scripted(request)
        return scripted or self.usual(request)

    def _usual(self, request):
        if request.method == "POST":
            return RECEIPT
        unknown_route = request.path.endswith("/current") and not self.has_revisions
        if unknown_route or request.collection not in self.specs:
            return problem(404, "not-found")
        return Answer(200, self.specs[request.collection])


class _Server(ThreadingHTTPServer):
    request_queue_size = 64


class _Handler(BaseHTTPRequestHandler):
    disable_nagle_algorithm = True

    def do_GET(self):
        mock = self.server.mock
        sent = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        headers = {name.lower(): value for name, value in self.headers.items()}
        answer = mock.answer(Request(self.command, self.path, headers, sent))
        if answer is HANG_UP:
            return
        body = answer.body if isinstance(answer.body, bytes) else json.dumps(answer.body).encode()
        usual = {
            "Content-Type": "application/json",
            "Content-Length": str(len(body)),
            "Connection": "close",
        }
        if time := mock.time():
            usual["Date"] = format_datetime(time, usegmt=True)
        # A client may hang up on a long answer, or be killed.
        with suppress(ConnectionError):
            self.send_response_only(answer.status)
            for name, value in (usual | dict(answer.headers)).items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(body)

    do_POST = do_GET
