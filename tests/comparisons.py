"""Each method beside its peer in pybaselines. The reference tests and the benchmarks both read this."""

from typing import NamedTuple


class Comparison(NamedTuple):
    method: str
    keywords: dict
    peer: str | None = ""  # "" for the same name, None for no peer
    peer_keywords: dict | None = None  # None for the same keywords
    agrees: bool = True
    spectra: int = 2048  # in the benchmark
    note: str = ""

    def run_peer(self, fitter, y):
        keywords = self.keywords if self.peer_keywords is None else self.peer_keywords
        return getattr(fitter, self.peer or self.method)(y, **keywords)[0]

    def __str__(self):
        return f"{self.method} {self.note}".strip()


ORDER_5 = {"poly_order": 5}
OLD_ASPLS = {"asymmetric_coef": 0.5, "alternate_weighting": False}
PAPER_STOPS = {"tol": 1e-9**0.5, "max_iter": 1000, "tol_2": 1e-4, "tol_3": 1e-5}
SAME_GRID = {
    "method": "aspls",
    "side": "right",
    "width_scale": 0.2,
    "min_value": 3,
    "max_value": 12,
    "step": 0.295,
}
REGIONS = [(500, 600), (800, 900), (1100, 1200), (1500, 1600)]

COMPARISONS = [
    Comparison("auto", {}, peer=None, spectra=8192, note="(with learning)"),
    Comparison("arpls", {"lam": 1e5}),
    Comparison("aspls", {"lam": 1e5, **OLD_ASPLS}, peer_keywords={"lam": 1e5}, agrees=False, spectra=512),
    Comparison("iarpls", {"lam": 1e5}),
    Comparison("drpls", {"lam": 1e5}),
    Comparison("psalsa", {"lam": 1e5}),
    Comparison("asls", {"lam": 1e6, "p": 0.01}),
    Comparison("airpls", {"lam": 1e6}),
    Comparison(
        "iasls", {"p": 0.1, "max_passes": 1}, peer_keywords={"p": 0.1, "max_iter": 9}, note="(one pass)"
    ),
    Comparison("jasls", {}, peer=None),
    Comparison("mcals", {"regions": REGIONS}, peer=None, spectra=512, note="(4 regions)"),
    Comparison("mcals", {}, peer=None, spectra=512, note="(found regions)"),
    Comparison("erpls", {}, "optimize_extended_range", SAME_GRID, agrees=False, spectra=64),
    Comparison("mpls", {"half_window": 30}, agrees=False),
    Comparison("mpls", {}, agrees=False, spectra=512, note="(found window)"),
    Comparison("poly", ORDER_5, spectra=8192),
    Comparison("modpoly", ORDER_5),
    Comparison("imodpoly", {**ORDER_5, "mask_initial_peaks": False}),
    Comparison("penalized_poly", ORDER_5),
    Comparison("goldindec", {**ORDER_5, "peak_ratio": 0.2, **PAPER_STOPS}, agrees=False, spectra=128),
    Comparison("cwt_br", {"scale": 5}, peer_keywords={"scales": [5]}, agrees=False, note="(scale 5)"),
    Comparison("cwt_br", {}, agrees=False, note="(found scale)"),
    Comparison("snip", {"max_half_window": 30}),
    Comparison("snip", {}, spectra=512, note="(found window)"),
    Comparison("iterative_average", {}, peer=None, spectra=128),
    Comparison("rubberband", {}),
    Comparison("mor", {"half_window": 30}, spectra=8192),
    Comparison("mor", {}, spectra=512, note="(found window)"),
    Comparison("rolling_ball", {"half_window": 30}, spectra=8192),
    Comparison("rolling_ball", {}, spectra=512, note="(found window)"),
    Comparison("anchors", {"points": [420, 800, 1200, 1780], "half_width": 5, "curve": "spline"}, peer=None),
    Comparison("shirley", {}, peer=None),
    Comparison("power_law", {"fit_range": (400, 700)}, peer=None),
]
