"""JPEG and WebP, through Pillow. Their encoders need the whole picture in memory."""

import json
from pathlib import Path
from typing import Any, BinaryIO

from gpurt.errors import InputError
from gpurt.formats.colour_spaces import srgb_profile
from gpurt.formats.tags import Tags, find_record
from gpurt.physics import Array

_JPEG_COMMENT = 65000


def write(file: BinaryIO, ending: str, tags: Tags, pixels: Array) -> None:
    from PIL import ExifTags, Image

    picture, record = Image.fromarray(pixels), tags.record
    options: dict[str, Any] = {"quality": 95, "icc_profile": srgb_profile(linear=False)}
    if ending == ".webp":
        if tags.dpi:
            exif = options["exif"] = Image.Exif()
            exif[ExifTags.Base.XResolution] = exif[ExifTags.Base.YResolution] = tags.dpi
            exif[ExifTags.Base.ResolutionUnit] = 2  # inches
        picture.save(file, "WEBP", xmp=tags.xmp(with_record=True), **options)
        return
    if len(record) > _JPEG_COMMENT:  # keep what a batch needs to know the file again
        brief = {name: json.loads(record)[name] for name in ("format", "fingerprint")}
        record = json.dumps(brief, separators=(",", ":"))
    if tags.dpi:
        options["dpi"] = (tags.dpi, tags.dpi)
    if xmp := tags.xmp():  # as a segment of our own, since Pillow takes `xmp` only from version 11
        segment = b"http://ns.adobe.com/xap/1.0/\0" + xmp
        options["extra"] = b"\xff\xe1" + (len(segment) + 2).to_bytes(2) + segment
    picture.save(file, "JPEG", subsampling=0, comment=record, **options)


def read_record(path: Path, whole: bool) -> str | None:
    data = path.read_bytes()
    complete = int.from_bytes(data[4:8], "little") + 8 == len(data) or data.endswith(b"\xff\xd9")
    if whole and not complete:
        raise InputError(f"{path} is cut short")
    return find_record(data)
