"""Results as CSV and as Excel workbooks. All is laid out from the labels alone, before any work is done."""

import functools
from collections.abc import Callable, Hashable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import xarray as xr

from ...readers.text.form import Form
from ...readers.vendors.xlsx import RECORD_SHEET, SPECTRA_SHEET
from ...recipes import Recipe
from . import layouts, like_source, xlsx_output
from .csv_output import write_csv
from .layouts import Table, Values


class Style(NamedTuple):
    form: Form | None  # of the source, if the target is to be like it
    orientation: str | None


def _of_spectra(template: xr.Dataset, name: str, axis: Hashable, style: Style, kind: str) -> Table:
    form, orientation = style
    if form and form.fields and orientation in (None, form.layout):
        table = like_source.of_spectra(template, name, axis, form, keeps_spelling=kind == "csv")
    else:
        alike = form.layout if form and form.layout != "long" else None
        table = layouts.of_spectra(template, name, axis, orientation or alike)
    if kind == "csv" or orientation or xlsx_output.fits(table):
        return table
    others = (layouts.of_spectra(template, name, axis, each) for each in ("rows", "columns"))
    return next(filter(xlsx_output.fits, others), table)


def _record(template: xr.Dataset) -> Table:
    texts = {}
    with suppress(ValueError):  # the attributes still say what was done
        texts["methods"] = Recipe.of(template).describe()
    for name in ("band_low", "band_high"):
        if name in template.coords:
            pairs = zip(template.band.values, template[name].values, strict=True)
            texts[layouts.heading(template[name])] = ", ".join(f"{band}: {limit:g}" for band, limit in pairs)
    return xlsx_output.of_texts(texts | {str(key): str(value) for key, value in template.attrs.items()})


def converter(
    kind: str, template: xr.Dataset, axis: Hashable, style: Style
) -> Callable[[Values, Path], None]:
    """The function that writes the file. What is too large for a workbook is refused now."""
    has_spectra = "corrected" in template
    if kind == "csv":
        table = (
            _of_spectra(template, "corrected", axis, style, kind)
            if has_spectra
            else layouts.of_each_spectrum(template)
        )
        return functools.partial(write_csv, table, style.form)
    xlsx_output.library()
    if has_spectra:
        titles = {"corrected": SPECTRA_SHEET} | {
            name: name for name in ("baseline", "uncertainty") if name in template
        }
        sheets = [(title, _of_spectra(template, name, axis, style, kind)) for name, title in titles.items()]
        sheets.append(("status", layouts.of_each_spectrum(template)))
    else:
        sheets = [("bands", layouts.of_each_spectrum(template)), *layouts.images(template)]
    xlsx_output.check_sizes(sheets, "write .csv or .nc, or take fewer spectra or points")
    return functools.partial(xlsx_output.write_xlsx, [*sheets, (RECORD_SHEET, _record(template))])
