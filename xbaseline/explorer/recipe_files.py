"""From a page's fit to the text of a recipe, and from such a text back to a page's state."""

import json
from collections.abc import Mapping
from typing import Any

import xarray as xr

from ..engine import history
from ..engine.checks import warnings_as_notes
from ..engine.declaring.operation import Method
from ..recipes import Recipe, as_text, from_text
from ..recipes.stages import stages_of
from .fields import to_text
from .fitting import Choices, Fitter, FromRecipe, Planned
from .state import Loaded, State

Steps = list[dict[str, Any]]


def recipe_text(planned: Planned) -> str:
    return as_text(Recipe.of(xr.Dataset(attrs=planned.plan.attributes_of("corrected"))))


def _settings(steps: Steps) -> list[tuple[str, Any]]:
    return [(each["step"], each["settings"]) for each in steps]


def _own_steps(steps: Steps, fitter: Fitter) -> Steps:
    """Those that follow what the page's spectra have been through."""
    done = history.steps_of(fitter.da)
    if _settings(steps[: len(done)]) != _settings(done):
        earlier = ", ".join(each["step"] for each in done)
        raise ValueError(f"these spectra have been through {earlier}, and the recipe does not start that way")
    own = steps[len(done) :]
    names = [each["step"] for each in own]
    if names[:1] == ["crop"]:
        low, high = (own[0]["new_axis"][end] for end in ("first", "last"))
        raise ValueError(f"it crops the spectra from {low:g} to {high:g} first: open them cropped as it says")
    is_shown = names[:-1] in ([], ["despike"]) and names[-1:] and names[-1] in fitter.methods
    if not is_shown or own[-1]["gives"] != "corrected":
        raise ValueError(
            f"it runs {', '.join(names)}, and the page can show only despike and one subtracted baseline"
        )
    return own


def _with_settings(state: State, method: Method, keywords: Mapping[str, Any], is_lean: bool) -> State:
    """A lean one leaves empty the boxes that are usually settled from the spectra."""
    texts = {}
    for name in state.boxes(method):
        definition, value = method.keywords[name], keywords.get(name)
        is_usual = is_lean and (name, value) in (("peaks", "up"), ("spacing", "index"))
        is_default = isinstance(value, xr.DataArray) or is_usual or value == definition.default
        texts[name] = "" if is_default else to_text(name, definition, value)
    return state._replace(method=method.name, loaded=None).with_texts(method.name, texts)


def _gives(steps: Steps, state: State, fitter: Fitter) -> bool:
    try:
        planned = fitter.planned(state.typed(fitter.methods[state.method]))
        return _settings(json.loads(recipe_text(planned))["steps"]) == _settings(steps)
    except (ValueError, TypeError):
        return False


def with_recipe(state: State, name: str, content: bytes, fitter: Fitter) -> State:
    """It may take as long as learning does."""
    recipe = from_text(content)
    steps = json.loads(as_text(recipe))["steps"]
    own = _own_steps(steps, fitter)
    with warnings_as_notes() as notes:
        stages = stages_of(own, fitter.da.drop_attrs(deep=False), fitter.dim, None)
        *despiking, keywords = (dict(each.keywords(fitter.da)) for each in stages)
    method = fitter.methods[own[-1]["step"]]
    state = state._replace(removes_spikes=bool(despiking))
    given = {key: value for each in despiking for key, value in each.items() if key not in ("model", "dim")}
    candidates = [
        _with_settings(state, method, keywords, is_lean=True),
        _with_settings(state._replace(despiking=given or state.despiking), method, keywords, is_lean=False),
    ]
    if found := next((each for each in candidates if _gives(steps, each, fitter)), None):
        return found
    # It was learned from other spectra, or holds arrays, so only the recipe itself gives its numbers.
    if any(each["step"] != "crop" for each in steps[: -len(own)]):
        raise ValueError("it has learned from other spectra, and so needs them raw: open those")
    source = FromRecipe(name, recipe, stages[-1].is_recalibrated, tuple(notes))
    choices = Choices(method.name, keywords, despiking[0] if despiking else None, source)
    fitter.planned(choices)  # so that one for another axis changes nothing
    return candidates[-1]._replace(loaded=Loaded(candidates[-1].typed(method).key, choices))
