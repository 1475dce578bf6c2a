"""All methods, in the order in which they are listed, and from a name to a planned call."""

from collections.abc import Callable, Mapping
from typing import Any

import xarray as xr

from ..engine.declaring.operation import OPERATIONS, Method
from ..engine.declaring.rules import suggestion
from ..engine.decorators import Accessor
from ..engine.running.pixels import Reader
from ..engine.running.plan import Plan
from .automatic import auto
from .clipping import iterative_average, rubberband, snip
from .morphological import mor, rolling_ball
from .outside import apply, pybaselines, running_method
from .physical import power_law, shirley
from .polynomial import goldindec, imodpoly, modpoly, penalized_poly, poly
from .recognition import anchors, cwt_br, mpls
from .reweighted import airpls, arpls, asls, aspls, drpls, erpls, iarpls, iasls, jasls, mcals, psalsa

MethodName = str | Callable[..., Any]
DEFAULT_METHOD = "auto"


class NamedMethods(Accessor):
    """The part of ``da.baseline`` that returns baselines."""

    auto = auto.auto

    asls = asls.asls
    airpls = airpls.airpls
    arpls = arpls.arpls
    iarpls = iarpls.iarpls
    drpls = drpls.drpls
    aspls = aspls.aspls
    psalsa = psalsa.psalsa
    iasls = iasls.iasls
    jasls = jasls.jasls
    mcals = mcals.mcals
    erpls = erpls.erpls

    poly = poly.poly
    modpoly = modpoly.modpoly
    imodpoly = imodpoly.imodpoly
    penalized_poly = penalized_poly.penalized_poly
    goldindec = goldindec.goldindec

    mpls = mpls.mpls
    cwt_br = cwt_br.cwt_br
    anchors = anchors.anchors

    snip = snip.snip
    iterative_average = iterative_average.iterative_average
    rubberband = rubberband.rubberband

    mor = mor.mor
    rolling_ball = rolling_ball.rolling_ball

    shirley = shirley.shirley
    power_law = power_law.power_law

    apply = apply.apply
    pybaselines = pybaselines.pybaselines


METHODS = {name: each for name in vars(NamedMethods) if isinstance(each := OPERATIONS.get(name), Method)}


def named_method(method: MethodName, keywords: Mapping[str, Any]) -> tuple[Method, dict[str, Any]]:
    name, first_argument = running_method(method)
    if not isinstance(name, str) or name not in METHODS:
        raise ValueError(f"there is no method {name!r}. {suggestion(name, METHODS)}")
    return METHODS[name], {**first_argument, **keywords}


def plan_call(
    da: xr.DataArray, method: MethodName, keywords: Mapping[str, Any], reader: Reader | None = None
) -> Plan:
    return Plan.make(da, *named_method(method, keywords), reader)
