"""Opens users' HDF5 files, and reads nothing that lies outside them."""

import contextlib
import math
import posixpath
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from gpurt.errors import InputError, SnapshotError, one_line, require

_MAX_LINKS = 16  # soft ones, on the way to one object
_MAX_ENTRY_BYTES = 1 << 16


@contextlib.contextmanager
def opened(path: Path) -> Iterator["File"]:
    """Whatever goes wrong while the file is open becomes a SnapshotError that names it."""
    h5py = require("h5py", "snapshots", "a snapshot")
    try:
        with path.open("rb"):  # whose errors are plainer than HDF5's
            pass
        # Many clusters' file systems have no locks.
        with h5py.File(path, "r", locking=False) as file:
            yield File(h5py, file)
    except InputError as error:
        raise SnapshotError(f"{path}: {error}") from None
    except (OSError, KeyError, RuntimeError, TypeError, ValueError, OverflowError) as error:
        raise SnapshotError(f"{path}: {_cause(one_line(error))}") from None


def _cause(message: str) -> str:
    if "truncated file" in message:
        return "the file is cut short; it may still be being written or copied"
    if "signature not found" in message:
        return "is not an HDF5 file"
    return f"cannot be read: {message}"


class File:
    def __init__(self, h5py: Any, file: Any) -> None:
        self._h5py, self._file = h5py, file

    def find(self, name: str) -> Any:
        """The group or dataset of that name, or None. Each link on the way is checked first."""
        found, parts, followed = self._file, name.split("/"), 0
        while parts:
            if (part := parts.pop(0)) in ("", "."):
                continue
            is_group = isinstance(found, self._h5py.Group)
            if (link := found.get(part, getlink=True) if is_group else None) is None:
                return None
            if isinstance(link, self._h5py.HardLink):
                found = found[part]
            elif isinstance(link, self._h5py.SoftLink) and (followed := followed + 1) < _MAX_LINKS:
                found, parts = self._file, posixpath.join(found.name, link.path).split("/") + parts
            elif isinstance(link, self._h5py.SoftLink):
                raise InputError(f"{name} is a link that leads round in a circle")
            else:
                raise InputError(f"{name} is a link to another file, which gpurt does not follow")
        if isinstance(found, self._h5py.Dataset) and (found.is_virtual or found.external):
            raise InputError(f"{name} links to data in another file, which gpurt does not follow")
        return found

    def first_of(self, *names: str) -> str:
        """The first of those names that is there; or the first of all, if none is."""
        return next((name for name in names if self.find(name) is not None), names[0])

    def dataset(self, name: str) -> Any:
        if not isinstance(found := self.find(name), self._h5py.Dataset) or found.shape is None:
            raise InputError(f"the dataset {name} is missing")
        return found

    def array(self, name: str, kinds: str = "f") -> Any:
        """A dataset of numbers, not yet read. `kinds` are those of NumPy's dtypes."""
        if (found := self.dataset(name)).dtype.kind not in kinds:
            raise InputError(f"{name} holds {found.dtype}, which is the wrong kind of value")
        return found

    def entry(self, name: str) -> Any:
        """The value of a small dataset."""
        if (found := self.dataset(name)).nbytes > _MAX_ENTRY_BYTES:
            raise InputError(f"{name} has the shape {found.shape}, which is too large for a header")
        return found[()]

    def number(self, name: str) -> float:
        return as_number(name, self.entry(name))

    def attribute(self, group: str, name: str, default: Any = None) -> Any:
        found = self.find(group)
        if (value := default if found is None else found.attrs.get(name, default)) is None:
            raise InputError(f"the attribute {name} of {group} is missing")
        return value


def as_number(name: str, value: Any) -> float:
    with contextlib.suppress(TypeError, ValueError):
        if math.isfinite(number := float(np.asarray(value).item())):
            return number
    raise InputError(f"{name} = {value!s:.40}: must be a number")


def as_count(name: str, value: Any) -> int:
    if (number := as_number(name, value)) < 1 or not number.is_integer():
        raise InputError(f"{name} = {number:g}: must be a whole number, of 1 or more")
    return int(number)


def as_texts(value: Any) -> list[str]:
    """Strings of fixed or variable length, without their padding."""
    items = np.asarray(value).ravel().tolist()
    texts = (item.decode(errors="replace") if isinstance(item, bytes) else item for item in items)
    return [str(text).partition("\0")[0].strip() for text in texts]
