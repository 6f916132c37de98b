"""Where a page is served."""

import ipaddress
import re
import socket
from dataclasses import dataclass

from mrplan_ros.errors import MrplanError

LOOPBACK = "127.0.0.1"


@dataclass(frozen=True)
class Address:
    """A host of this machine, and a port. Port 0 stands for any free one."""

    host: str = LOOPBACK
    port: int = 0

    @classmethod
    def parse(cls, text: str | int) -> "Address":
        """From PORT or HOST:PORT. Only a host that is spelt out leaves loopback."""
        found = re.fullmatch(r"(?:(\[[0-9a-fA-F:]+\]|[\w.-]*):)?([0-9]{1,5})", str(text).strip())
        if not found or int(found[2]) > 65535:
            raise MrplanError(f"{text!r} is no port: give 0 to 65535, or HOST:PORT")
        return cls((found[1] or LOOPBACK).strip("[]").lower(), int(found[2]))

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    def listen(self) -> socket.socket:
        """A listening socket, or MrplanError with the cause."""
        family = socket.AF_INET6 if ":" in self.host else socket.AF_INET
        try:
            return socket.create_server((self.host, self.port), family=family)
        except OSError as error:
            cause = str(error.strerror).partition(" (")[0]
            raise MrplanError(
                f"cannot listen on {self}: {cause}; choose another port, or 0 for a free one"
            ) from None

    def answers_to(self, host: str) -> bool:
        """Whether a request's host means this machine, and no foreign name that points at it."""
        own = socket.gethostname().lower()
        try:
            ipaddress.ip_address(host)
        except ValueError:
            return host in ("localhost", self.host, own, f"{own}.local")
        return True
