"""A server for one user's browser: on loopback, with the page, its socket and its libraries' own files."""

import asyncio
import logging
import sys
import tempfile
import webbrowser
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from bokeh.server.server import BaseServer
from bokeh.server.tornado import BokehTornado
from bokeh.settings import settings
from panel import config
from panel.io.application import build_applications
from tornado import httpserver, ioloop, netutil, web

from .access import Access

_LOOPBACK = "127.0.0.1"


class _NotTheOwner(web.RequestHandler):
    def prepare(self) -> None:
        self.set_status(403)
        self.finish(
            "403: this explorer is another user's. If it is yours, open the address that it printed last."
        )


class _KeepingToken(web.OutputTransform):
    """The page's files and its socket then bring the token as a cookie."""

    def __init__(self, access: Access, request: Any) -> None:
        self._cookie = (
            access.brings_token(request)
            and f"{access.cookie}={access.token}; HttpOnly; SameSite=Strict; Path=/"
        )

    def transform_first_chunk(self, status_code: int, headers: Any, chunk: bytes, finishing: bool) -> Any:
        if self._cookie:
            headers.add("Set-Cookie", self._cookie)
        return status_code, headers, chunk


class _Guarded(BokehTornado):
    """Bokeh checks the origin of sockets alone. The check of the host defeats a name that is bound to us."""

    def __init__(self, page: Callable[[], Any], port: int, title: str, access: Access) -> None:
        self._access = access
        self._has_told_token = not access.knows_users
        self._hosts = [f"{name}:{port}" for name in (_LOOPBACK, "localhost")]
        applications = build_applications({"/": page}, title=title, location=False)
        super().__init__(applications, extra_websocket_origins=self._hosts)
        self.add_transform(partial(_KeepingToken, access))  # type: ignore[arg-type, unused-ignore]

    def _refusal(self, request: Any) -> int | None:
        headers = request.headers
        origin = headers.get("Origin", f"http://{request.host}")
        # Another site may link to the page, but neither frame it nor fetch from it.
        is_embedded = headers.get("Sec-Fetch-Site", "none") not in ("none", "same-origin") and (
            headers.get("Sec-Fetch-Dest") != "document"
        )
        if request.host not in self._hosts or origin != f"http://{request.host}" or is_embedded:
            return 403
        return (
            None
            if request.path in ("/", "/ws", "/favicon.ico") or request.path.startswith("/static/")
            else 404
        )

    def _tell_token(self) -> None:
        """The owner too may come by another user's relay, as from Windows into WSL."""
        if not self._has_told_token:
            self._has_told_token = True
            address = self._access.address(with_token=True)
            print(f"Another user's request was refused. If it was yours, open {address}", file=sys.stderr)

    def find_handler(self, request: Any, **details: Any) -> Any:
        if not self._access.admits(request):
            if self._access.user(request) is not None:  # or else it was given up, as by a quick reload
                self._tell_token()
            return self.get_handler_delegate(request, _NotTheOwner)
        if code := self._refusal(request):
            return self.get_handler_delegate(request, web.ErrorHandler, {"status_code": code})
        return super().find_handler(request, **details)


def _to_open(access: Access, folder: str) -> str:
    """Other users can read the browser's command line, so a token goes through a file that they cannot."""
    if access.knows_users:
        return access.address(with_token=False)
    path = Path(folder, "explorer.html")
    path.write_text(f'<meta http-equiv="refresh" content="0; url={access.address(with_token=True)}">')
    return path.as_uri()


async def _serve(page: Callable[[], Any], port: int, opens_browser: bool, title: str, folder: str) -> None:
    try:
        sockets = netutil.bind_sockets(port, _LOOPBACK)
    except OSError as error:
        raise OSError(f"port {port} is not free ({error.strerror}): leave it out, and one is found") from None
    port = sockets[0].getsockname()[1]
    access = Access((_LOOPBACK, port))
    application = _Guarded(page, port, title, access)
    listener = httpserver.HTTPServer(application)
    listener.add_sockets(sockets)
    BaseServer(ioloop.IOLoop.current(), application, listener).start()
    address = access.address(with_token=not access.knows_users)
    print(f"The explorer is at {address} (Ctrl-C stops it)", flush=True)
    if opens_browser:
        asyncio.get_running_loop().run_in_executor(None, webbrowser.open, _to_open(access, folder))
    try:
        await asyncio.Event().wait()
    finally:
        listener.stop()


def _has_loop() -> bool:
    try:
        return asyncio.get_running_loop() is not None
    except RuntimeError:
        return False


def serve(page: Callable[[], Any], port: int, opens_browser: bool, title: str) -> None:
    """Until Ctrl-C. `page` is called for each visit."""
    if _has_loop():
        raise RuntimeError("show() is for scripts: in a notebook, end a cell with the explorer itself")
    settings.resources = "server"  # whatever the environment says
    config.disconnect_notification = "The explorer has stopped, so this page no longer changes."
    logging.getLogger("tornado.access").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as folder:
        asyncio.run(_serve(page, port, opens_browser, title, folder))
