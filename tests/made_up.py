"""Small files in vendors' formats, built from each format's layout."""

import io
import struct

import numpy as np
import scipy.io

VALUES = np.array([1, 2, 4, 8, 3.5], "<f4")


def opus_settings(**settings):
    content = b""
    for key, value in settings.items():
        if isinstance(value, str):
            code, packed = 2, struct.pack("4s", value.encode())
        elif isinstance(value, int):
            code, packed = 0, struct.pack("<i", value)
        else:
            code, packed = 1, struct.pack("<d", value)
        content += struct.pack("<4s2h", key.encode(), code, len(packed) // 2) + packed
    return content + struct.pack("8s", b"END")


def opus_file():
    """A raw sample channel and an absorbance, each with its settings, after a directory of all blocks."""
    sample = 3 | 1 << 2 | 1 << 10
    absorbance = 3 | 3 << 2 | 4 << 10
    blocks = []
    for kind, values, scale in [(sample, VALUES[::-1], 1.0), (absorbance, VALUES, 0.5)]:
        extremes = {"MNY": scale * float(values.min()), "MXY": scale * float(values.max())}
        settings = opus_settings(DPF=1, NPT=5, FXV=4000.0, LXV=3000.0, CSF=scale, DXU="WN", **extremes)
        blocks += [(kind, values.tobytes()), (kind | 1 << 4, settings)]
    slots = len(blocks) + 1
    directory = struct.pack("<3i", 13 << 10, 3 * slots, 24)
    start = 24 + 12 * slots
    for kind, content in blocks:
        directory += struct.pack("<3i", kind, len(content) // 4, start)
        start += len(content)
    header = b"\n\n\xfe\xfe" + struct.pack("<d3i", 920622.0, 24, slots, slots)
    return header + directory + b"".join(content for _, content in blocks)


def wdf_file():
    """A map of 2 × 3 that was scanned column by column. Spectrum number k is VALUES + 10 k."""

    def block(name, content):
        return struct.pack("<4sIQ", name, 0, 16 + len(content)) + content

    def stage(kind, label, places):
        return struct.pack("<II16s6d", kind | 1 << 31, 5, label, *places)

    header = bytearray(512)
    struct.pack_into("<4sIQ", header, 0, b"WDF1", 1, 512)
    # Points, spectra planned and collected, accumulations, rows and columns of the detector, and positions.
    struct.pack_into("<IQQIIII", header, 60, 5, 6, 6, 1, 1, 5, 2)
    struct.pack_into("<I", header, 152, 6)  # counts
    struct.pack_into("160s", header, 240, "µ map".encode())
    spectra = VALUES + 10 * np.arange(6, dtype="<f4")[:, None]
    positions = stage(3, b"X", [0, 0, 1.5, 1.5, 3, 3]) + stage(4, b"Y", [7, 9] * 3)
    return b"".join(
        [
            header,
            block(b"DATA", spectra.tobytes()),
            block(b"XLST", struct.pack("<II5f", 19, 1, 1400, 1300, 1200, 1100, 1000)),
            block(b"ORGN", struct.pack("<I", 2) + positions),
        ]
    )


CUBE = (VALUES + 10 * np.arange(6, dtype="<f4")[:, None]).reshape(2, 3, 5)


def spc_file(order="<", flags=0, exponent=-128, spectra=CUBE[0], planes=(0.0, 0, 0.0), z=(0, 1, 2), x=None):
    header = bytearray(512)
    version = b"L" if order == ">" else b"K"
    flags |= 4 * (len(spectra) > 1)
    points = 0 if flags & 64 else 5
    date = 2024 << 20 | 3 << 16 | 9 << 11 | 14 << 6 | 30
    fields = flags, version, exponent, points, 100, 200, len(spectra), 13, 2, 4, date
    struct.pack_into(order + "BcxbIddIBBBxI", header, 0, *fields)
    struct.pack_into(order + "fIf", header, 312, *planes)
    axis = b"" if x is None else np.array(x, order + "f4").tobytes()
    content = bytes(header) + (b"" if flags & 64 else axis)
    for index, y in enumerate(spectra):
        start = z[index % len(z)]
        content += struct.pack(order + "xbHff4xI4xf4x", exponent, index, start, start + 1.5, 5, 7)
        bits = 16 if flags & 1 else 32
        stored = (
            y.astype(order + "f4")
            if exponent == -128
            else (y * 2.0 ** (bits - exponent)).astype(f"{order}i{bits // 8}")
        )
        content += (axis if flags & 64 else b"") + stored.tobytes()
    return content


def old_spc_file():
    header = struct.pack("<BchfffBB", 0, b"M", 6, 5, 100, 200, 1, 0).ljust(256, b"\0")
    whole = (VALUES.astype(float) + 2**-20) * 2**26
    return header + b"".join(struct.pack("<hH", *divmod(int(each), 2**16)) for each in whole)


def omnic_file(blocks, is_extended=False):
    """Each block is a key, a number and its contents."""
    layout, mark = ("<HQIII", b"Exte") if is_extended else ("<HIIIH", b"Data")
    header = (b"Spectral %s File" % mark).ljust(30, b"\0") + b"film".ljust(264, b"\0")
    header += struct.pack("<HI4x", len(blocks), 45_000 * 86_400)
    start = len(header) + len(blocks) * struct.calcsize(layout)
    for key, number, content in blocks:
        header += struct.pack(layout, key, start, len(content), number, 0)
        start += len(content)
    return header + b"".join(content for *_, content in blocks)


def omnic_header(first=4000, signal=17):
    return struct.pack("<4I2f", 3, 5, 1, signal, first, 3000).ljust(140, b"\0")


def omnic_spectra(firsts=(4000,)):
    blocks = []
    for index, first in enumerate(firsts):
        blocks += [(2, index, omnic_header(first)), (3, index, CUBE[0, index].tobytes())]
        if len(firsts) > 1:
            blocks.append((0x6B, index, struct.pack("<256sI", b"s%d" % index, 45_000 * 86_400 + 60 * index)))
    return omnic_file(blocks)


def omnic_map(is_extended=True):
    places = [(10 * x + 0.1 * y, 5 * y) for y in range(2) for x in range(3)]
    blocks = [
        (2, 1, omnic_header(signal=16)),
        (6, 1, struct.pack("<3H", 6, 2, 0) + np.array(places, "<f4").tobytes()),
    ]
    pixels = [each.tobytes() for each in CUBE.reshape(6, 5)]
    if is_extended:
        blocks.append(
            (0x12D, 1, omnic_header(signal=16) + bytes(56) + b"".join(bytes(100) + each for each in pixels))
        )
    else:
        blocks += [(2, 0, omnic_header()), (3, 0, bytes(20))]
        blocks += [
            block for i, each in enumerate(pixels, 1) for block in ((0x94, i, bytes(96)), (3, i, each))
        ]
    return omnic_file(blocks, is_extended)


def _pe_block(key, content):
    return struct.pack("<Hi", key, len(content)) + content


def _pe_text(text):
    return struct.pack("<H", len(text)) + text


def perkinelmer_spectrum():
    members = {
        35698: struct.pack("<2d", 4000, 3000),
        35701: struct.pack("<I", 5),
        35703: _pe_text(b"cm-1"),
        35704: _pe_text(b"%T"),
        35708: struct.pack("<I5d", 40, *VALUES),
    }
    return (
        b"PEPE"
        + bytes(40)
        + _pe_block(120, b"".join(_pe_block(key, b"uu" + each) for key, each in members.items()))
    )


def perkinelmer_image():
    sizes = struct.pack("<10d3i", 25, 50, -250, 4000, 3000, 0, 0, 100, 200, 4000, 3, 2, 5)
    header = _pe_text(b"leaf") + sizes + b"".join(map(_pe_text, (b"Y", b"X", b"cm-1", b"A")))
    pixels = b"".join(_pe_block(5105, each.tobytes()) for each in CUBE.reshape(6, 5))
    return b"PEPE" + bytes(40) + _pe_block(5100, header) + pixels


def _spe_header(version):
    header = bytearray(4100)
    struct.pack_into("<f", header, 1992, version)
    struct.pack_into("<I", header, 2996, 0x01234567)
    return header


def winspec_file():
    """Two frames of three rows. The five points are the chip's pixels 11 to 20, binned by two."""
    header = _spe_header(2.5)
    for layout, offset, *values in [
        ("<H", 42, 5),
        ("<H", 656, 3),
        ("<i", 1446, 2),
        ("<3H", 1512, 11, 20, 2),
        ("<Bx2B", 3098, 1, 4, 1),
        ("<2d", 3263, 500, 2),
    ]:
        struct.pack_into(layout, header, offset, *values)
    return bytes(header) + CUBE.tobytes()


def lightfield_file(doctype=""):
    """Two frames, each with a region of one row, a region of two, and a time stamp."""
    frames = b"".join(each.tobytes() + bytes(8) for each in CUBE)
    header = _spe_header(3)
    struct.pack_into("<Q", header, 678, 4100 + len(frames))
    footer = f"""{doctype}<SpeFormat xmlns="urn:spe"><DataFormat>
<DataBlock type="Frame" count="2" pixelFormat="MonochromeFloating32" size="60" stride="68">
<DataBlock type="Region" calibrations="2" width="5" height="1" stride="20"/>
<DataBlock type="Region" calibrations="3" width="5" height="2" stride="40"/></DataBlock></DataFormat>
<Calibrations><WavelengthMapping><Wavelength>{",".join(map(str, range(500, 512)))}</Wavelength>
</WavelengthMapping><SensorMapping id="2" x="1" xBinning="1"/><SensorMapping id="3" x="2" xBinning="2"/>
</Calibrations></SpeFormat>"""
    return bytes(header) + frames + footer.encode()


def witec_project():
    """An image, stored column by column, with a linear axis and pixels of 2 µm."""
    whole, real = (
        (lambda *each: (5, np.array(each, "<i4").tobytes())),
        (lambda *each: (2, np.array(each, "<f8").tobytes())),
    )

    def text(value):
        return 9, struct.pack("<I", len(value)) + value.encode()

    def packed(name, value, offset):
        start = offset + 24 + len(name)
        kind, content = (0, b"") if isinstance(value, dict) else value
        for key, each in value.items() if isinstance(value, dict) else ():
            content += packed(key, each, start + len(content))
        return (
            struct.pack(f"<I{len(name)}sIQQ", len(name), name.encode(), kind, start, start + len(content))
            + content
        )

    graph = {"SizeX": whole(3), "SizeY": whole(2), "SizeGraph": whole(5)}
    graph |= {"XTransformationID": whole(1), "SpaceTransformationID": whole(2)}
    graph["GraphData"] = {"DataType": whole(9), "Data": (7, CUBE.swapaxes(0, 1).tobytes())}
    view = {"ModelOrigin": real(0, 0, 0), "WorldOrigin": real(10, 20, 0)}
    view |= {"Scale": real(*np.diag([2, -2, 1]).ravel()), "Rotation": real(*np.eye(3).ravel())}
    entries = {
        "TDGraph": graph,
        "TDLinearTransformation": {"ModelOrigin": real(0), "WorldOrigin": real(500), "Scale": real(2)},
        "TDSpaceTransformation": {"ViewPort3D": view},
    }
    data = {}
    for index, (kind, payload) in enumerate(entries.items()):
        data[f"DataClassName {index}"] = text(kind)
        data[f"Data {index}"] = {"TData": {"ID": whole(index), "Caption": text("scan")}, kind: payload}
    data["Data 1"]["TDTransformation"] = {"StandardUnit": text("nm")}
    return b"WIT_PR06" + packed("WITec Project", {"Data": data}, 8)


def witec_matlab(is_compressed=False):
    def cells(*rows):
        table = np.empty((2, 2), object)
        for index, (values, units) in enumerate(rows):
            table[index, 0], table[index, 1] = np.array(values, float), units
        return table

    export = {
        "name": "cell",
        "data": CUBE.reshape(6, 5, order="F"),
        "imagesize": [2, 3],
        "axisscale": cells(([], ""), ([500, 502, 504, 506, 508], "rel. 1/cm")),
        "imageaxisscale": cells(([0, 4], "µm"), ([0, 1, 2], "µm")),
    }
    scipy.io.savemat(file := io.BytesIO(), {"map": export, "note": "text"}, do_compression=is_compressed)
    return b"MATLAB 5.0 MAT-file".ljust(116) + file.getvalue()[116:]  # without today's date


def netcdf_file():
    with scipy.io.netcdf_file(buffer := io.BytesIO(), "w") as file:
        file.createDimension("time", None)
        file.createDimension("wavenumber", 5)
        file.createVariable("wavenumber", "d", ("wavenumber",))[:] = range(5)
        file.createVariable("counts", "f", ("time", "wavenumber"))[:] = CUBE[0]
        file.title = "film"
        file.flush()
        return buffer.getvalue()


def envi_header(**changes):
    fields = {"samples": 3, "lines": 2, "bands": 5, "data_type": 4, "interleave": "bip"}
    fields |= {"wavelength_units": "Nanometers", "wavelength": "{400, 410,\n 420, 430, 440}", **changes}
    return "ENVI\n" + "".join(
        f"{key.replace('_', ' ')} = {value}\n" for key, value in fields.items() if value
    )


def jcamp_file(body, points, form="##XYDATA=(X++(Y..Y))", labels="", title="t"):
    return (
        f"##TITLE={title}\n##JCAMP-DX=4.24\n##XUNITS=1/CM\n##YUNITS=ABSORBANCE\n"
        f"##FIRSTX=1\n##LASTX={points}\n##NPOINTS={points}\n{labels}{form}\n{body}\n##END=\n"
    )


NTUPLES = """##TITLE=nmr
##JCAMP-DX=5.01
##NTUPLES=NMR SPECTRUM
##VAR_NAME=FREQUENCY, SPECTRUM/REAL, SPECTRUM/IMAG, PAGE NUMBER
##SYMBOL=X, R, I, N
##VAR_DIM=4, 4, 4, 2
##UNITS=HZ, ARBITRARY UNITS, ARBITRARY UNITS,
##FIRST=30, 2, 3, 1
##LAST=0, 8, 3, 2
##FACTOR=10, 2, 3, 1
##PAGE=N=1
##DATA TABLE=(X++(R..R)), XYDATA
3AJU
0D
##PAGE=N=2
##DATA TABLE=(X++(I..I)), XYDATA
3AV
##END NTUPLES=NMR SPECTRUM
##END=
"""

BINARY = {
    "opus": opus_file(),
    "wdf": wdf_file(),
    "spc": spc_file(),
    "spc planes": spc_file(">", 1 | 128, 7, CUBE.reshape(6, 5), (2.0, 2, 10.0), x=range(5)),
    "spc with own axes": spc_file(flags=192, x=range(5)),
    "old spc": old_spc_file(),
    "spa": omnic_spectra(),
    "spg": omnic_spectra([4000] * 2),
    "omnic map": omnic_map(),
    "older omnic map": omnic_map(is_extended=False),
    "sp": perkinelmer_spectrum(),
    "fsm": perkinelmer_image(),
    "winspec": winspec_file(),
    "lightfield": lightfield_file(),
    "wip": witec_project(),
    "mat": witec_matlab(),
    "compressed mat": witec_matlab(is_compressed=True),
}
