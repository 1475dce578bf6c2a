"""A server for one user's browser: on loopback, with the page, its socket and its libraries' own files."""

import asyncio
import logging
import webbrowser
from collections.abc import Callable
from typing import Any

from bokeh.server.server import BaseServer
from bokeh.server.tornado import BokehTornado
from bokeh.settings import settings
from panel import config
from panel.io.application import build_applications
from tornado import httpserver, ioloop, netutil, web

_LOOPBACK = "127.0.0.1"


class _Guarded(BokehTornado):
    """Bokeh checks the origin of sockets alone. The check of the host defeats a name that is bound to us."""

    def __init__(self, page: Callable[[], Any], port: int) -> None:
        self._hosts = [f"{name}:{port}" for name in (_LOOPBACK, "localhost")]
        applications = build_applications({"/": page}, title="xbaseline", location=False)
        super().__init__(applications, extra_websocket_origins=self._hosts)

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

    def find_handler(self, request: Any, **details: Any) -> Any:
        if code := self._refusal(request):
            return self.get_handler_delegate(request, web.ErrorHandler, {"status_code": code})
        return super().find_handler(request, **details)


async def _serve(page: Callable[[], Any], port: int, opens_browser: bool) -> None:
    try:
        sockets = netutil.bind_sockets(port, _LOOPBACK)
    except OSError as error:
        raise OSError(f"port {port} is not free ({error.strerror}): leave it out, and one is found") from None
    port = sockets[0].getsockname()[1]
    application = _Guarded(page, port)
    listener = httpserver.HTTPServer(application)
    listener.add_sockets(sockets)
    BaseServer(ioloop.IOLoop.current(), application, listener).start()
    address = f"http://{_LOOPBACK}:{port}/"
    print(f"The explorer is at {address} (Ctrl-C stops it)", flush=True)
    if opens_browser:
        asyncio.get_running_loop().run_in_executor(None, webbrowser.open, address)
    try:
        await asyncio.Event().wait()
    finally:
        listener.stop()


def _has_loop() -> bool:
    try:
        return asyncio.get_running_loop() is not None
    except RuntimeError:
        return False


def serve(page: Callable[[], Any], port: int, opens_browser: bool) -> None:
    """Until Ctrl-C. `page` is called for each visit."""
    if _has_loop():
        raise RuntimeError("show() is for scripts: in a notebook, end a cell with the explorer itself")
    settings.resources = "server"  # whatever the environment says
    config.disconnect_notification = "The explorer has stopped, so this page no longer changes."
    logging.getLogger("tornado.access").setLevel(logging.ERROR)
    asyncio.run(_serve(page, port, opens_browser))
