"""What `explore` returns."""

import contextlib
import sys
from typing import Any

import panel as pn

from ..engine.declaring.rules import FLAG, Whole
from . import server
from .code import Origin
from .fitting import Choices, Fitter
from .page import Page
from .writing import Writing


class Explorer(pn.viewable.Viewer):
    """What ``da.baseline.explore`` returns: a Panel viewer. It is not meant to be made in any other way.

    Each display, and each visit of a browser, is a page of its own. It starts where the last left off.
    """

    def __init__(
        self,
        fitter: Fitter,
        choices: Choices,
        band: tuple[float, float] | None,
        origin: Origin,
        writing: Writing | None,
    ) -> None:
        super().__init__()
        self._sources = fitter, origin, writing
        self._first = choices, band
        self._page: Page | None = None
        shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
        if hasattr(shell, "kernel") and not pn.extension._loaded:
            pn.extension(inline=True)  # so that a notebook works without internet too

    def __panel__(self) -> Any:
        start = self._page.settings if self._page else self._first
        self._page = Page(*self._sources, *start)
        return self._page.view

    def __repr__(self) -> str:
        return "<xbaseline explorer: display it in a notebook, or call .show()>"

    def show(self, port: int = 0, open: bool = True) -> None:
        """Serve it to this machine's browser, until Ctrl-C. Port 0 takes a free one."""
        port, open = Whole(0, 65535)("port", port), FLAG("open", open)
        with contextlib.suppress(KeyboardInterrupt):
            server.serve(self.__panel__, port, open)
