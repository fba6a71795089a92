"""The registry of file formats that a render can go to, and what each can hold."""

import importlib
from pathlib import Path
from typing import Any, NamedTuple

from gpurt.errors import InputError, one_line

MAX_SIDE = 65536


class NoRecordError(InputError):
    """The file is sound, but holds no settings."""


class Format(NamedTuple):
    name: str
    module: str  # in this package; imported only when it is needed
    depths: tuple[int, ...] = (8,)
    max_side: int = MAX_SIDE
    streams: bool = False  # whether it is written band by band
    holds_data: bool = False  # whether it takes named arrays, and not pixels

    @property
    def is_linear(self) -> bool:
        """Whether its light is linear at any depth. It then takes layers beside that light."""
        return self.module == "exr"

    @property
    def code(self) -> Any:
        return importlib.import_module(f"gpurt.formats.{self.module}")


_JPEG = Format("JPEG", "photo", max_side=65500)
_TIFF = Format("TIFF", "tiff", (8, 16, 32), streams=True)
_FITS = Format("FITS", "fits", holds_data=True)
FORMATS = {
    ".png": Format("PNG", "png", (8, 16), streams=True),
    ".jpg": _JPEG,
    ".jpeg": _JPEG,
    ".webp": Format("WebP", "photo", max_side=16383),
    ".tif": _TIFF,
    ".tiff": _TIFF,
    ".exr": Format("OpenEXR", "exr", (16, 32)),
    ".fits": _FITS,
    ".fit": _FITS,
    ".npz": Format("npz", "npz", holds_data=True),
    ".pdf": Format("PDF", "vector"),
    ".svg": Format("SVG", "vector"),
}
READABLE = FORMATS | dict.fromkeys((".mp4", ".mov", ".webm", ".gif"), Format("a film", "video"))
READABLE[".mod"] = _FITS  # as XSPEC's table models are often named
READABLE |= dict.fromkeys((".csv", ".json"), Format("a table", "table_settings"))


def read_record(path: Path, *, whole: bool = False) -> str:
    """The settings in a file that gpurt wrote. With `whole`, the file must be complete too."""
    kind = READABLE[path.suffix.lower()]
    try:
        record: str | None = kind.code.read_record(path, whole)
    except InputError:
        raise
    except Exception as error:  # each library has its own ways to refuse a damaged file
        raise InputError(f"cannot read {path} as {kind.name}: {one_line(error)}") from None
    if record is None:
        raise NoRecordError(
            f"{path} holds no gpurt settings: gpurt did not write it, or an editor removed them"
        )
    return record
