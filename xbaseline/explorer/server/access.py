"""Who may use the server: its owner, known by the system or by a secret token."""

import os
import secrets
import socket
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

_TABLES = Path("/proc/net/tcp"), Path("/proc/net/tcp6")
_ESTABLISHED = "01"
_MAPPED = bytes(10) + b"\xff\xff"  # an IPv4 address, on an IPv6 socket
Address = tuple[str, int]


def _spellings(address: Address) -> Iterator[str]:
    """Linux writes each four bytes as a number, in the machine's own order."""
    for packed in (host := socket.inet_aton(address[0]), _MAPPED + host):
        words = (int.from_bytes(packed[at : at + 4], sys.byteorder) for at in range(0, len(packed), 4))
        yield "".join(f"{word:08X}" for word in words) + f":{address[1]:04X}"


def user_of(client: Address, server: Address) -> int | None:
    """The owner of the client's end of a connection within this machine, if the system tells it."""
    for table, own, other in zip(_TABLES, _spellings(client), _spellings(server), strict=True):
        try:
            rows = [line.split() for line in table.read_text().splitlines() if own in line]
        except OSError:
            continue
        # A socket that its program has closed is listed as root's, with no inode.
        for row in rows:
            if row[1:4] == [own, other, _ESTABLISHED] and row[9] != "0":
                return int(row[7])
    return None


def _tells_users(server: Address) -> bool:
    """Some systems have the table, and leave it empty or put one user in every row."""
    with socket.create_connection(server) as connection:
        return hasattr(os, "geteuid") and user_of(connection.getsockname(), server) == os.geteuid()


class Access:
    """The server must be listening already."""

    def __init__(self, server: Address) -> None:
        self._server = server
        self.token = secrets.token_urlsafe(24)
        self.cookie = f"xbaseline-{server[1]}"  # browsers share cookies among ports
        self.knows_users = _tells_users(server)

    def address(self, with_token: bool) -> str:
        return "http://{}:{}/".format(*self._server) + f"?token={self.token}" * with_token

    def is_token(self, text: bytes) -> bool:
        return secrets.compare_digest(text, self.token.encode())

    def brings_token(self, request: Any) -> bool:
        return any(map(self.is_token, request.query_arguments.get("token", ())))

    def admits(self, request: Any) -> bool:
        cookie = request.cookies.get(self.cookie)
        if self.brings_token(request) or (cookie and self.is_token(cookie.value.encode(errors="replace"))):
            return True
        return self.knows_users and self.user(request) == os.geteuid()

    def user(self, request: Any) -> int | None:
        return user_of(request.connection.context.address, self._server)
