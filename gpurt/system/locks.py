"""Locks that end with their process, however it ends. scripts/run uses this file by itself."""

from __future__ import annotations

import contextlib
import os
import sys
import time
from collections.abc import Iterator
from pathlib import Path

_POLL_SECONDS = 0.02
_TRIES = 50  # Windows refuses to open a file while another process is deleting it


def try_lock(handle: int) -> bool:
    """False if someone else holds the file. Where a file system has no locks, nobody does."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(handle, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    except OSError:
        pass
    return True


def is_held(path: Path) -> bool:
    try:
        handle = os.open(path, os.O_RDWR)
    except OSError as error:
        return not isinstance(error, FileNotFoundError)
    try:
        return not try_lock(handle)
    finally:
        os.close(handle)


def still_names(path: Path, handle: int) -> bool:
    """Whether the path is still that open file. It can be deleted before the lock is taken."""
    try:
        return os.path.samestat(os.fstat(handle), os.stat(path))
    except OSError:
        return False


@contextlib.contextmanager
def holding(path: Path) -> Iterator[None]:
    """Wait for the lock file `path`, hold it, and then delete it."""
    while not (try_lock(handle := _open(path)) and still_names(path, handle)):
        os.close(handle)
        time.sleep(_POLL_SECONDS)
    try:
        yield
    finally:
        # Windows deletes no open file. Elsewhere it must go while it is still ours.
        if sys.platform == "win32":
            os.close(handle)
        with contextlib.suppress(OSError):
            os.unlink(path)
        if sys.platform != "win32":
            os.close(handle)


def _open(path: Path) -> int:
    for _ in range(_TRIES if sys.platform == "win32" else 0):
        with contextlib.suppress(PermissionError):
            return os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
        time.sleep(_POLL_SECONDS)
    return os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
