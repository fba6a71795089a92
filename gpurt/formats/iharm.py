"""Reads the HDF5 snapshots of iharm, and of the codes and tools that write its layout."""

import math

import numpy as np

from gpurt.errors import InputError, quoted
from gpurt.formats.hdf5 import File, as_count, as_texts
from gpurt.physics import Array
from gpurt.physics.grmhd import PRIMITIVES, Header, PolarMap

# The groups that may hold each coordinate system's parameters. MMKS and FMKS are the same.
_GROUPS = {"MKS": ("mks",), "MMKS": ("mmks", "fmks"), "FMKS": ("fmks", "mmks")}
_SLAB_BYTES = 1 << 20


def recognises(file: File) -> bool:
    return file.find("header/geom") is not None or file.find("prims") is not None


def header(file: File) -> Header:
    metric = " ".join(as_texts(file.entry("header/metric")))
    if metric.upper() not in _GROUPS:
        raise InputError(
            f"its coordinates are {quoted(metric, 40)}, and gpurt reads MKS, MMKS and FMKS; "
            "others can come in through gpurt.Gas"
        )
    if (
        file.find(flag := "header/has_derefine_poles") is not None
        and metric.upper() == "MKS"
        and file.number(flag)
    ):
        raise InputError(f"its coordinates are MKS with {flag}, whose map is not defined")
    if file.find("header/weights") is not None:
        raise InputError(
            "header/weights gives its gas a composition, and gpurt takes pure hydrogen"
        )
    group = file.first_of(*(f"header/geom/{name}" for name in _GROUPS[metric.upper()]))
    n1, n2, n3 = shape = tuple(as_count(f"n{d}", file.entry(f"header/n{d}")) for d in "123")
    _check_array(file, shape)

    def extent(axis: int) -> tuple[float, float]:
        start = file.number(f"header/geom/startx{axis}")
        return start, start + shape[axis - 1] * file.number(f"header/geom/dx{axis}")

    if not np.allclose(extent(2), (0, 1), atol=1e-4):
        raise InputError("X2 runs from {:g} to {:g}, and must run from 0 to 1".format(*extent(2)))
    polar_map = PolarMap(file.number(f"{group}/hslope"))
    if metric.upper() != "MKS":
        fmks = (file.number(f"{group}/{name}") for name in ("mks_smooth", "poly_xt", "poly_alpha"))
        polar_map = PolarMap(polar_map.hslope, True, *fmks, start=extent(1)[0])  # type: ignore[misc]
    edge = file.first_of(f"{group}/r_out", f"{group}/Rout")
    gammas = {"gamma_e": "header/gam_e", "gamma_p": "header/gam_p"}
    return Header(
        file.number("t"),
        file.number(f"{group}/a"),
        (n1, n2, n3),
        extent(1),
        extent(3),
        polar_map,
        math.inf if file.find(edge) is None else file.number(edge),
        file.number("header/gam"),
        **{key: file.number(name) for key, name in gammas.items() if file.find(name) is not None},
    )


def _check_array(file: File, shape: tuple[int, ...]) -> None:
    found = file.array("prims").shape
    count = file.first_of("header/n_prim", "header/n_prims")
    stated = found[-1:] if file.find(count) is None else (as_count(count, file.entry(count)),)
    if found != shape + stated:
        raise InputError(f"the header gives the shape {shape + stated}, but prims has {found}")
    if found[-1] < len(PRIMITIVES):
        raise InputError(f"prims has {found[-1]} variables, and needs {', '.join(PRIMITIVES)}")
    if file.find("header/prim_names") is not None:
        names = [name.upper() for name in as_texts(file.entry("header/prim_names"))][:8]
        if tuple(names) != PRIMITIVES:
            raise InputError(
                f"prim_names begins with {quoted(', '.join(names))}, and must begin with "
                f"{', '.join(PRIMITIVES)}"
            )


def read(file: File, header: Header, cells: Array) -> None:
    """Fills an array by X¹, X², φ and primitive variable."""
    prims = file.array("prims")
    # Whole chunks are read at a time, so that none is decompressed twice.
    rows, columns = prims.chunks[:2] if prims.chunks else (1, header.shape[1])
    rows *= max(_SLAB_BYTES // cells[:rows, :columns].nbytes, 1)
    for i in range(0, header.shape[0], rows):
        for j in range(0, header.shape[1], columns):
            part = slice(i, i + rows), slice(j, j + columns)
            cells[part] = prims[part][..., : len(PRIMITIVES)]
