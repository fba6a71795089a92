"""JPEG and WebP, through Pillow. Their encoders need the whole picture in memory."""

import json
from pathlib import Path
from typing import BinaryIO

from gpurt.errors import InputError
from gpurt.physics import Array

_JPEG_COMMENT = 65000


def write(file: BinaryIO, ending: str, record: str, pixels: Array) -> None:
    from PIL import Image

    picture = Image.fromarray(pixels)
    if ending == ".webp":
        xmp = f'<x:xmpmeta xmlns:x="adobe:ns:meta/">{record}</x:xmpmeta>'
        picture.save(file, "WEBP", quality=95, xmp=xmp.encode())
        return
    if len(record) > _JPEG_COMMENT:  # keep what a batch needs to know the file again
        brief = {name: json.loads(record)[name] for name in ("format", "fingerprint")}
        record = json.dumps(brief, separators=(",", ":"))
    picture.save(file, "JPEG", quality=95, subsampling=0, comment=record)


def read_record(path: Path, whole: bool) -> str | None:
    data = path.read_bytes()
    complete = int.from_bytes(data[4:8], "little") + 8 == len(data) or data.endswith(b"\xff\xd9")
    if whole and not complete:
        raise InputError(f"{path} is cut short")
    if (start := data.find(b'{"format":')) < 0:
        return None
    text = data[start:].decode("latin-1")
    return text[: json.JSONDecoder().raw_decode(text)[1]]
