"""Small files in open formats, built from each one's specification."""

import io

import h5py
import numpy as np
import scipy.io

AXIS = 500 + 0.5 * np.arange(10)
CUBE = np.random.default_rng(0).integers(100, 200, (2, 3, 10)).astype(float)
SPECTRUM = CUBE[0, 0]


def emsa(columns=1, pairs=False, **changes):
    fields = {"FORMAT": "EMSA/MAS Spectral Data File", "TITLE": "foil", "NPOINTS": "10.", "NCOLUMNS": columns}
    fields |= {"XUNITS": "eV", "YUNITS": "counts", "DATATYPE": "XY" if pairs else "Y", "XPERCHAN": "5.0E-1"}
    fields |= {"OFFSET": 500, "BEAMKV   -kV": 120, **changes, "SPECTRUM": "starts here"}
    cells = [f"{x}, {y}," if pairs else f"{y}," for x, y in zip(AXIS, SPECTRUM, strict=True)]
    body = [" ".join(cells[start : start + columns]) for start in range(0, 10, columns)]
    header = [f"#{key:12}: {value}" for key, value in fields.items() if value is not None]
    return "\r\n".join([*header, *body, "#ENDOFDATA   : ", ""])


def vamas_block(name="C 1s", y=SPECTRUM, start=500, mode="NORM", technique="XPS", place=(), regular=True):
    is_map, is_profile = mode.startswith("MAP"), mode in ("SDP", "MAPDP")
    columns = [*([] if regular else [start + AXIS - 500]), y, np.full(10, 0.5)]
    return [
        *(name, "foil", 2020, 1, 2, 3, 4, 5, 0, 2, "a comment", "", technique, *place, "Al"),
        *([18, 1, 1] if is_profile or technique == "ISS" else []),
        *(1486.6, 100, "1e+037", "1e+037", *[200, 200] * is_map, 54, 0, "FAT", 20),
        *([2] if technique == "AES diff" else []),
        *("1e+037", 4.5, 0, 1, 1, 0, 0, "C", "1s", -1),
        *(("Kinetic energy", "eV", start, 0.5, 2) if regular else (3, "Kinetic energy", "eV")),
        *("Intensity", "c/s", "Transmission", "d", "pulse counting", 0.1, 1, 0),
        *([3000, 1, 1, 1, 45, 0, "cyclic"] if is_profile and technique != "ISS" else []),
        *(0, 0, 0, 1, "tilt", "degree", 7, 10 * len(columns)),
        *(end for each in columns for end in (each.min(), each.max())),
        *np.column_stack(columns).ravel(),
    ]


