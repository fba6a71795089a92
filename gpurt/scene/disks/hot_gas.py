"""Gas that fills a volume in place of a thin disk: an analytic flow, or the user's own."""

from typing import Any, ClassVar

from gpurt.physics.constants import schwarzschild_radius
from gpurt.physics.hole import Hole
from gpurt.scene.conditions import When
from gpurt.scene.disks.model import DiskModel
from gpurt.scene.options import Option
from gpurt.scene.sources import ConflictError, Source, source_of
from gpurt.scene.units import KELVINS, Number

USUAL_R_OUT = 10.0
HOTTEST = 1e14  # K
HORIZON_GAP = 5e-5  # As in ipole, rays end this far outside the horizon at the latest.
_USUAL = {"shading": "intensity", "frequency": 230e9}
_THINNEST = 1e-3
_UNSOLVED = When(
    "a scene that has no total_flux, which sets the density", lambda use: not use.scene.total_flux
)

# What hot gas cannot have: each option's only allowed value, and the reason.
_REFUSED = {
    "metric": ("kerr", "hot gas needs metric = kerr"),
    "gravity": (True, "hot gas needs gravity"),
    "opacity": (None, "hot gas has its own absorption"),
    "turbulence": (0, "needs a thin disk"),
    "spot": (0, "needs a thin disk"),
    "shading": ("intensity", "hot gas is shown with shading = intensity"),
}


class HotGas(DiskModel):
    is_volume = True
    usual: ClassVar[dict[str, Any]] = _USUAL
    density_name: ClassVar[str]  # of what total_flux solves for, where a file records it
    density: float

    @property
    def varies_with_azimuth(self) -> bool:
        return False

    @property
    def length(self) -> float:
        """M, in cm."""
        return schwarzschild_radius(self.mass) / 2

    @property
    def thermal(self) -> bool:
        """Its flux is a physical one."""
        return True

    @classmethod
    def check_options(cls, scene: Any) -> None:
        for name, (allowed, reason) in _REFUSED.items():
            if (value := getattr(scene, name)) != allowed:
                shown = f"{value:g}" if isinstance(value, float) else value
                raise ConflictError(f"{name} = {shown}: {reason}", name)
        if scene.spot_flux:
            raise ConflictError("spot_flux: needs a thin disk, or disk = none", "spot_flux")
        if scene.rotation == "static":
            raise ConflictError(
                "rotation = static: hot gas has its own velocity; use ccw or cw", "rotation"
            )
        if scene.polarization == "scattering":
            raise ConflictError(
                "polarization = scattering: hot gas has synchrotron light", "polarization"
            )


class Riaf(HotGas):
    """A radiatively inefficient accretion flow: power laws in r, and a Gaussian in cot θ."""

    name = "riaf"
    density_name = "density"
    usual: ClassVar[dict[str, Any]] = _USUAL | {"field": (0.0, 1.0, 0.0), "thickness": 0.4}

    # fmt: off
    density = Option[float](2e6, Number(1e-6, 1e28, "cm-3"),
        "The density of electrons at r = M.", when=[_UNSOLVED])
    density_index = Option[float](1.1, Number(-2, 6, usual=(0, 3)),
        "The density falls as this power of r.")
    electron_temperature = Option[float](1.5e11, KELVINS, "The electrons' temperature at r = M.")
    temperature_index = Option[float](0.84, Number(-2, 6, usual=(0, 2)),
        "The temperature falls as this power of r.")
    plasma_beta = Option[float](10.0, Number(1e-6, 1e9, usual=(1, 100)),
        "The ions' pressure over the magnetic field's.")
    # fmt: on

    field: tuple[float, float, float]
    thickness: float
    keplerian: float
    infall: float
    _reads = (*DiskModel._reads, "field", "thickness", "keplerian", "infall")

    def __init__(self, scene: Any) -> None:
        super().__init__(scene)
        if scene.total_flux:  # whose search then starts from one place, whatever was given
            vars(self)["density"] = Riaf.density.default

    @classmethod
    def check_options(cls, scene: Any) -> None:
        super().check_options(scene)
        if scene.thickness < _THINNEST:
            raise ConflictError(
                f"thickness = {scene.thickness:g}: must be {_THINNEST:g} or more for riaf",
                "thickness",
            )
        if "density" in scene.given and source_of(scene.given, "total_flux") is Source.PRESET:
            raise ConflictError("density: takes the place of a preset's flux", "total_flux")

    def check(self, isco: float) -> None:
        kelvins = self.electron_temperature * (2 * self.r_out) ** -self.temperature_index
        if kelvins > HOTTEST:
            raise ConflictError(
                f"temperature_index = {self.temperature_index:g}: makes the gas at r_out "
                f"{kelvins:.3g} K, and it must be at most {HOTTEST:g} K"
            )

    @classmethod
    def usual_edges(cls, disk: Any, hole: Hole, r_in: float | None) -> tuple[float, float]:
        """As in ipole, the flow ends 0.1 M outside the horizon."""
        return hole.horizon + 0.05, USUAL_R_OUT


class UserGas(HotGas):
    """A `Gas`, once it has been sampled."""

    name = "gas"
    density_name = "density_factor"
    density = 1.0

    @property
    def varies_with_azimuth(self) -> bool:
        return bool(self.disk.phi.size > 1)

    @classmethod
    def usual_edges(cls, disk: Any, hole: Hole, r_in: float | None) -> tuple[float, float]:
        """Those of its arrays. Functions, which are yet to be sampled, begin at the horizon."""
        low, high = disk.r[[0, -1]].tolist() if hasattr(disk, "r") else (0, USUAL_R_OUT)
        return max(low, hole.horizon), high

    def check(self, isco: float) -> None:
        self.check_edges_within(self.disk.r, "the gas's arrays")
        self.disk.velocity(self.hole.spin)  # which refuses gas that would be faster than light

    @classmethod
    def check_options(cls, scene: Any) -> None:
        super().check_options(scene)
        if scene.polarization != "none" and not scene.disk.is_plasma:
            raise ConflictError(
                f"polarization = {scene.polarization}: needs a Gas with a density, a temperature "
                "and a field",
                "polarization",
            )
