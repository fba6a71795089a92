"""Writing a file so that it is either whole or not there, and reading one only once."""

import contextlib
import fnmatch
import functools
import hashlib
import itertools
import mmap
import os
import platform
import re
import sys
import time
import zlib
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import BinaryIO, TypeAlias, TypeVar

from gpurt.errors import GpurtError, InputError, one_line, warn
from gpurt.system import locks

T = TypeVar("T")
PathLike: TypeAlias = str | os.PathLike[str]

_PART = ".gpurt-{}.part"
_HOST = f"@{zlib.crc32(platform.node().encode(errors='replace')):08x}"
_FOREIGN_SECONDS = 86400  # a lock need not show on other machines, so age decides there
_HDF5_ENDINGS = (".h5", ".hdf5", ".hdf", ".phdf", ".rhdf", ".athdf")
_RENAME_WAITS = (0.01, 0.03, 0.1, 0.3, 0.6, 1.0)

_unfinished: set[Path] = set()
_default_outputs: set[Path] = set()
_next_cleanup: dict[Path, float] = {}  # listing a huge folder for each of its files would be slow
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_unfinished.clear)


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the name `path` only once it has been written to the end."""
    target = Path(os.path.realpath(path)) if os.path.islink(path) else path
    if os.path.exists(target) and not os.path.isfile(target):
        raise InputError(f"output = {path}: must be a file's name, and this is a folder or device")
    if len(os.fsencode(target.name)) > 255:
        raise InputError(f"output = {path}: a file's name may have up to 255 bytes")
    mode = _mode_of(target)
    if time.monotonic() >= _next_cleanup.get(target.parent, 0):
        clear_abandoned(target.parent)
    part = target.with_name(_PART.format(os.urandom(6).hex() + _HOST))
    _unfinished.add(part)
    try:
        with contextlib.ExitStack() as stack:
            try:
                file = _open_part(part, stack)
            except OSError as error:
                raise InputError(
                    f"output = {path}: cannot write in the folder {target.parent}: "
                    f"{one_line(error)}"
                ) from None
            with file:
                if mode is not None:
                    with contextlib.suppress(OSError):  # some file systems have no modes
                        part.chmod(mode)
                yield file
            if path in _default_outputs:
                _move_foreign_aside(target)
            _rename(part, target)
    except BaseException as error:
        with contextlib.suppress(OSError):
            part.unlink()
        if isinstance(error, OSError):
            hint = "" if error.strerror else "; is the disk full?"
            raise GpurtError(f"could not write {path}: {one_line(error)}{hint}") from error
        raise
    finally:
        _unfinished.discard(part)


def _mode_of(target: Path) -> int | None:
    """The permissions that a file's successor is to keep."""
    try:
        mode = target.stat().st_mode & 0o777
    except OSError:
        return None
    if not (mode & 0o222 and os.access(target, os.W_OK)):
        raise InputError(
            f"output = {target}: is read-only; choose another name, or make it writable"
        )
    return mode


def refuse_to_replace(output: Path, *inputs: PathLike | None) -> None:
    """Refuses an output that is one of the inputs, also through a link or another letter case."""
    for source in filter(None, inputs):
        try:
            same = os.path.samefile(source, output)
        except OSError:
            continue
        if same:
            raise InputError(
                f"output = {output}: must not be the input {source}, which it would destroy"
            )


@contextlib.contextmanager
def output_or_default(output: Path | None, usual: str) -> Iterator[Path]:
    """The output's path. Under the default name, a file that is not gpurt's is moved aside."""
    if output is None:
        _default_outputs.add(Path(usual))
    try:
        yield output or Path(usual)
    finally:
        _default_outputs.discard(Path(usual))


def _move_foreign_aside(path: Path) -> None:
    """Move a file aside unless it bears gpurt's name, as all that gpurt draws does."""
    if not (path.is_file() and path.stat().st_size):
        return
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        if re.search(rb"gpurt \d+\.\d", content):
            return
    names = (path.with_stem(f"{path.stem}-kept-{number}") for number in itertools.count(1))
    _rename(path, kept := next(itertools.filterfalse(os.path.lexists, names)))
    warn(f"the earlier {path} may not be gpurt's, so it is kept as {kept}")


