"""Writing a file so that it is either whole or not there."""

import contextlib
import os
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import BinaryIO, TypeAlias

from gpurt.errors import GpurtError, InputError, one_line

PathLike: TypeAlias = str | os.PathLike[str]

TEMPORARY = ".gpurt-*.part"

_unfinished: set[Path] = set()


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the name `path` only once it has been written to the end."""
    target = Path(os.path.realpath(path)) if os.path.islink(path) else path
    if os.path.exists(target) and not os.path.isfile(target):
        raise InputError(f"output = {path}: must be a file's name, and this is a folder or device")
    if len(os.fsencode(target.name)) > 255:
        raise InputError(f"output = {path}: a file's name may have up to 255 bytes")
    temporary = target.with_name(TEMPORARY.replace("*", os.urandom(6).hex()))
    _unfinished.add(temporary)
    try:
        try:
            file = temporary.open("wb")
        except OSError as error:
            raise InputError(
                f"output = {path}: cannot write in the folder {target.parent}: {one_line(error)}"
            ) from None
        with file:
            yield file
        temporary.replace(target)
    except BaseException as error:
        with contextlib.suppress(OSError):
            temporary.unlink()
        if isinstance(error, OSError):
            hint = "" if error.strerror else "; is the disk full?"
            raise GpurtError(f"could not write {path}: {one_line(error)}{hint}") from error
        raise
    finally:
        _unfinished.discard(temporary)


def discard_unfinished() -> None:
    """Remove the files that other threads are writing, before the process ends at once."""
    for temporary in list(_unfinished):
        with contextlib.suppress(OSError):
            temporary.unlink()


def make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"output = {path}: cannot make this folder: {one_line(error)}") from None


def ending_of(path: Path, known: Collection[str]) -> str:
    if (ending := path.suffix.lower()) not in known:
        raise InputError(f"output = {path}: the ending must be one of {', '.join(known)}")
    return ending
