"""Tables of a function, in the form that the kernels look up (kernels/simd/table.h)."""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gpurt.physics import Array


def read_only(array: Array) -> Array:
    """Locks an array that renders share, and that a GPU may hold a copy of."""
    array.flags.writeable = False
    return array


class Table(NamedTuple):
    """One or more functions of a positive number, with a row of `values` for each.

    The nodes are the float32 numbers from `low` to just past `high` whose last `shift` bits are
    zero. So there are 2**(23 - shift) of them in each octave.
    """

    values: Array
    low: float
    high: float
    shift: int

    @staticmethod
    @functools.lru_cache(maxsize=32)
    def nodes(first_octave: int, last_octave: int, bits: int) -> Array:
        """2**bits nodes an octave, from 2**first_octave to just past 2**last_octave."""
        first, last = (127 + first_octave) << bits, (127 + last_octave) << bits
        return (np.arange(first, last + 2, dtype=np.int32) << 23 - bits).view("f4").astype(float)

    @classmethod
    def of(
        cls, function: Callable[[Array], Array], first_octave: int, last_octave: int, bits: int
    ) -> "Table":
        """Tabulates a function that is nowhere negative."""
        values = function(cls.nodes(first_octave, last_octave, bits))
        # Denormal numbers are slow on a CPU, and a GPU takes them for zero.
        values = np.where(values < 1e-24, 0, np.minimum(values, 1e18))
        return cls(values, 2.0**first_octave, 2.0**last_octave, 23 - bits).with_values(values)

    def with_values(self, values: Array) -> "Table":
        """A table of other values at the same nodes."""
        return Table(read_only(np.ascontiguousarray(np.atleast_2d(values), np.float32)), *self[1:])

    def arguments(self) -> Array:
        return self.nodes(round(math.log2(self.low)), round(math.log2(self.high)), 23 - self.shift)

    @property
    def row_stride(self) -> int:
        """0 for a table of one row, which then serves every channel."""
        return self.values.shape[1] if len(self.values) > 1 else 0

    def lookup(self, x: Array, row: int | slice = 0) -> Array:
        """Linear interpolation, in the precision of x. Beyond the ends the value is constant."""
        clamped = np.asarray(np.fmin(np.fmax(x, self.low), self.high))
        integer, shift = ("i8", self.shift + 29) if clamped.itemsize == 8 else ("i4", self.shift)
        bits = clamped.view(integer) - np.array(self.low, clamped.dtype).view(integer)
        node, fraction = bits >> shift, (bits & (1 << shift) - 1).astype(clamped.dtype) / 2.0**shift
        below, above = (self.values[row].take(at, axis=-1) for at in (node, node + 1))
        return np.asarray(below + fraction * (above - below))


class Untabulated(NamedTuple):
    """A function that stands in for a `Table` of one row, where float32 values are too coarse."""

    function: Callable[[Array], Array]

    def lookup(self, x: Array, row: int | slice = 0) -> Array:
        return self.function(x)[None][row]


@functools.cache
def table_of_ones() -> Table:
    return Table.of(np.ones_like, 0, 1, 0)
