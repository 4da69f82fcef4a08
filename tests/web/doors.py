"""A real door in this process, and plain HTTP to it."""

import http.client
import json
from contextlib import ExitStack, closing
from typing import NamedTuple

from palletwise.runtime.access import Access
from palletwise.web.backend import Backend
from palletwise.web.door import Door
from palletwise.web.listener import bound, listening
from tests.servers import own_port

RACKS = "/palletwise.api.racks.v1.RacksService/"
LANES = "/palletwise.api.lanes.v1.LanesService/"
FULL, READ_ONLY = "a-full-token-for-tests", "a-read-only-token-for-tests"
TOKENS = f"full {FULL}\nread-only {READ_ONLY}"


class Answer(NamedTuple):
    status: int
    headers: http.client.HTTPMessage
    content: bytes

    @property
    def json(self):
        return json.loads(self.content)

    @property
    def text(self):
        return self.content.decode()


class Web(ExitStack):
    """It keeps its port over a restart. `behind` is a server's address, or a `Backend`."""

    def __init__(self, behind, access=None, host_names=()):
        super().__init__()
        self._backend = Backend(behind) if isinstance(behind, str) else behind
        self._access, self._host_names, self.port = access or Access(), host_names, own_port()
        self.start()

    def start(self):
        listener = self.enter_context(bound("127.0.0.1", self.port))
        self.door = Door(self._backend, self._access)
        self.url = self.enter_context(
            listening(listener, self.door, self._access, self._host_names)
        )

    def connection(self):
        return http.client.HTTPConnection("127.0.0.1", self.port, timeout=120)

    def open(self, connection, path, body=None, token=None, method=None, **headers):
        """Without a body it is a GET. In a header's name, _ stands for -."""
        headers = {name.replace("_", "-").title(): value for name, value in headers.items()}
        headers = {"Content-Type": "application/json"} | headers
        headers |= {"Authorization": f"Bearer {token}"} if token else {}
        content = json.dumps(body) if isinstance(body, dict) else body
        connection.request(method or ("GET" if body is None else "POST"), path, content, headers)
        return connection.getresponse()

    def send(self, *args, **options):
        with closing(self.connection()) as connection:
            answer = self.open(connection, *args, **options)
            return Answer(answer.status, answer.headers, answer.read())

    def call(self, *args, **options):
        """The JSON of an answer that must be a success."""
        answer = self.send(*args, **options)
        assert answer.status == 200, answer.text
        return answer.json

    def upload(self, name, content, token=None, **settings):
        """What a form sends for this file."""
        content = content.encode() if isinstance(content, str) else content
        kind = "application/octet-stream"
        answer = self.call(f"/files/upload?name={name}", content, token, content_type=kind)
        return json.dumps(settings | answer)
