"""mcaLS, SNV, MSC and derivatives before a PLS model, after Table S3 of Yang et al. (2020).

    python examples/corn_pls.py corn_mp5.nc

The file holds absorbance(sample, wavelength) and composition(sample, property). The corn set was measured
at Cargill and is published by Eigenvector Research. The paper gives neither its split nor its peak regions,
so compare the pattern and not the digits. Needs scikit-learn.
"""

import sys

import numpy as np
import xarray as xr
from sklearn.cross_decomposition import PLSRegression
from sklearn.model_selection import GridSearchCV, KFold

import xbaseline

PUBLISHED = {  # RMSEP for moisture, oil, protein and starch
    "mcaLS": (0.1967, 0.1798, 0.2808, 0.6163),
    "first derivative": (0.2273, 0.1349, 0.3011, 0.6107),
    "mcaLS + SNV": (0.2510, 0.1857, 0.3523, 0.7559),
    "mcaLS + MSC": (0.2455, 0.1858, 0.3201, 0.6976),
    "mcaLS + first derivative": (0.2270, 0.1355, 0.2709, 0.5574),
    "mcaLS + second derivative": (0.3070, 0.2146, 0.5332, 0.8599),
}


def prediction_error(spectra: np.ndarray, target: np.ndarray, is_test: np.ndarray) -> float:
    """The number of components is cross-validated on the calibration samples alone."""
    folds = KFold(5, shuffle=True, random_state=0)
    search = GridSearchCV(
        PLSRegression(scale=False), {"n_components": range(1, 13)}, cv=folds, scoring="neg_mean_squared_error"
    )
    search.fit(spectra[~is_test], target[~is_test])
    return float(np.sqrt(np.mean((search.predict(spectra[is_test]).ravel() - target[is_test]) ** 2)))


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    corn = xr.load_dataset(sys.argv[1])
    raw = corn.absorbance
    is_test = np.arange(corn.sizes["sample"]) % 4 == 3
    flat = raw.baseline.correct("mcals", lam=1e5, lam_2=1e2)
    treatments = {
        "none": raw,
        "mcaLS": flat,
        "first derivative": raw.diff("wavelength"),
        "mcaLS + SNV": xbaseline.snv(flat),
        "mcaLS + MSC": xbaseline.msc(flat, flat[~is_test].mean("sample")),
        "mcaLS + first derivative": flat.diff("wavelength"),
        "mcaLS + second derivative": flat.diff("wavelength", 2),
    }
    print(f"{'RMSEP (published)':28}", *(f"{name:16}" for name in corn.property.values))
    for name, spectra in treatments.items():
        errors = [prediction_error(spectra.values, target, is_test) for target in corn.composition.values.T]
        published = [f"({value:.3f})" for value in PUBLISHED.get(name, ())] or [""] * 4
        print(
            f"{name:28}", *(f"{error:.3f} {paper:10}" for error, paper in zip(errors, published, strict=True))
        )
