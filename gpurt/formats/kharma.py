"""Reads the snapshots of KHARMA: Parthenon's HDF5 files, which hold the mesh in blocks."""

import math
from typing import Any, NamedTuple

import numpy as np

from gpurt.errors import InputError, quoted
from gpurt.formats.hdf5 import File, as_count, as_number, as_texts
from gpurt.physics import Array
from gpurt.physics.grmhd import RHO, UU, B, Header, KerrSchild, PolarMap, U

_BASES = ("spherical_ks", "ks")
_TRANSFORMS = {
    "fmks": "fmks", "funky": "fmks", "mks": "mks", "modified": "mks",
    "eks": "eks", "exp": "eks", "exponential": "eks",
}  # fmt: skip
_CONSERVED_FIELD = "cons.B"  # √−g B, which is all that a restart file may have
# The names that each variable has had, and its place in a cell.
_VARIABLES = (
    (("prims.rho", "c.c.bulk.rho"), slice(RHO, RHO + 1)),
    (("prims.u", "c.c.bulk.u"), slice(UU, UU + 1)),
    (("prims.uvec", "c.c.bulk.uvec"), U),
    (("prims.B", "c.c.bulk.B", _CONSERVED_FIELD), B),
)


def recognises(file: File) -> bool:
    return file.find("Info") is not None


class _Parameters:
    """The run's parameter file: lines of `<section>`, each followed by lines of `key = value`."""

    def __init__(self, file: File) -> None:
        self._values, section = {}, ""
        for line in "\n".join(as_texts(file.attribute("Input", "File"))).splitlines():
            if (line := line.partition("#")[0].strip()).startswith("<"):
                section = line.strip("<> ")
            elif "=" in line:
                key, _, value = line.partition("=")
                self._values[f"{section}/{key.strip()}"] = value.strip()

    def text(self, name: str, default: str | None = None) -> str:
        if (value := self._values.get(name, default)) is None:
            raise InputError(f"the parameter {name} is missing, so this is no file of KHARMA's")
        return value.lower()

    def number(self, name: str, default: str | None = None) -> float:
        return as_number(name, self.text(name, default))

    def extent(self, axis: int) -> tuple[float, float]:
        low, high = (self.number(f"parthenon/mesh/x{axis}{end}") for end in ("min", "max"))
        return low, high

    @property
    def transform(self) -> str:
        base = self.text("coordinates/base", _BASES[0])
        name = self.text("coordinates/transform")
        if base not in _BASES or name not in _TRANSFORMS:
            raise InputError(
                f"its coordinates are {quoted(base, 40)} with the transform {quoted(name, 40)}, "
                "and gpurt reads spherical_ks with fmks, mks or eks; others can come in through "
                "gpurt.Gas"
            )
        return _TRANSFORMS[name]

    @property
    def x2_span(self) -> float:
        """The X² of eks is θ itself."""
        return math.pi if self.transform == "eks" else 1


def header(file: File) -> Header:
    given = _Parameters(file)
    if not np.allclose(span := (0, given.x2_span), x2 := given.extent(2), atol=1e-4):
        raise InputError(f"X2 runs from {x2[0]:g} to {x2[1]:g}, and must run from 0 to {span[1]:g}")
    polar_map = PolarMap(1 if given.transform == "eks" else given.number("coordinates/hslope"))
    if given.transform == "fmks":
        fmks = (given.number(f"coordinates/{k}") for k in ("mks_smooth", "poly_xt", "poly_alpha"))
        polar_map = PolarMap(polar_map.hslope, True, *fmks, start=given.extent(1)[0])  # type: ignore[misc]
    n1, n2, n3 = (as_count(f"nx{d}", given.text(f"parthenon/mesh/nx{d}")) for d in "123")
    blocks = _Blocks.of(file, (n1, n2, n3))
    for names, place in _VARIABLES:
        blocks.component_axis(file.array(file.first_of(*names)), place.stop - place.start)
    gammas = {}
    if given.text("electrons/on", "false") in ("true", "1"):
        usual = {name: repr(Header._field_defaults[name]) for name in ("gamma_e", "gamma_p")}
        gammas = {name: given.number(f"electrons/{name}", usual[name]) for name in usual}
    return Header(
        as_number("Time", file.attribute("Info", "Time")),
        given.number("coordinates/a"),
        (n1, n2, n3),
        given.extent(1),
        given.extent(3),
        polar_map,
        given.number("coordinates/r_out", "1e300"),
        given.number("GRMHD/gamma"),
        **gammas,
    )


