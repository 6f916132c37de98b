"""The web server of both pages, and all that guards it. docs/console.md gives the rules."""

import hmac
import ipaddress
import json
import logging
import secrets
import socket
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from importlib.resources import files
from socketserver import ThreadingTCPServer
from threading import Thread
from typing import Any
from urllib.parse import parse_qsl, urlsplit

from pydantic_core import to_json

from mrplan_ros.console.address import Address
from mrplan_ros.errors import MrplanError
from mrplan_ros.scenario.limits import MAX_TEXT_BYTES

log = logging.getLogger(__name__)

SECRET_HEADER = "X-Mrplan-Secret"
MAX_BODY_BYTES = 2 * MAX_TEXT_BYTES
# A connection that neither asks nor reads for this long is dropped.
IDLE_SECONDS = 30.0
_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript"}
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
        "img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}

Arguments = Mapping[str, Any]
Handler = Callable[[Arguments], object]


class Refusal(MrplanError):
    """A request that is not carried out, with the status to answer."""

    def __init__(self, status: HTTPStatus, reason: str) -> None:
        super().__init__(reason)
        self.status = status


@dataclass(frozen=True)
class Site:
    """A page and its handlers, by name. Each handler runs in its connection's thread."""

    page: str
    reads: Mapping[str, Handler]
    """For GET. They need no secret, so they must change nothing."""
    commands: Mapping[str, Handler]
    """For POST, with the secret."""


def argument(arguments: Arguments, name: str, *kinds: type) -> Any:
    """A request's argument, which must be of one of these types."""
    if type(arguments.get(name)) not in kinds:
        raise Refusal(HTTPStatus.BAD_REQUEST, f"{name} is missing, or of the wrong type")
    return arguments.get(name)


class Server(ThreadingTCPServer):
    """Serves in the background until closed. A thread for each connection, so none waits."""

    daemon_threads = True
    block_on_close = False

    def __init__(self, address: Address, site: Site) -> None:
        listener = address.listen()
        super().__init__(listener.getsockname(), _Request, bind_and_activate=False)
        self.socket.close()
        self.socket = listener
        self.address = replace(address, port=listener.getsockname()[1])
        self.site = site
        self.secret = secrets.token_urlsafe(16)
        pages = files(__package__) / "pages"
        self.files = {entry.name: entry.read_bytes() for entry in pages.iterdir()}
        self._bound_to = ipaddress.ip_address(listener.getsockname()[0])
        if not self._bound_to.is_loopback:
            log.warning("%s is open to the network, and its traffic is not encrypted", address)
        Thread(target=self.serve_forever, args=(0.1,), daemon=True).start()

    @property
    def url(self) -> str:
        """The address to open, with the secret."""
        host = socket.gethostname() if self._bound_to.is_unspecified else self.address.host
        return f"http://{replace(self.address, host=host)}/?secret={self.secret}"

    def server_close(self) -> None:
        self.shutdown()
        super().server_close()

    def handle_error(self, request: Any, client_address: Any) -> None:
        """A browser that goes away is no news."""
        if not isinstance(sys.exc_info()[1], OSError):
            super().handle_error(request, client_address)


class _Request(BaseHTTPRequestHandler):
    server: Server
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    timeout = IDLE_SECONDS

    def do_GET(self) -> None:
        self._serve(self._read)

    def do_POST(self) -> None:
        self._serve(self._command)

    def log_message(self, format: str, *args: Any) -> None:
        """Requests are many, and the first holds the secret."""

    def _serve(self, answer: Callable[[], tuple[str, bytes]]) -> None:
        status = HTTPStatus.OK
        try:
            self._check_origin()
            kind, body = answer()
        except MrplanError as error:
            status = error.status if isinstance(error, Refusal) else HTTPStatus.BAD_REQUEST
            kind, body = _json({"error": str(error)})
        except OSError:
            raise
        except Exception as error:
            log.exception("a request failed")
            status = HTTPStatus.INTERNAL_SERVER_ERROR
            kind, body = _json({"error": f"a fault in mrplan: {error!r}"})
        self.send_response(status)
        self.send_header("Content-Type", f"{kind}; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        if status != HTTPStatus.OK:
            # A body that was left unread must not be taken for the next request.
            self.send_header("Connection", "close")
        for name, value in _HEADERS.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def _check_origin(self) -> None:
        host = self.headers.get("Host", "").lower()
        name = host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]
        if not self.server.address.answers_to(name):
            raise Refusal(HTTPStatus.FORBIDDEN, "unknown host name: use the machine's IP address")
        opened = self.command == "GET" and self.headers.get("Sec-Fetch-Dest") == "document"
        foreign = self.headers.get("Sec-Fetch-Site") in ("cross-site", "same-site") and not opened
        if foreign or self.headers.get("Origin", f"http://{host}").lower() != f"http://{host}":
            raise Refusal(HTTPStatus.FORBIDDEN, "requests from other origins are refused")

    def _read(self) -> tuple[str, bytes]:
        url, site = urlsplit(self.path), self.server.site
        name = url.path.removeprefix("/") or site.page
        if name in self.server.files:
            return _TYPES[name.rpartition(".")[2]], self.server.files[name]
        return _json(_found(site.reads, name)(dict(parse_qsl(url.query))))

    def _command(self) -> tuple[str, bytes]:
        given = self.headers.get(SECRET_HEADER, "").encode(errors="replace")
        if not hmac.compare_digest(given, self.server.secret.encode()):
            raise Refusal(HTTPStatus.FORBIDDEN, "this needs the secret: open the printed address")
        handler = _found(self.server.site.commands, urlsplit(self.path).path.removeprefix("/"))
        length = self.headers.get("Content-Length", "0")
        if not length.isdecimal() or len(length) > 12 or int(length) > MAX_BODY_BYTES:
            raise Refusal(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, "the request is too large")
        try:
            arguments = json.loads(self.rfile.read(int(length)) or b"{}")
        except (ValueError, RecursionError):
            arguments = None
        if not isinstance(arguments, dict):
            raise Refusal(HTTPStatus.BAD_REQUEST, "the body must be a JSON object")
        return _json(handler(arguments))


def _found(handlers: Mapping[str, Handler], name: str) -> Handler:
    if name not in handlers:
        raise Refusal(HTTPStatus.NOT_FOUND, "there is nothing at this address")
    return handlers[name]


def _json(data: object) -> tuple[str, bytes]:
    return "application/json", to_json(data, inf_nan_mode="null")
