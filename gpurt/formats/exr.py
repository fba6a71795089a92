"""OpenEXR: linear light with premultiplied alpha, and a channel for each layer."""

import mmap
import re
import shutil
import struct
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from gpurt.errors import GpurtError, InputError, one_line, require
from gpurt.formats.colour_codes import SRGB
from gpurt.formats.exr_pictures import MAGIC
from gpurt.formats.tags import Tags
from gpurt.physics import Array
from gpurt.version import __version__

_SETTINGS = "gpurt:settings"
_ROWS_A_CHUNK = 16  # with ZIP compression
_ATTRIBUTE = re.compile(rb"([^\0]+)\0[^\0]+\0(.{4})", re.S)  # its name, its type and its size


def library() -> Any:
    return require("OpenEXR", "hdr", "an OpenEXR file")


def write(
    file: BinaryIO, tags: Tags, light: Array, layers: Mapping[str, Array], is_half: bool
) -> None:
    """`light` is RGB or RGBA by row and column. Layers are always 32-bit floats."""
    exr, dtype = library(), np.float16 if is_half else np.float32
    alpha = light[..., 3] if light.shape[2] > 3 else np.ones_like(light[..., 0])
    planes = zip("RGBA", (light[..., 0], light[..., 1], light[..., 2], alpha), strict=True)
    channels = {name: np.minimum(x, np.finfo(dtype).max).astype(dtype, "C") for name, x in planes}
    channels |= {name: np.ascontiguousarray(x, np.float32) for name, x in layers.items()}
    header = {
        "type": exr.scanlineimage,
        "compression": exr.ZIP_COMPRESSION,
        "chromaticities": SRGB,
        "colorInteropID": "lin_rec709_scene",
        "software": f"gpurt {__version__}",
        _SETTINGS: tags.record,
    }
    if tags.dpi:
        header["xDensity"] = float(tags.dpi)
    if tags.panorama and tags.panorama.bounds() == [0] * 4:
        header["envmap"] = exr.ENVMAP_LATLONG
    with tempfile.TemporaryDirectory() as folder:  # as OpenEXR 3.4 writes only to a path
        path = Path(folder, "picture.exr")
        try:
            exr.File(header, channels).write(str(path))
        except RuntimeError as error:
            raise GpurtError(f"could not write an OpenEXR file: {one_line(error)}") from error
        with path.open("rb") as written:
            shutil.copyfileobj(written, file)


def read_record(path: Path, whole: bool) -> str | None:
    """It reads only the header and the table of offsets, and needs no library."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        if data[:4] != MAGIC:
            raise ValueError("it does not begin as one")
        attributes, end = dict[bytes, bytes](), 8
        while found := _ATTRIBUTE.match(data, end):
            end = found.end() + int.from_bytes(found[2], "little")
            attributes[found[1]] = data[found.end() : end]
        if (record := attributes.get(_SETTINGS.encode())) and whole:
            _, top, _, bottom = struct.unpack("<4i", attributes[b"dataWindow"])
            (last,) = struct.unpack_from("<Q", data, end + 1 + (bottom - top) // _ROWS_A_CHUNK * 8)
            if last + 8 + int.from_bytes(data[last + 4 : last + 8], "little") > len(data):
                raise InputError(f"{path} is cut short")
        return record.decode() if record else None
