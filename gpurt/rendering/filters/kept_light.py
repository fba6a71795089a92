"""A picture's light that is made once, part by part, and stays in the memory of its device."""

import functools
import threading
from collections.abc import Callable, Iterable
from typing import NamedTuple, TypeAlias

from gpurt.backends.compositor import BandLight, Compositor, Planes

_BAND_PIXELS = 1 << 17

Step: TypeAlias = Callable[[Compositor], None]  # makes a part of some kept light ahead of its use


class Part(NamedTuple):
    """A rectangle of a picture, and the rows of some light that fill it."""

    light: BandLight
    source_rows: range
    rows: range
    columns: range
    turned: bool = False  # see `Compositor.paste`

    def paste_into(self, compositor: Compositor, picture: Planes) -> None:
        with compositor.scope():
            target = compositor.crop(picture, self.rows, self.columns)
            compositor.paste(target, self.light(compositor, self.source_rows), self.turned)


def bands_of(light: BandLight, rows: range, width: int, pixels: int = _BAND_PIXELS) -> list[Part]:
    """Those rows of the light, in parts of about so many pixels."""
    height = max(pixels // width, 8)
    bands = (rows[top : top + height] for top in range(0, len(rows), height))
    return [Part(light, band, band, range(width)) for band in bands]


class _Copy(NamedTuple):
    planes: Planes
    locks: list[threading.Lock]  # one for each part
    missing: set[int]  # the parts that are yet to be made


class KeptLight:
    """A `BandLight`. The threads that first ask for any of it share the work of making it all."""

    def __init__(self, depth: int, rows: range, width: int, parts: Iterable[Part]) -> None:
        self._shape, self._parts = (depth, rows, width), list(parts)
        self._lock = threading.Lock()
        self._copies: dict[object, _Copy] = {}

    def __call__(self, compositor: Compositor, rows: range) -> Planes:
        copy = self._copy_for(compositor)
        for wait in (False, True):  # first for the parts that no other thread is making
            for index in sorted(copy.missing.copy()):
                self._make_part(index, compositor, wait)
        return compositor.crop(copy.planes, rows)

    def steps(self) -> list[Step]:
        """One for each part."""
        return [functools.partial(self._make_part, index) for index in range(len(self._parts))]

    def _make_part(self, index: int, compositor: Compositor, wait: bool = True) -> None:
        """Unless it is there already. If another thread is making it, this may `wait` for that."""
        copy = self._copy_for(compositor)
        if not copy.locks[index].acquire(wait):
            return
        try:
            if index in copy.missing:
                self._parts[index].paste_into(compositor, copy.planes)
                compositor.synchronize()
                copy.missing.remove(index)
        finally:
            copy.locks[index].release()

    def _copy_for(self, compositor: Compositor) -> _Copy:
        with self._lock:
            if (copy := self._copies.get(compositor.memory_owner)) is None:
                planes = compositor.allocate(*self._shape, lasting=True)
                compositor.synchronize()  # as it is cleared, and others will write to it
                locks = [threading.Lock() for _ in self._parts]
                copy = _Copy(planes, locks, set(range(len(locks))))
                self._copies[compositor.memory_owner] = copy
            return copy
