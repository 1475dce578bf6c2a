"""The engine "xbaseline" of `xarray.open_dataset` and `xarray.open_dataarray`.

xarray loads every engine whenever it opens anything. So this file is also installed as a module of its own,
`_xbaseline_backend`, which imports the package only to open one of our files.
"""

import os
import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray, BackendEntrypoint
from xarray.core import indexing

# How our files start, and the suffixes they need where that says little. No other engine reads them.
_STARTS = {
    rb"WDF1|\n\n\xfe\xfe|Spectral (Data|Exte) File|PEPE|WIT_(PRCT|DATA|PR06|DA06)|ENVI\s": None,
    rb"(\xef\xbb\xbf)?\s*##": (".jdx", ".dx", ".jcm", ".jcamp"),
    rb".[KLM]": (".spc",),
    rb".{2996}\x67\x45\x23\x01": (".spe",),
    rb"\xd0\xcf\x11\xe0": (".dmt", ".bsp"),
}
# xarray's keywords for decoding netCDF. An instrument's file has nothing for them to do.
_DECODERS = (
    "mask_and_scale",
    "decode_times",
    "decode_timedelta",
    "use_cftime",
    "concat_characters",
    "decode_coords",
)


class _Spectra(BackendArray):
    def __init__(self, data: Any) -> None:
        self.shape = data.shape
        self.dtype = data.dtype
        self._data = data

    def __getitem__(self, key: indexing.ExplicitIndexer) -> np.ndarray:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.BASIC, self._read)

    def _read(self, key: tuple[Any, ...]) -> np.ndarray:
        return np.asarray(self._data[key])


class SpectraBackend(BackendEntrypoint):
    description = "Open instruments' files of spectra, as xbaseline.open_spectra does"
    open_dataset_parameters = ("filename_or_obj", "drop_variables")

    def guess_can_open(self, filename_or_obj: Any) -> bool:
        if not isinstance(filename_or_obj, str | os.PathLike):
            return False
        path = os.path.expanduser(filename_or_obj)
        if not os.path.isfile(path):
            return False
        with open(path, "rb") as file:
            start = file.read(3000)
        suffix = os.path.splitext(path)[1].lower()
        return any(
            re.match(pattern, start, re.DOTALL) and suffix in (suffixes or [suffix])
            for pattern, suffixes in _STARTS.items()
        )

    def open_dataset(
        self, filename_or_obj: Any, *, drop_variables: str | Iterable[str] | None = None, **keywords: Any
    ) -> xr.Dataset:
        import xbaseline
        from xbaseline.readers.files.lazy import beneath

        if hasattr(filename_or_obj, "read") or isinstance(filename_or_obj, bytes | memoryview):
            raise TypeError("the engine 'xbaseline' needs a path, not an open file or its contents")
        own = {name: value for name, value in keywords.items() if name not in _DECODERS}
        da = xbaseline.open_spectra(filename_or_obj, **own)
        spectra = xr.Variable(da.dims, da.data, da.attrs)
        if da.chunks is not None:
            chunks = {"preferred_chunks": dict(zip(da.dims, da.chunks, strict=True))}
            spectra = xr.Variable(
                da.dims, indexing.LazilyIndexedArray(_Spectra(beneath(da.data))), da.attrs, chunks
            )
        dataset = xr.Dataset({da.name: spectra}, da.coords).drop_vars(drop_variables or [], errors="ignore")
        dataset.set_close(None)
        return dataset
