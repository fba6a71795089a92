"""Gas that fills a volume, as the backends take it (kernels/emission/medium.h)."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpurt.physics import Array
from gpurt.physics.table import Table

# The eight values of a cell. Plain gas has its emissivity and absorptivity in the first two.
DENSITY, TEMPERATURE, VELOCITY, FIELD = 0, 1, slice(2, 5), slice(5, 8)
FIELD_STRENGTH = TEMPERATURE  # in a snapshot's cell
CELL_FLOATS = 8
MAX_NODES = 200_000_000  # so that the index of each of their values fits 31 bits
SNAPSHOT_CELL_BYTES = 44  # those eight values, the internal energy, Θ and σ
# The rows of an axis's table. The polar axis has both again, for the southern hemisphere.
INDEX, STEPS_PER_UNIT, SOUTH = range(3)
# The values at a node of a snapshot's map.
POLAR_INDEX, THETA_SLOPES, MAP_STEPS = 0, slice(1, 3), slice(3, 6)
THETA_RANGE = (2.0**-14, 2.0**15)
FAINTEST_VALUE = 1e-15  # of a unit. Less is 0, as its square would be too small for a float.
FAINTEST_LIGHT = 1e-11  # in an `Observation`'s unit. The kernels' exponential cuts less short.


class Axes(NamedTuple):
    """A grid over Boyer-Lindquist's r, θ and φ.

    A cell has the density, Θ = kT/mc², the 3-velocity in Carter's frame, and the magnetic field in
    the gas's frame, which is Carter's after a pure boost. Vectors have the components r, θ and φ.

    Each axis is a table of the fractional index of a node, and of the steps that the gas needs.
    Those count for a `Volume.step` of 1, in a unit of ln(r − r₊), of θ or of φ.
    """

    radial: Table  # against r − r₊, in M
    polar: Table  # against |cot θ|
    azimuthal: Table | None  # against 1 + (φ − first_azimuth) / 2π; None for axisymmetric gas


class EvenAxis(NamedTuple):
    """Evenly spaced nodes. Beyond the first and the last, values are constant."""

    start: float
    density: float  # of the nodes
    last: float  # is just below the last node's index, so that each place has a node above it

    @classmethod
    def of(cls, first: float, last: float, count: int) -> "EvenAxis":
        return cls(first, (count - 1) / (last - first), (count - 1) * (1 - 5e-7))

    def index_of(self, x: Array) -> Array:
        return np.asarray(np.clip((x - self.start) * self.density, 0, self.last))


class SnapshotGrid(NamedTuple):
    """A GRMHD snapshot's own grid, over X¹, X² and Kerr-Schild's φ, with a row beyond each pole.

    A cell has the density, the strength of the field in the gas's frame, and the file's velocity
    and field. What depends on the electrons' model is apart, so that all models share the cells.

    X² is no closed form of θ. So a map over X¹ and θ gives the fractional index along X², ∂θ/∂X¹
    and ∂θ/∂X², and the steps that the gas needs, as `Axes` count them.
    """

    electrons: Array  # Θ and σ of each cell
    map: Array  # by X¹, θ and value
    x1: EvenAxis
    phi: EvenAxis  # against (φ − first_azimuth) × over_period, which is from 0 to 1
    map_x1: EvenAxis
    map_theta: EvenAxis
    over_period: float
    sigma_cut: float

    @property
    def map_stride(self) -> int:
        return int(self.map[0].size)


class GasSummary(NamedTuple):
    """What is known of a medium before any ray is traced."""

    thickness: float  # about the least angle in θ over which the flow changes: its H/R
    detail: float  # the same for any other structure, over the radius
    hottest: float  # Θ
    radii: Array  # in M
    brightest: Array  # rows of the density, Θ and the field's strength, of a cell at each radius
    # Of a snapshot: the cells that were made empty, and the inflow in its units of mass and time.
    bad_cells: int = 0
    accretion_rate: float = 0.0


@dataclass(frozen=True, eq=False)
class Medium:
    """Gas on one of two kinds of grid, which is linear between its nodes."""

    cells: Array  # by r, θ, φ and value. Unless there is one φ, the first comes again at the end.
    axes: Axes | None
    snapshot: SnapshotGrid | None
    first_azimuth: float
    summary: GasSummary
    # In cgs: those of the density and the field; or of the emissivity and the absorptivity, which
    # are given at `reference_frequency` and fall as those powers of the frequency.
    units: tuple[float, float]
    is_plasma: bool = True
    reference_frequency: float = 1.0
    emission_index: float = 0.0
    absorption_index: float = 0.0

    @property
    def has_azimuth(self) -> bool:
        return bool(self.cells.shape[2] > 1)

    @property
    def radial_stride(self) -> int:
        return int(self.cells[0].size)

    @property
    def polar_stride(self) -> int:
        return int(self.cells[0, 0].size)


class Observation(NamedTuple):
    """One frequency at which a medium is seen."""

    frequency: float  # in Hz, at the camera but without any cosmological redshift
    density_factor: float  # on the medium's. The field goes as its root, which keeps the plasma β.
    unit: float  # of the intensity, in erg / (s cm² sr Hz)


class FrequencyTerms(NamedTuple):
    """An `Observation` as the kernels take it: the constant factors of their formulas."""

    over_cyclotron: float  # the frequency over that of gyration in a unit field
    log_emission: float  # of the light from a unit density along one M
    absorption: float  # the depth of a unit of light at Θ = 1; or of a unit absorptivity and one M
    planck: float  # hν / mc²
    rotation: float  # the Faraday depths of one M of cold gas, at a unit density and field
    conversion: float


class Volume(NamedTuple):
    medium: Medium
    length: float  # M, in cm
    observations: tuple[Observation, ...]  # a picture or a frame of data has one
    frequency_terms: Array  # a row for each
    step: float  # in radians, as the geodesic's. Every other limit on a step is in proportion.
    bessel: Table  # against Θ: the fits' factors that hold Bessel functions
    faraday: Table  # against `Plasma.harmonic`: the fits of rotation and conversion
    is_scrambled: bool = False  # whether Faraday rotation makes noise of single rays' Q and U
    doppler_removed: float = 0.0  # 1 − `doppler`: the part of the gas's velocity that is left out

    @property
    def frequency_count(self) -> int:
        return len(self.observations)
