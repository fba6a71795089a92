"""Keeps the rays of frames that differ only in time, so that they are shaded and not traced again.

Recording starts when a second time is asked for, so a single picture pays nothing. What does not
fit in the budget is traced each time, and all is let go after a few seconds without use.
"""

import contextlib
import os
import threading
import time
from collections.abc import Hashable, Iterator
from typing import Any

from gpurt.system.machine import usable_memory

MOST_BYTES = 2e9
_IDLE_SECONDS = 5.0
_MOST_REELS = 64


class Take:
    """What one band keeps, in the order in which it is used."""

    def __init__(self, reel: "Reel", kept: list[Any] | None) -> None:
        self._reel, self.replays = reel, kept is not None
        self.kept = kept or []
        self._next = iter(self.kept)

    def next(self) -> Any:
        return next(self._next)

    def has_room(self, size: int) -> bool:
        """If so, that many bytes now count as taken."""
        return _shelf.reserve(self._reel, size)


class Reel:
    def __init__(self, moment: float) -> None:
        self.moment, self.size = moment, 0
        self.takes: dict[Hashable, list[Any] | None] = {}

    @contextlib.contextmanager
    def take(self, band: Hashable) -> Iterator[Take | None]:
        """None while another thread records that band, or if its recording failed."""
        with _shelf.lock:
            fresh, kept = band not in self.takes, self.takes.setdefault(band, None)
            _shelf.busy += 1
        try:
            take = Take(self, kept) if fresh or kept is not None else None
            yield take
            if take and fresh:
                self.takes[band] = take.kept
        finally:
            with _shelf.lock:
                _shelf.busy, _shelf.used = _shelf.busy - 1, time.monotonic()


class _Shelf:
    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.reels: dict[Hashable, Reel] = {}  # the last one used comes last
        self.busy, self.used = 0, 0.0
        self._watched = False

    def reserve(self, reel: Reel, size: int) -> bool:
        budget = min(usable_memory() / 4, MOST_BYTES) - size
        with self.lock:
            if reel not in self.reels.values() or reel.size > budget:
                return False
            for key in [key for key, other in self.reels.items() if other is not reel]:
                if sum(each.size for each in self.reels.values()) > budget:
                    self.drop(key)
            reel.size, self.used = reel.size + size, time.monotonic()
            if not self._watched:
                self._watched = True
                threading.Thread(target=self._clear_when_idle, daemon=True).start()
            return True

    def drop(self, key: Hashable) -> None:
        """It is emptied too, since a frame that is done with may still refer to it."""
        self.reels.pop(key).takes.clear()

    def _clear_when_idle(self) -> None:
        while self._watched:
            time.sleep(_IDLE_SECONDS / 5)
            with self.lock:
                if not self.busy and time.monotonic() - self.used > _IDLE_SECONDS:
                    for key in list(self.reels):
                        self.drop(key)
                    self._watched = False
                    return


_shelf = _Shelf()


def _start_afresh() -> None:
    """The parent's reels may be on a GPU, which a child must not touch even to free them."""
    global _shelf
    _inherited.append(_shelf)
    _shelf = _Shelf()


_inherited: list[_Shelf] = []
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_start_afresh)


def reel_for(view: Hashable, moment: float) -> Reel | None:
    """`view` is all that decides a frame but its time."""
    with _shelf.lock:
        reel = _shelf.reels.pop(view) if view in _shelf.reels else Reel(moment)
        _shelf.reels[view], _shelf.used = reel, time.monotonic()
        if len(_shelf.reels) > _MOST_REELS:
            _shelf.drop(next(iter(_shelf.reels)))
        return reel if reel.moment != moment else None
