"""Writes an iharm snapshot again, on another grid or with fewer digits.

python scripts/resample_snapshot.py dump.h5 large.h5 --shape 288 128 128
"""

import argparse
from collections.abc import Sequence
from pathlib import Path

import h5py
import numpy as np

from gpurt.physics import Array
from gpurt.physics.grmhd import PRIMITIVES


def resample(source: Path, target: Path, shape: Sequence[int] = (), bits: int = 23) -> None:
    """Keeps the header and the eight primitive variables, which are interpolated linearly.

    With fewer than 23 `bits` in each mantissa, the file is compressed.
    """
    with h5py.File(source) as old, h5py.File(target, "w") as new:
        for name in ("header", "t"):
            old.copy(name, new)
        cells, header = old["prims"][..., : len(PRIMITIVES)], new["header"]
        shape = tuple(shape or cells.shape[:3])
        for axis, count in enumerate(shape):
            header[f"n{axis + 1}"][()] = count
            header[f"geom/dx{axis + 1}"][()] *= cells.shape[axis] / count
        header["n_prim"][()] = len(PRIMITIVES)
        del header["prim_names"]
        header["prim_names"] = np.array(PRIMITIVES, "S20")

        packing = {"compression": 9, "shuffle": True, "chunks": (*shape, 1)} if bits < 23 else {}
        prims = new.create_dataset("prims", (*shape, len(PRIMITIVES)), "f4", **packing)
        radial = _stretched(cells, 0, shape[0])
        rows = shape[0] if packing else 1
        for top in range(0, shape[0], rows):
            shells = _stretched(_stretched(radial[top : top + rows], 1, shape[1]), 2, shape[2])
            prims[top : top + rows] = _rounded(shells, bits)


def _stretched(cells: Array, axis: int, count: int) -> Array:
    """The third axis is periodic. Beyond the ends of the others, values are constant."""
    size, mode = cells.shape[axis], "wrap" if axis == 2 else "clip"
    below, fraction = np.divmod((np.arange(count) + 0.5) * size / count - 0.5, 1)
    low, high = (cells.take(below.astype(int) + k, axis, mode=mode) for k in (0, 1))  # type: ignore[call-overload]
    return np.asarray(low + (high - low) * fraction.astype("f4").reshape(-1, *[1] * (3 - axis)))


def _rounded(values: Array, bits: int) -> Array:
    unit = 1 << 23 - bits
    return np.asarray((values.view("i4") + unit // 2) & -unit).view("f4")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source", type=Path)
    parser.add_argument("target", type=Path)
    parser.add_argument("--shape", type=int, nargs=3, default=(), metavar="N")
    parser.add_argument("--bits", type=int, default=23, help="of each mantissa")
    resample(**vars(parser.parse_args()))
