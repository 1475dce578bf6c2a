"""All that a user has set on a page, in one record. The fit, the code, a reload and a recipe come from it."""

import os
import secrets
from collections.abc import Mapping
from typing import Any, NamedTuple

import xarray as xr

from ..engine.declaring.keywords import SHARED
from ..engine.declaring.operation import Method
from .bands import Mapped
from .fields import from_text, has_control, to_text
from .fitting import Choices, Pixel
from .messages import SettingError

_MOST_TABS = 1000


class Loaded(NamedTuple):
    """A recipe that holds more than the controls can. It applies for as long as they say what it set."""

    key: str  # of the choices in the controls
    choices: Choices

    @property
    def arrays(self) -> list[str]:
        """The keywords for which it has some, such as a background."""
        values = self.choices.keywords.items()
        return [
            name
            for name, each in values
            if isinstance(each[0] if isinstance(each, list) and each else each, xr.DataArray)
        ]


def _home(method: str, name: str) -> tuple[str, str]:
    """Each method remembers its own keywords. Shared ones go from one method to the next."""
    return "" if name in SHARED else method, name


class State(NamedTuple):
    method: str
    texts: Mapping[tuple[str, str], str]  # as typed, even if they are wrong
    held: Mapping[str, Any]  # keywords with no control, such as arrays
    removes_spikes: bool
    despiking: Mapping[str, Any]
    mapped: Mapped
    pixel: Pixel | None = None
    gesture: str | None = None  # the keyword that a drag sets, or else it sets the band
    bad_limits: Mapping[str, str] = {}  # texts for the map's bands that cannot be read
    loaded: Loaded | None = None
    last_good: Choices | None = None

    @classmethod
    def of(cls, method: Method, choices: Choices, mapped: Mapped) -> "State":
        texts, held = {}, {}
        for name, value in choices.keywords.items():
            definition = method.keywords.get(name)
            is_per_pixel = isinstance(value, xr.DataArray) and definition and definition.per_pixel
            if definition and has_control(name, definition) and not is_per_pixel:
                texts[_home(method.name, name)] = to_text(name, definition, value)
            elif value is not None:
                held[name] = os.fspath(value) if isinstance(value, os.PathLike) else value
        return cls(method.name, texts, held, choices.despiking is not None, choices.despiking or {}, mapped)

    def text(self, name: str) -> str:
        return self.texts.get(_home(self.method, name), "")

    def with_texts(self, method: str, texts: Mapping[str, str]) -> "State":
        return self._replace(texts={**self.texts, **{_home(method, name): texts[name] for name in texts}})

    def boxes(self, method: Method) -> list[str]:
        return [
            name
            for name, each in method.keywords.items()
            if has_control(name, each) and name not in self.held
        ]

    def value(self, method: Method, name: str) -> Any:
        """None if its box is empty."""
        definition, text = method.keywords[name], self.text(name)
        try:
            if (value := from_text(name, definition, text)) is not None:
                definition.checked(name, value)
        except (ValueError, TypeError) as error:
            raise SettingError(name, text, error) from None
        return value

    def typed(self, method: Method) -> Choices:
        values = {name: self.value(method, name) for name in self.boxes(method)}
        keywords = {name: value for name, value in values.items() if value is not None}
        keywords |= {name: value for name, value in self.held.items() if name in method.keywords}
        return Choices(self.method, keywords, self.despiking if self.removes_spikes else None)

    def choices(self, method: Method) -> Choices:
        typed = self.typed(method)
        return self.loaded.choices if self.loaded and self.loaded.key == typed.key else typed


class Tabs:
    """The state of each browser tab. One that has no tuning yet starts from the tab that was tuned last."""

    def __init__(self, first: State) -> None:
        self._first = first
        self._states: dict[str, State] = {}
        self._latest = ""

    def open(self, earlier: str | None) -> tuple[str, State]:
        """A name for a new page, and its state. A reloaded tab still bears the name of its `earlier` page."""
        name = secrets.token_urlsafe(6)
        if state := self._states.get(earlier or "") or self._states.get(self._latest):
            self._states[name] = state
            self._latest = name if earlier == self._latest else self._latest
        if len(self._states) > _MOST_TABS:
            del self._states[next(each for each in self._states if each != self._latest)]
        return name, state or self._first

    def renew(self, held: Mapping[str, Any]) -> None:
        """With arrays that were read again from their files."""
        self._first = self._first._replace(held=held)
        self._states = {name: each._replace(held=held, last_good=None) for name, each in self._states.items()}

    def keep(self, name: str, state: State, is_by_user: bool) -> None:
        if is_by_user:
            self._latest = name
        if is_by_user or name in self._states:
            self._states[name] = state
