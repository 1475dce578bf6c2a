"""Every method, by name. Arrays in and out: nothing below here knows of xarray or Dask."""

from collections.abc import Callable
from functools import partial
from typing import Any

from . import clipping, cwt_br, erpls, goldindec, iasls, mcals, mpls, outside, polynomial, reweighted
from .automatic.applying import auto
from .automatic.choice import choose_lam, choose_model
from .base import Extra, Fit, Method, Parameters


def _above_diff_order(parameters: Parameters) -> int:
    return parameters["diff_order"] + 1


def _above_poly_order(parameters: Parameters) -> int:
    return parameters["poly_order"] + 1


def _three(parameters: Parameters) -> int:
    return 3


def _is_lam_open(parameters: Parameters) -> bool:
    return isinstance(parameters.get("lam"), str) and parameters["lam"] == "auto"


def _reweighted(name: str, fit: Callable[..., Fit], **details: Any) -> Method:
    return Method(
        name,
        fit,
        _above_diff_order,
        needs_sample=_is_lam_open,
        choose=partial(choose_lam, fit),
        learns=True,
        **details,
    )


_outside = partial(
    Method,
    fit=outside.outside,
    fewest_points=_three,
    record=outside.record,
    on_total_failure=outside.on_total_failure,
)

METHODS = {
    method.name: method
    for method in (
        Method("auto", auto, lambda _: 4, needs_sample=_is_lam_open, choose=choose_model, learns=True),
        _reweighted("asls", reweighted.asls),
        _reweighted("airpls", reweighted.airpls),
        _reweighted("arpls", reweighted.arpls),
        _reweighted("aspls", reweighted.aspls),
        _reweighted("iasls", partial(iasls.in_passes, iasls.quadratic_start)),
        _reweighted("jasls", partial(iasls.in_passes, iasls.level_start)),
        _reweighted("mcals", mcals.mcals, check=mcals.check_regions),
        Method("erpls", erpls.erpls, lambda _: 20, extras=(Extra("lam", "chosen smoothness"),)),
        Method("mpls", mpls.mpls, _above_diff_order),
        Method("poly", polynomial.poly, _above_poly_order, takes_out=True),
        Method("modpoly", polynomial.modpoly, _above_poly_order),
        Method("imodpoly", polynomial.modpoly, _above_poly_order),
        Method("penalized_poly", goldindec.penalized_poly, _above_poly_order),
        Method(
            "goldindec",
            goldindec.goldindec,
            _above_poly_order,
            extras=(Extra("threshold", "chosen threshold of the cost", has_data_units=True),),
            check=goldindec.check_asymmetric,
        ),
        Method(
            "cwt_br",
            cwt_br.cwt_br,
            lambda parameters: max(parameters["poly_order"] + 2, 10),
            extras=(Extra("is_baseline", "recognised as baseline", is_mask=True),),
            needs_sample=lambda parameters: parameters.get("scale", 0) is None,
            choose=cwt_br.choose_scale,
        ),
        Method("snip", clipping.snip, _three),
        Method("iterative_average", clipping.iterative_average, _three),
        Method("rubberband", clipping.rubberband, _three),
        _outside("apply"),
        _outside("pybaselines", check=outside.check_settings),
    )
}
