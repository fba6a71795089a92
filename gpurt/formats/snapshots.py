"""The file of a GRMHD snapshot, in any layout that gpurt knows. docs/snapshots.md lists them."""

import math
from pathlib import Path
from types import ModuleType

import numpy as np

from gpurt.errors import InputError
from gpurt.formats import hdf5, iharm, kharma
from gpurt.physics import Array
from gpurt.physics.grmhd import Header
from gpurt.physics.volume import MAX_NODES, SNAPSHOT_CELL_BYTES
from gpurt.system.machine import usable_memory


def read_header(path: Path) -> Header:
    """Checked against the file's arrays, which are not read."""
    with hdf5.opened(path) as file:
        return _checked(_reader(file).header(file))


def read_cells(path: Path, header: Header, cells: Array) -> None:
    """Fills an array by X¹, X², φ and primitive variable."""
    with hdf5.opened(path) as file, np.errstate(all="ignore"):  # bad cells are counted later
        _reader(file).read(file, header, cells)


def _reader(file: hdf5.File) -> ModuleType:
    for reader in (iharm, kharma):
        if reader.recognises(file):
            return reader
    root = file.find("/")
    names = ", ".join(repr(name)[1:-1][:20] for name in list(root)[:5]) or "nothing"
    kind = "of Athena++" if "VariableNames" in root.attrs else f"that holds {names}"
    raise InputError(
        f"is an HDF5 file {kind}, and gpurt reads the snapshots of iharm and KHARMA; "
        "other codes' can come in through gpurt.Gas"
    )


def _checked(header: Header) -> Header:
    _check_size(header.shape)
    polar_map, (low, high) = header.polar_map, header.x1_range
    limits = {
        "the spin": (header.spin, -0.9999, 0.9999),
        "the time": (header.time, -4e12, 4e12),
        "the adiabatic index": (header.gamma, 1.001, 3),
        "the electrons' adiabatic index": (header.gamma_e, 1.001, 3),
        "the protons' adiabatic index": (header.gamma_p, 1.001, 3),
        "hslope": (polar_map.hslope, 1e-3, 1.999),
        "mks_smooth": (polar_map.mks_smooth, 0, 10),
        "poly_xt": (polar_map.poly_xt, 0.01, 10),
        "poly_alpha": (polar_map.poly_alpha, 0, 100),
        "the grid's least ln r": (low, -5, 12),
        "the grid's greatest ln r": (high, low + 1e-3, 25),
    }
    for name, (value, least, most) in limits.items():
        if not least <= value <= most:
            raise InputError(f"{name} is {value:g}, and must be from {least:g} to {most:g}")
    r_out = header.r_out if header.r_out < math.exp(high) * (1 + 1e-9) else math.exp(high)
    if r_out <= max(1 + math.sqrt(1 - header.spin**2), math.exp(low)):
        raise InputError(f"it ends at r = {r_out:g} M, which leaves no gas outside the horizon")

    first, last = header.phi_range
    wedges = math.tau / (last - first) if last > first and header.shape[2] > 1 else 1
    if not math.isclose(wedges, round(wedges), rel_tol=1e-4) or (
        header.shape[2] > 1 and last <= first
    ):
        raise InputError(f"φ runs from {first:g} to {last:g}, which is no whole fraction of 2π")
    return header._replace(r_out=r_out, phi_range=(first, first + math.tau / round(wedges)))


def _check_size(shape: tuple[int, int, int]) -> None:
    nodes, claim = shape[0] * (shape[1] + 2) * (shape[2] + 1), " x ".join(map(str, shape))
    if (needed := nodes * SNAPSHOT_CELL_BYTES) > 0.8 * usable_memory():
        raise InputError(
            f"its {claim} cells need {needed / 1e9:.3g} GB of memory, and gpurt may use "
            f"{usable_memory() / 1e9:.3g} GB here"
        )
    if nodes > MAX_NODES:
        raise InputError(f"it has {claim} cells, and may have up to {MAX_NODES:,}")
    if min(shape[:2]) < 2:
        raise InputError(f"it has {claim} cells, and needs two or more in both r and θ")
