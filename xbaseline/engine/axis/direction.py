"""Whether an array's labels say that its bands point down."""

import re

import xarray as xr

from ..checks import warn

_DOWNWARD = re.compile(
    r"transmittan|transmissi|reflectan|reflectivit|^\W*(%|percent)\W*[tr]\W*$|^\W*[tr]\W*%\W*$"
)
# Quantities that are named after what they were computed from.
_CONVERTED = re.compile(
    r"""absorban|absorptan|absorpti|kubelka|optical.density
    | (?<![a-z]) (raman | (log|lg|ln) (10|arithm|arithmic)? ([tr]|transmi\w+|reflect\w+)?) (?![a-z])
    | (?<![\w.]) 1 (00)? \s* [/-] \s* \(? (transmi|reflect|[tr](?![a-z]))""",
    re.VERBOSE,
)


def labels_of(da: xr.DataArray) -> list[str]:
    found = [da.name, *(da.attrs.get(key) for key in ("long_name", "standard_name", "units"))]
    return [text for text in found if isinstance(text, str)]


def _downward_word(da: xr.DataArray) -> str | None:
    """The name, description or unit that says transmittance or reflectance, if none says otherwise."""
    texts = labels_of(da)
    if any(_CONVERTED.search(text.lower()) for text in texts):
        return None
    return next((text for text in texts if _DOWNWARD.search(text.lower())), None)


def direction_of(da: xr.DataArray, follows_labels: bool) -> str:
    """For a call that leaves `peaks` unset."""
    if not (word := _downward_word(da)):
        return "up"
    if follows_labels:
        return "down"
    warn(
        f"the spectra are labelled {word!r}, in which bands point down, but the fit takes them to point up. "
        "Pass peaks='down', or peaks='up' to keep this."
    )
    return "up"
