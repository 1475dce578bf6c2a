"""The little that must be done in the browser itself."""

from collections.abc import Sequence
from itertools import permutations
from typing import Any

import panel as pn
from bokeh import events, models

TAB = "tab"  # in the address

# After 0.3 s without a move, Bokeh takes a held button for a "press", and then tells no tool of the drag.
# It has no setting for that, so the plot's timer is taken away.
_NEVER_A_PRESS = """
const gestures = cb_context.index.find_one(plot).canvas_view?.ui_event_bus?.ui_gestures
if (gestures) {
    gestures._start_timeout = () => {}
    gestures._cancel_timeout?.()
}
"""
_SHARE_TOOLS = """
for (const tool of plot.toolbar.tools.filter(each => each.type != "ResetTool" && !each.is_shared)) {
    const twin = other.toolbar.tools.find(each => each.type == tool.type)
    tool.is_shared = true
    tool.properties.active.change.connect(() => twin.active = tool.active)
}
"""
_NAME_THE_TAB = f"""
const address = new URL(location)
address.searchParams.set("{TAB}", name)
history.replaceState(null, "", address)
"""
_SAVE = """
if (!cb_obj.value) return
const [name, text] = JSON.parse(cb_obj.value)
const link = document.createElement("a")
link.href = URL.createObjectURL(new Blob([text], {type: "text/plain"}))
link.download = name
link.click()
setTimeout(() => URL.revokeObjectURL(link.href), 60000)
"""


def allow_slow_drags(plot: Any) -> None:
    plot.js_on_event(events.MouseEnter, models.CustomJS(args={"plot": plot}, code=_NEVER_A_PRESS))


def share_tools(plots: Sequence[Any]) -> None:
    """So that a zoom chosen beside one plot is not a range that is dragged on the other."""
    for plot, other in permutations(plots, 2):
        script = models.CustomJS(args={"plot": plot, "other": other}, code=_SHARE_TOOLS)
        plot.js_on_change("inner_width", script)  # which is set when it is first drawn


def name_the_tab(name: str) -> None:
    """In its address, which a reload brings back to the server."""
    pn.state.curdoc.js_on_event(
        events.DocumentReady, models.CustomJS(args={"name": name}, code=_NAME_THE_TAB)
    )


def downloader() -> Any:
    """A hidden widget. The browser saves each new value, which is a name and a text as a JSON list."""
    widget = pn.widgets.TextAreaInput(visible=False, max_length=2**31 - 1)
    widget.jscallback(value=_SAVE)
    return widget