class _Blocks(NamedTuple):
    """Each of these is along X¹, X² and φ."""

    corners: Array  # each block's first cell in the mesh
    size: Array
    ghosts: Array  # the cells that the file adds on each side of a block

    @classmethod
    def of(cls, file: File, shape: tuple[int, int, int]) -> "_Blocks":
        sides = np.ravel(file.attribute("Info", "MeshBlockSize"))
        size = np.array([as_count("MeshBlockSize", side) for side in sides])
        count = as_count("NumMeshBlocks", file.attribute("Info", "NumMeshBlocks"))
        ghosts = np.zeros(3, int)
        if size.shape == (3,) and as_number(
            "IncludesGhost", file.attribute("Info", "IncludesGhost", 0)
        ):
            ghosts += as_count("NGhost", file.attribute("Info", "NGhost")) * (size > 1)
            # Parthenon counts the ghost cells in MeshBlockSize, and not every tool does.
            stored = file.array(file.first_of(*_VARIABLES[0][0])).shape
            if math.prod(stored[1:]) == math.prod(size):
                size -= 2 * ghosts
        if size.shape != (3,) or count * math.prod(size.tolist()) != math.prod(shape):
            raise InputError(
                f"{count} blocks of {tuple(size.tolist())} cells do not make the mesh of {shape}; "
                "gpurt reads no mesh refinement"
            )
        places = file.array(file.first_of("Blocks/loc.lx123", "LogicalLocations"), "iu")
        if places.shape != (count, 3) or places.nbytes > 1000 * places.file.id.get_filesize():
            raise InputError(f"{places.name} has the shape {places.shape}, for {count} blocks")
        corners = places[()].astype(int) * size
        is_inside = (corners >= 0).all() and (corners + size <= shape).all()
        if not is_inside or len(np.unique(corners, axis=0)) < count:
            raise InputError(
                f"{places.name} does not give each block a place of its own in the mesh"
            )
        return cls(corners, size, ghosts)

    def component_axis(self, dataset: Any, components: int) -> int:
        """In one block's array. Older files have it last, and a scalar need have none."""
        count, cells = len(self.corners), tuple((self.size + 2 * self.ghosts)[::-1].tolist())
        layouts = {(count, *cells, components): 3, (count, components, *cells): 0}
        layouts |= {(count, *cells): 0} if components == 1 else {}
        if dataset.shape not in layouts:
            raise InputError(
                f"the header gives {count} blocks of {cells[::-1]} cells, but {dataset.name[1:]} "
                f"has the shape {dataset.shape}"
            )
        return layouts[dataset.shape]


def read(file: File, header: Header, cells: Array) -> None:
    """Fills an array by X¹, X², φ and primitive variable."""
    blocks = _Blocks.of(file, header.shape)
    inside = tuple(map(slice, blocks.ghosts, blocks.ghosts + blocks.size))
    for names, place in _VARIABLES:
        dataset, components = file.array(file.first_of(*names)), place.stop - place.start
        axis = blocks.component_axis(dataset, components)
        for block, corner in enumerate(blocks.corners):
            target = cells[(*map(slice, corner, corner + blocks.size), place)]
            for c in range(components):
                index = (block, ..., c) if axis else (block, c) if dataset.ndim == 5 else block
                target[..., c] = dataset[index].T[inside]

    if (span := _Parameters(file).x2_span) != 1:
        for vector in (U, B):
            cells[..., vector.start + 1] /= span
    if file.first_of(*_VARIABLES[-1][0]) == _CONSERVED_FIELD:
        x1, x2 = header.centres()
        metric = KerrSchild(header.spin, np.exp(x1[:, None]), *header.polar_map.at(x1[:, None], x2))
        cells[..., B] *= (span / metric.volume_element).astype(np.float32)[..., None, None]