def vamas(*blocks, mode="NORM", variables=(), regular=True):
    lines = [
        "VAMAS Surface Chemical Analysis Standard Data Transfer Format 1988 May 4",
        *("Lab", "", "", "Run", 1, "a comment", mode, "REGULAR" if regular else "IRREGULAR", 1),
        *([6, 3, 2] if mode.startswith("MAP") else []),
        *(len(variables) // 2, *variables, 0, 1, 14, 0, 0, len(blocks)),
        *(line for block in blocks for line in block),
    ]
    return "\r\n".join(map(str, [*lines, "end of experiment", ""]))


def _spaced(values):
    return " ".join(f"{each:g}" for each in values)


def xrdml_scan(y=SPECTRUM, tag="intensities", moving="2Theta", listed=False, **more):
    ends = f"<startPosition>{AXIS[0]}</startPosition><endPosition>{AXIS[-1]}</endPosition>"
    places = f"<listPositions>{_spaced(AXIS)}</listPositions>" if listed else ends
    still = more.pop("still", {})
    return (
        "<scan><header><startTimeStamp>2020-01-02T03:04:05+01:00</startTimeStamp></header><dataPoints>"
        f'<positions axis="{moving}" unit="deg">{places}</positions>'
        + "".join(
            f'<positions axis="{axis}" unit="deg"><commonPosition>{at}</commonPosition></positions>'
            for axis, at in still.items()
        )
        + "".join(f"<{key}>{_spaced(values)}</{key}>" for key, values in more.items())
        + f'<{tag} unit="counts">{_spaced(y)}</{tag}></dataPoints></scan>'
    )


def xrdml(*scans, prolog=""):
    return (
        f'<?xml version="1.0" encoding="UTF-8"?>\n{prolog}'
        '<xrdMeasurements xmlns="http://www.xrdml.com/XRDMeasurement/2.1"><xrdMeasurement>'
        f"{''.join(scans)}</xrdMeasurement></xrdMeasurements>\n"
    )


def andi(trace="ordinate_values", **variables):
    with scipy.io.netcdf_file(buffer := io.BytesIO(), "w") as file:
        file.retention_unit, file.detector_unit = "Seconds", "mAU"
        file.createDimension("point_number", 10)
        file.createDimension("peak_number", 2)
        file.createVariable("peak_area", "f", ("peak_number",))[:] = 7, 8
        for name, values in {trace: SPECTRUM, **variables}.items():
            file.createVariable(name, "f", ("point_number",) * np.ndim(values)).data[...] = values
        file.flush()
        return buffer.getvalue()


def hdf5(tree, **options):
    """A dict is a group, and a key with @ an attribute. A pair is an array and its attributes."""

    def fill(group, members):
        for name, each in members.items():
            if name.startswith("@"):
                group.attrs[name[1:]] = each
            elif isinstance(each, dict):
                fill(group.create_group(name), each)
            elif isinstance(each, h5py.SoftLink | h5py.ExternalLink):
                group[name] = each
            else:
                values, attrs = each if isinstance(each, tuple) else (each, {})
                settings = values if isinstance(values, dict) else {"data": values}
                group.create_dataset(name, **settings).attrs.update(attrs)

    with h5py.File(buffer := io.BytesIO(), "w", **options) as file:
        fill(file, tree)
    return buffer.getvalue()


def hyperspy_axis(name, units, scale=1.0, offset=0.0, navigate=True):
    return {"@name": name, "@units": units, "@scale": scale, "@offset": offset, "@navigate": navigate}


ENERGY_LOSS = hyperspy_axis("Energy loss", "eV", 0.5, 500.0, navigate=False)
_OF_AN_IMAGE = hyperspy_axis("y", "nm", 2), hyperspy_axis("x", "nm", 3), ENERGY_LOSS


def hyperspy(data=CUBE, axes=_OF_AN_IMAGE):
    signal = {"data": data, "metadata": {"Signal": {"@quantity": "Electrons (counts)"}}}
    signal |= {f"axis-{index}": each for index, each in enumerate(axes)}
    return hdf5({"@file_format": "HyperSpy", "Experiments": {"map": signal}})


NXDATA = {
    "@NX_class": "NXdata",
    "@signal": "counts",
    "@axes": ["row", ".", "energy"],
    "counts": (CUBE, {"units": "counts"}),
    "errors": np.sqrt(CUBE),
    "row": ([4.0, 6.0], {"units": "mm"}),
    "energy": (AXIS, {"units": "eV"}),
}


def nexus(data=NXDATA, **others):
    return hdf5({"entry": {"@NX_class": "NXentry", "data": data, **others}})


def matlab(is_compressed=False, **arrays):
    scipy.io.savemat(file := io.BytesIO(), arrays, do_compression=is_compressed)
    return b"MATLAB 5.0 MAT-file".ljust(116) + file.getvalue()[116:]  # without today's date


def matlab_7_3(**arrays):
    tree = {
        name: (np.atleast_2d(each).T, {"MATLAB_class": np.bytes_("double")}) for name, each in arrays.items()
    }
    return (b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM").ljust(512, b"\0") + hdf5(tree, userblock_size=512)[
        512:
    ]


TEXT = {
    "emsa": emsa(4),
    "emsa pairs": emsa(2, pairs=True),
    "vamas": vamas(vamas_block(), vamas_block()),
    "xrdml": xrdml(xrdml_scan(listed=True), xrdml_scan(tag="counts", beamAttenuationFactors=[2] * 10)),
}
BINARY = {
    "andi": andi(actual_sampling_interval=0.5, actual_delay_time=500),
    "hyperspy": hyperspy(),
    "nexus": nexus(),
    "plain hdf5": hdf5({"run": {"spectra": CUBE[0], "wavelength": AXIS}}),
    "plain mat": matlab(spectra=CUBE[0], wavenumbers=AXIS),
    "mat 7.3": matlab_7_3(spectra=CUBE[0], wavenumbers=AXIS),
}
