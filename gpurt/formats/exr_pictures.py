"""OpenEXR pictures: linear light, which is premultiplied by alpha already."""

import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gpurt.errors import InputError, require
from gpurt.formats import colour_codes
from gpurt.formats.colour_codes import ColourSpace
from gpurt.formats.colour_spaces import in_srgb
from gpurt.formats.coverage import NOT_EQUIRECTANGULAR, Coverage, on_sphere
from gpurt.physics import Array

MAGIC = b"\x76\x2f\x31\x01"
# What renderers call the finished picture, the most final first. The first is no name at all.
_FINISHED = [
    re.compile(pattern, re.I)
    for pattern in ("", r"composite\.combined", r"(.*\.)?(combined|beauty|rgba?|c|colou?r|image)")
]


class _Layer(NamedTuple):
    name: str
    part: int
    channels: list[str]
    header: dict[str, Any]


def _open(path: Path, **how: bool) -> Any:
    return require("OpenEXR", "hdr", "an OpenEXR picture").File(str(path), **how)


def size(path: Path) -> tuple[int, int]:
    """The width and height that it takes to read the picture and to place it."""
    header = _chosen_layer(path).header
    _colour_space(header)
    sides = np.maximum(_sides(header["dataWindow"]), _sides(header["displayWindow"]))
    return int(sides[0]), int(sides[1])


def read(path: Path) -> Array:
    layer = _chosen_layer(path)
    with _open(path, separate_channels=True) as file:
        light = np.stack([file.channels(layer.part)[name].pixels for name in layer.channels], -1)
    light = light if light.dtype.kind == "f" else light.astype(np.float32)
    data, display = layer.header["dataWindow"], layer.header["displayWindow"]
    (width, height), (left, top) = _sides(display), (data[0] - display[0]).tolist()
    coverage = Coverage(width, height, left, top)
    return in_srgb(on_sphere(light, coverage), _colour_space(layer.header), path)


def _sides(window: Any) -> list[int]:
    return list(map(int, window[1].astype(np.int64) - window[0] + 1))


def _colour_space(header: dict[str, Any]) -> ColourSpace:
    if (name := header.get("colorInteropID", "unknown")) in ("unknown", "data", ""):
        return ColourSpace(header.get("chromaticities"))
    return colour_codes.of_interop_id(name)


def _chosen_layer(path: Path) -> _Layer:
    """The only layer of colours, or the one that is named as the finished picture."""
    headers = [dict(part.header) for part in _open(path, header_only=True).parts]
    layers = [layer for part in range(len(headers)) for layer in _layers(headers, part)]
    if not layers:
        names = ", ".join(channel.name for header in headers for channel in header["channels"])
        raise InputError(f"it has the channels {names:.80}, and no R, G and B")
    named = ([layer for layer in layers if name.fullmatch(layer.name)] for name in _FINISHED)
    if len(chosen := next(filter(None, named), layers)) > 1:
        listed = ", ".join(layer.name for layer in layers)
        raise InputError(f"any of its layers might be the sky: {listed:.300}; save that one alone")
    header = chosen[0].header
    if "CUBE" in str(header.get("envmap")):
        raise InputError(f"it is a cube map; {NOT_EQUIRECTANGULAR}")
    if "deep" in str(header.get("type")):
        raise InputError("it is a deep picture; flatten it first")
    return chosen[0]


def _layers(headers: list[dict[str, Any]], part: int) -> list[_Layer]:
    """A layer's name is its channels' prefix, or else that of its part if there are several."""
    # The first part's colour space holds for all.
    shared = {k: v for k, v in headers[0].items() if k in ("chromaticities", "colorInteropID")}
    header = headers[part] if headers[part].keys() & shared.keys() else shared | headers[part]
    channels = {channel.name for channel in header["channels"]}
    of_part = header.get("name", "") if len(headers) > 1 else ""
    layers = []
    for prefix in sorted({name[: name.rfind(".") + 1] for name in channels}):
        is_grey = not {f"{prefix}RY", f"{prefix}X"} & channels  # not chroma, and not a vector
        for colours in ("RGB", "rgb", ("red", "green", "blue"), *["Y"] * is_grey):
            if channels.issuperset(names := [prefix + colour for colour in colours]):
                layers.append(_Layer(prefix[:-1] or of_part, part, names, header))
                break
    return layers