def _open_part(part: Path, stack: contextlib.ExitStack) -> BinaryIO:
    """Opens a temporary file. It stays locked until `stack` ends, to show that its writer lives."""
    while True:
        file = part.open("w+b")
        if sys.platform == "win32":  # where an open file cannot be deleted
            return file
        if locks.try_lock(file.fileno()) and locks.still_names(part, file.fileno()):
            stack.callback(os.close, os.dup(file.fileno()))
            return file
        file.close()


def _rename(part: Path, target: Path) -> None:
    """Renames, with retries: Windows refuses while a virus scanner or a viewer has either open."""
    for wait in _RENAME_WAITS:
        with contextlib.suppress(PermissionError):
            return os.replace(part, target)
        time.sleep(wait)
    return os.replace(part, target)


def clear_abandoned(folder: Path) -> None:
    """Remove what writers that were killed left half written."""
    start, parts = time.monotonic(), []
    with contextlib.suppress(OSError):
        parts = [folder / name for name in fnmatch.filter(os.listdir(folder), _PART.format("*"))]
    if (seconds := time.monotonic() - start) > 1e-4:
        _next_cleanup[folder] = start + 200 * seconds
    for part in parts:
        with contextlib.suppress(OSError):
            age = time.time() - part.stat().st_mtime
            if part in _unfinished or (
                "@" in part.name and _HOST not in part.name and age < _FOREIGN_SECONDS
            ):
                continue
            if sys.platform == "win32":
                if age > sum(_RENAME_WAITS) + 1:  # or it may be closed, and about to be renamed
                    part.unlink()
                continue
            with part.open("rb+") as file:
                if locks.try_lock(file.fileno()):
                    part.unlink()


def discard_unfinished() -> None:
    """Remove the files that other threads are writing, before the process ends at once."""
    for part in list(_unfinished):
        with contextlib.suppress(OSError):
            part.unlink()


def make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"output = {path}: cannot make this folder: {one_line(error)}") from None


def ending_of(path: Path, known: Collection[str]) -> str:
    if (ending := path.suffix.lower()) not in known:
        raise InputError(f"output = {path}: the ending must be one of {', '.join(known)}")
    return ending


def cached_by_file(size: int) -> Callable[[Callable[[Path], T]], Callable[[PathLike], T]]:
    """An LRU cache for a function of a file, whose entries expire when the file changes."""

    def decorate(read: Callable[[Path], T]) -> Callable[[PathLike], T]:
        cached = functools.lru_cache(size)(lambda path, *version: read(Path(path)))

        def current(path: PathLike) -> T:
            return cached(os.fspath(path), *version_of(path))

        return current

    return decorate


def version_of(path: PathLike) -> tuple[int, ...]:
    """Numbers that change when the file does."""
    status = os.stat(path)
    return status.st_mtime_ns, status.st_size, status.st_ino


@cached_by_file(100_000)
def file_digest(path: Path) -> str:
    """Its SHA-256, as sha256sum prints it."""
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def is_hdf5(path: PathLike) -> bool:
    """By its ending, or else by its first bytes."""
    if Path(path).suffix.lower() in _HDF5_ENDINGS:
        return True
    if not os.path.isfile(path):  # a pipe would lose what is read
        return False
    with contextlib.suppress(OSError), open(path, "rb") as file:
        return file.read(8) == b"\x89HDF\r\n\x1a\n"
    return False


def is_pattern(name: object) -> bool:
    """Whether it is a path with wildcards, and no file's own name."""
    text = os.fspath(name) if isinstance(name, str | os.PathLike) else ""
    return bool(re.search(r"[*?]|\[.+\]", text)) and not os.path.isfile(os.path.expanduser(text))


def absolute_pattern(pattern: PathLike, folder: PathLike = "") -> str:
    """The folder's own name may hold what would be wildcards."""
    import glob

    start = glob.escape(os.path.abspath(folder))
    return os.path.normpath(os.path.join(start, os.path.expanduser(pattern)))
