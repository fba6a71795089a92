"""Launches the kernels of kernels/entry/prefix_sum.cpp."""

import math

import numpy as np

from gpurt.backends.kernel import layout
from gpurt.backends.kernel.source import Variant
from gpurt.backends.kernel.workspace import Workspace

_VARIANT = Variant("prefix_sum")


def prefix_sums(
    space: Workspace, values: int, totals: int, rows: int, max_length: int, length: int = 0
) -> None:
    """Scan rows of int32 in place. Each has room for max_length values and then their total.

    `values`, `totals` and any `length` are addresses on the device.
    """
    chunk = max_length + 1 if space.is_host else math.isqrt(max_length) + 1
    chunks = rows * (max_length // chunk + 1)
    chunk_sums = space.reserve("chunk_sums", 4 * chunks)
    fields = values, chunk_sums, totals, length, rows, max_length + 1, max_length, chunk
    args = np.array(fields, layout.dtype_of("PrefixSum", False))
    space.launch(_VARIANT, "scan_chunks", args, args, range(chunks), chunk)
    if chunks > rows:
        space.launch(_VARIANT, "scan_chunk_sums", args, args, range(rows), chunk)
        space.launch(_VARIANT, "add_chunk_sums", args, args, range(max_length + 1), 1)
