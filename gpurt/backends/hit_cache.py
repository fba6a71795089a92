"""Keeps the hit buffers of frames that differ only in time, which are then shaded and not traced.

Filling starts when a second time is asked for, so a single picture pays nothing. What does not fit
in the budget is traced each time, and everything is freed after a few seconds without use.
"""

import contextlib
import os
import threading
import time
from collections.abc import Callable, Hashable, Iterator
from typing import Any

from gpurt.system.machine import usable_memory

MAX_BYTES = 2e9
_IDLE_SECONDS = 5.0
_MAX_VIEWS = 64


class BandCache:
    """The buffers of one band, in the order in which its kernels use them."""

    def __init__(self, view: "ViewCache", buffers: list[Any] | None) -> None:
        self._view, self.is_filled = view, buffers is not None
        self.buffers = buffers or []
        self._unread = iter(self.buffers)

    def next_buffer(self, size: int, allocate: Callable[[int], Any]) -> Any:
        """The next kernel's buffer of that many bytes, or None if there is no room for it."""
        if self.is_filled:
            return next(self._unread)
        self.buffers.append(None)
        if _pool.reserve(self._view, size):
            with contextlib.suppress(MemoryError, OSError):
                self.buffers[-1] = allocate(size)
        return self.buffers[-1]


class ViewCache:
    """The buffers of all the bands of one view."""

    def __init__(self, first_time: float) -> None:
        self.first_time, self.size = first_time, 0
        self.bands: dict[Hashable, list[Any] | None] = {}

    @contextlib.contextmanager
    def band(self, key: Hashable) -> Iterator[BandCache | None]:
        """None while another thread fills that band's buffers, or if filling them failed."""
        with _pool.lock:
            is_new, buffers = key not in self.bands, self.bands.setdefault(key, None)
            _pool.users += 1
        try:
            cache = BandCache(self, buffers) if is_new or buffers is not None else None
            yield cache
            if cache and is_new:
                self.bands[key] = cache.buffers
        finally:
            with _pool.lock:
                _pool.users, _pool.last_use = _pool.users - 1, time.monotonic()


class CachePool:
    """The views of one process, within a budget. The least recently used is evicted first."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.views: dict[Hashable, ViewCache] = {}  # the last one used comes last
        self.users, self.last_use = 0, 0.0
        self._timer_runs = False

    def reserve(self, view: ViewCache, size: int) -> bool:
        """Whether the view may take that many more bytes, which then count as taken."""
        budget = min(usable_memory() / 4, MAX_BYTES) - size
        with self.lock:
            if view not in self.views.values() or view.size > budget:
                return False
            for key in [key for key, other in self.views.items() if other is not view]:
                if sum(each.size for each in self.views.values()) > budget:
                    self.evict(key)
            view.size, self.last_use = view.size + size, time.monotonic()
            if not self._timer_runs:
                self._timer_runs = True
                threading.Thread(target=self._clear_when_idle, daemon=True).start()
            return True

    def evict(self, key: Hashable) -> None:
        """The view is emptied too, since a finished frame may still refer to it."""
        self.views.pop(key).bands.clear()

    def _clear_when_idle(self) -> None:
        while True:
            time.sleep(_IDLE_SECONDS / 5)
            with self.lock:
                if not self.users and time.monotonic() - self.last_use > _IDLE_SECONDS:
                    for key in list(self.views):
                        self.evict(key)
                    self._timer_runs = False
                    return


_pool = CachePool()
_inherited: list[CachePool] = []


def _reset_after_fork() -> None:
    """The parent's buffers may be on a GPU, which a child must not touch even to free them."""
    global _pool
    _inherited.append(_pool)
    _pool = CachePool()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_reset_after_fork)


def view_cache(key: Hashable, scene_time: float) -> ViewCache | None:
    """`key` is all that decides a frame but its time. None at the first time that is asked for."""
    with _pool.lock:
        view = _pool.views.pop(key, None) or ViewCache(scene_time)
        _pool.views[key], _pool.last_use = view, time.monotonic()
        if len(_pool.views) > _MAX_VIEWS:
            _pool.evict(next(iter(_pool.views)))
        return view if view.first_time != scene_time else None
