"""Where kernels and stored tables are kept. A home folder may be read-only, full or missing.

An entry's name ends with the digest of its bytes. So a damaged one, which could crash the process,
is never loaded, and none need be replaced while it is in use, which Windows would refuse.
"""

import contextlib
import hashlib
import os
import stat
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from gpurt.errors import BackendError


class Entry(NamedTuple):
    path: Path
    content: bytes


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:20]


def path_for(folder: Path, stem: str, content: bytes, ending: str) -> Path:
    return folder / f"{stem}-{digest(content)}{ending}"


def find(folder: Path, stem: str, ending: str) -> Entry | None:
    """An undamaged entry whose name begins with `stem`."""
    with contextlib.suppress(OSError):
        for path in (folder / name for name in os.listdir(folder) if name.startswith(stem)):
            if path == path_for(folder, stem, content := path.read_bytes(), ending):
                return Entry(path, content)
    return None


def folders() -> Iterator[Path]:
    """Where to look, best first. One that cannot be written may still hold kernels."""
    if chosen := os.environ.get("GPURT_CACHE_DIR"):
        yield Path(os.path.abspath(chosen))
    else:
        import platformdirs

        if (usual := platformdirs.user_cache_path("gpurt", appauthor=False)).is_absolute():
            yield usual
    named = filter(None, map(os.environ.get, ("TMPDIR", "TEMP", "TMP")))
    for shared in dict.fromkeys([*named, *(("/tmp", "/var/tmp") if os.name == "posix" else ())]):
        if private := _private_folder(Path(os.path.abspath(shared))):
            yield private


def writable_folders() -> Iterator[Path]:
    return filter(can_write, folders())


def cache_folder() -> Path:
    for folder in writable_folders():
        return folder
    raise BackendError("found no folder in which to keep kernels; set GPURT_CACHE_DIR to one")


def can_write(folder: Path) -> bool:
    """Tries a write, since permissions say nothing of a quota or a full disk."""
    trial = folder / f"{os.urandom(6).hex()}.part"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        trial.write_bytes(bytes(4096))
    except OSError:
        return False
    finally:
        with contextlib.suppress(OSError):
            trial.unlink()
    return True


def _private_folder(shared: Path) -> Path | None:
    """Our folder in a shared one. Code is loaded from it, so no one else may write there."""
    if not hasattr(os, "getuid"):  # on Windows the temporary folder is the user's own
        return shared / "gpurt-cache"
    folder = shared / f"gpurt-cache-{os.getuid()}"
    try:
        folder.mkdir(0o700, exist_ok=True)
        status = folder.lstat()
    except OSError:
        return None
    ours = stat.S_ISDIR(status.st_mode) and status.st_uid == os.getuid()
    return folder if ours and not status.st_mode & 0o022 else None
