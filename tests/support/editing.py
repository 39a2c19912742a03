"""A script that edits a running bridge's mapping through the page's routes."""

import http.client
import json
from contextlib import closing
from typing import NamedTuple

from tests.support.browser import LOCAL
from tests.support.waiting import PATIENCE_S

TOKEN = "correct-horse-battery"
WEB = f"web: {{token: {TOKEN}, edit: true}}\n"


class Answer(NamedTuple):
    status: int
    body: bytes
    headers: http.client.HTTPMessage

    @property
    def json(self):
        return json.loads(self.body)


class Editor:
    def __init__(self, host, token=TOKEN, to=LOCAL, source=None):
        self.host, self.token, self.to, self.source = host, token, to, source and (source, 0)

    def send(self, method, path="", body=None, route="/api/mapping", **headers):
        """The connection, whose answer has not been read."""
        headers = {name.replace("_", "-"): value for name, value in headers.items()}
        if self.token:
            headers["Authorization"] = f"Bearer {self.token}"
        with self.host.entered():
            connection = http.client.HTTPConnection(*self.to, timeout=PATIENCE_S, source_address=self.source)
            connection.request(method, route + path, body.encode() if isinstance(body, str) else body, headers)
        return connection

    def ask(self, method, path="", body=None, **headers):
        return answer_of(self.send(method, path, body, **headers))

    @property
    def etag(self):
        return self.ask("GET").headers["ETag"]

    def save(self, text, etag=None, confirm=False):
        return self.ask("PUT", "?confirm=true" * confirm, text, If_Match=etag or self.etag)

    def check(self, text):
        return self.ask("POST", "/check", text).json

    def versions(self):
        return [self.ask("GET", f"/versions/{each['id']}").body for each in self.ask("GET", "/versions").json]


def answer_of(connection):
    with closing(connection):
        response = connection.getresponse()
        return Answer(response.status, response.read(), response.headers)
