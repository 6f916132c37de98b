"""Requests to a console or an editor that the test has started, as a page would make them."""

import json
import re
from http.client import HTTPConnection
from urllib.parse import parse_qs, urlsplit

from mrplan_ros.console.server import SECRET_HEADER


class Client:
    def __init__(self, url):
        parts = urlsplit(url)
        assert parts.hostname == "127.0.0.1"
        self.url, self.port, self.secret = url, parts.port, parse_qs(parts.query)["secret"][0]
        self.own = {SECRET_HEADER: self.secret, "Origin": f"http://127.0.0.1:{self.port}"}

    def send(self, method, path, body=None, headers=None):
        """The status, and the answer."""
        connection = HTTPConnection("127.0.0.1", self.port, timeout=120)
        try:
            content = body if body is None or isinstance(body, bytes) else json.dumps(body)
            connection.request(method, f"/{path}", content, headers or {})
            response = connection.getresponse()
            is_json = "json" in response.headers["Content-Type"]
            return response.status, json.load(response) if is_json else response.read().decode()
        finally:
            connection.close()

    def post(self, name, **arguments):
        status, answer = self.send("POST", name, arguments, self.own)
        assert status == 200, answer
        return answer

    def state(self):
        return self.send("GET", "state")[1]

    def strangers(self):
        """Headers of requests that must be refused."""
        rebound = f"elsewhere.example:{self.port}"
        return [
            {},
            {"Origin": self.own["Origin"]},
            self.own | {SECRET_HEADER: ""},
            self.own | {SECRET_HEADER: self.secret[:-1]},
            self.own | {SECRET_HEADER: "é" * len(self.secret)},
            self.own | {"Origin": "http://elsewhere.example"},
            self.own | {"Origin": "null"},
            self.own | {"Origin": f"http://127.0.0.1:{self.port + 1}"},
            {SECRET_HEADER: self.secret, "Sec-Fetch-Site": "cross-site"},
            self.own | {"Host": rebound, "Origin": f"http://{rebound}"},
        ]

    def assert_refused_to_strangers(self, name, **arguments):
        for headers in self.strangers():
            assert self.send("POST", name, arguments, headers)[0] == 403, headers
        assert self.send("GET", f"{name}?secret={self.secret}", headers=self.own)[0] == 404
        assert self.send("OPTIONS", name, headers=self.own)[0] == 501


def printed_address(text):
    """The address that a command has printed so far, or None."""
    found = re.search(r"(http://\S+)\n", text)
    return found and found[1]
