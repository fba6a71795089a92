"""Gas that fills a volume, as the backends take it (kernels/emission/medium.h)."""

from typing import NamedTuple

from gpurt.physics import Array
from gpurt.physics.table import Table

# The eight values of a cell. Plain gas has its emissivity and absorptivity in the first two.
DENSITY, TEMPERATURE, VELOCITY, FIELD = 0, 1, slice(2, 5), slice(5, 8)
CELL_FLOATS = 8
# The rows of an axis's table. The polar axis has both again, for the southern hemisphere.
INDEX, STEPS_PER_UNIT, SOUTH = range(3)
FAINTEST_LIGHT = 1e-11  # in an `Observation`'s unit. The kernels' exponential cuts less short.
_SCALE_OF_A_STEP = 0.4  # a Gaussian's σ, over the size that its steps have for a `Volume.step` of 1


class Medium(NamedTuple):
    """Gas on a grid over r, θ and φ, which is linear between its nodes.

    A cell has the density, Θ = kT/mc², the 3-velocity in Carter's frame, and the magnetic field in
    the gas's frame, which is Carter's after a pure boost. Vectors have the components r, θ and φ.

    Each axis is a table of the fractional index of a node, and of the steps that the gas needs.
    Those count for a `Volume.step` of 1, in a unit of ln(r − r₊), of θ or of φ.
    """

    cells: Array  # by r, θ, φ and value. Unless there is one φ, the first comes again at the end.
    radial: Table  # against r − r₊, in M
    polar: Table  # against |cot θ|
    azimuthal: Table | None  # against 1 + (φ − first_azimuth) / 2π; None for axisymmetric gas
    first_azimuth: float
    is_plasma: bool
    # In cgs: those of the density and the field; or of the emissivity and the absorptivity, which
    # are given at `reference_frequency` and fall as those powers of the frequency.
    units: tuple[float, float]
    reference_frequency: float
    emission_index: float
    absorption_index: float

    @property
    def thickness(self) -> float:
        """About the least angle in θ over which the gas changes: a flow's H/R."""
        return _SCALE_OF_A_STEP / float(self.polar.values[STEPS_PER_UNIT::SOUTH].max())

    @property
    def detail(self) -> float:
        """The same for structure other than a flow's about the plane, over the radius."""
        off_plane = self.polar.values[STEPS_PER_UNIT::SOUTH, self.polar.arguments() > 0.3]
        steps = [off_plane.max(), self.radial.values[STEPS_PER_UNIT].max()]
        steps += [self.azimuthal.values[STEPS_PER_UNIT].max()] if self.azimuthal else []
        return _SCALE_OF_A_STEP / float(max(steps))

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

    @property
    def frequency_count(self) -> int:
        return len(self.observations)
