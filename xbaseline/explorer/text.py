"""Text on the page. Whatever a file or an error says is shown as it is, never as markup."""

import html
from typing import Any

import panel as pn

CODE = {"font-family": "monospace", "background": "#f4f4f4", "padding": "4px 8px", "user-select": "all"}
ERROR = {"background": "#fde8e8", "color": "#9b1c1c", "padding": "4px 8px"}
NOTE = {"background": "#fff6e0", "padding": "4px 8px"}
QUIET = {"color": "#555555"}


class Text:
    """It takes no room while it is empty."""

    def __init__(self, name: str, styles: dict[str, str] | None = None, **details: Any) -> None:
        self.text = ""
        self.view = pn.pane.HTML(
            "",
            disable_math=True,
            visible=False,
            css_classes=[name],
            styles={"white-space": "pre-wrap", "overflow-wrap": "anywhere", **(styles or {})},
            **{"margin": (2, 6), "sizing_mode": "stretch_width", **details},
        )

    def show(self, text: str) -> None:
        self.text = text
        self.view.param.update(object=html.escape(text), visible=bool(text))
