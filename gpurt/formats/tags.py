"""The metadata of a picture or a film: its settings, its resolution and its panorama tags."""

import json
from typing import Any, NamedTuple

_RDF = 'xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#"'


def _element(tag: str, content: object, *attributes: str) -> str:
    return f"<{' '.join([tag, *attributes])}>{content}</{tag}>"


class Panorama(NamedTuple):
    """In pixels: the whole sphere's width, and the part of it that the picture shows."""

    whole: int
    width: int
    height: int
    left: int
    top: int

    def fields(self, space: str, **more: str) -> str:
        """XML elements, as Google's Photo Sphere and Spherical Video both name them."""
        values = more | {
            "ProjectionType": "equirectangular",
            "FullPanoWidthPixels": self.whole,
            "FullPanoHeightPixels": self.whole // 2,
            "CroppedAreaImageWidthPixels": self.width,
            "CroppedAreaImageHeightPixels": self.height,
            "CroppedAreaLeftPixels": self.left,
            "CroppedAreaTopPixels": self.top,
        }
        return "".join(_element(f"{space}:{name}", value) for name, value in values.items())

    def bounds(self) -> list[int]:
        """What is cropped from the top, bottom, left and right, as fractions of 2³²."""
        whole, width, height, left, top = self
        margins = 2 * top, 2 * (whole // 2 - top - height), left, whole - left - width
        return [int(margin / whole * 2**32) for margin in margins]

    def video_xml(self) -> str:
        stitched = {"Spherical": "true", "Stitched": "true", "StitchingSoftware": "gpurt"}
        space = 'xmlns:GSpherical="http://ns.google.com/videos/1.0/spherical/"'
        root = _element("rdf:SphericalVideo", self.fields("GSpherical", **stitched), _RDF, space)
        return f'<?xml version="1.0"?>{root}'


class Tags(NamedTuple):
    record: str  # the settings, in ASCII that means nothing to XML
    dpi: float | None = None
    panorama: Panorama | None = None

    def xmp(self, with_record: bool = False) -> bytes:
        """The XMP packet; empty if there is nothing to put in it."""
        body = self.panorama.fields("GPano", UsePanoramaViewer="True") if self.panorama else ""
        body += _element("gpurt:settings", self.record) * with_record
        spaces = 'xmlns:GPano="http://ns.google.com/photos/1.0/panorama/" xmlns:gpurt="urn:gpurt:"'
        rdf = _element("rdf:RDF", _element("rdf:Description", body, 'rdf:about=""', spaces), _RDF)
        return _element("x:xmpmeta", rdf, 'xmlns:x="adobe:ns:meta/"').encode() if body else b""


def find_record(data: Any) -> str | None:
    """The settings in bytes, or a mapped file, that hold them as plain text."""
    if (start := data.find(b'{"format":')) < 0:
        return None
    text = data[start : start + (1 << 26)].decode("latin-1")
    return str(text[: json.JSONDecoder().raw_decode(text)[1]])
