"""The disk: what all its models share. Each model's own options are in its file, under disks/."""

from collections.abc import Mapping
from typing import Any

from gpurt.errors import InputError, warn
from gpurt.physics.disks import LIMB_LAWS, eddington_rate
from gpurt.scene import profiles
from gpurt.scene.disks import MODEL_OPTIONS, MODELS, kind_of, model_of
from gpurt.scene.groups.hole import HoleOptions, hole_of
from gpurt.scene.options import Option
from gpurt.scene.profiles import Profile
from gpurt.scene.units import KELVINS, LENGTH, Choice, Eddingtons, Number, WordOrFile, switch

MAX_ORDER = 12
_FARTHEST_ISCO = 4.5  # of Kerr. Beyond it, the usual disk grows with the hole.


class _Disk(WordOrFile):
    def __call__(self, value: Any) -> Any:
        if isinstance(value, Mapping):
            return profiles.from_columns(value)
        if callable(value):
            return value
        found = super().__call__(value)
        return found if found in self.words else profiles.from_file(found)


class DiskOptions(HoleOptions, title="Disk", more=MODEL_OPTIONS):
    # fmt: off
    disk = Option[str | Profile](next(iter(MODELS)), _Disk(tuple(MODELS), "a table"),
        f"{', '.join(MODELS)}, or a table of radius against temperature or emissivity.",
        common=True)
    r_in = Option[float](None, LENGTH, "Inner edge.", "the last stable orbit")
    r_out = Option[float](None, LENGTH, "Outer edge.", "7, or where a table ends", common=True)
    rotation = Option[str]("ccw", Choice(("ccw", "cw", "static")),
        "With ccw the left side approaches.")
    mdot = Option[float](3e-5, Number(1e-30, 1e10, "Msun/yr"),
        'Accretion rate; or as "0.1 Edd", of L_Edd / 0.1 c².')
    peak_temperature = Option[float | None](None, KELVINS,
        "Rescales the profile to this peak.", "from the model")
    transparent = Option[bool](False, switch, "Add up every crossing of the disk.")
    opacity = Option[float | None](None, Number(1e-3, 1e6),
        "The face-on optical depth of a disk that thins out towards its edges; try 1.2.", "opaque")
    max_order = Option[int](4, Number(0, MAX_ORDER, whole=True),
        "The last order of image that is followed.")
    limb_darkening = Option[bool](False, switch, "Dim the light that leaves at a slant.")
    limb_law = Option[str | None](None, Choice(tuple(LIMB_LAWS)),
        "Turns limb darkening on, by this law.", "chandrasekhar, with limb_darkening")
    color_correction = Option[float](1.0, Number(0.1, 10), "Spectral hardening factor.")
    # fmt: on

    def _complete(self) -> None:
        if isinstance(self.mdot, Eddingtons):
            self._set(mdot=self.OPTIONS["mdot"].read(self.mdot * eddington_rate(self.mass)))
        hole = hole_of(self)
        horizon, isco = hole.horizon, hole.isco
        usual_in, usual_out = kind_of(self.disk).usual_edges(
            self.disk, self.given.get("r_in", isco)
        )
        if isco > _FARTHEST_ISCO and not isinstance(self.disk, Profile):
            usual_out *= isco / 3
        usual_out = min(usual_out, hole.outermost_orbit)
        r_in, r_out = self.given.get("r_in", usual_in), self.given.get("r_out", usual_out)
        if self.rotation == "static" and self.spin:
            raise InputError(f"rotation = static: needs spin = 0, not {self.spin:g}; use ccw or cw")
        if r_in < horizon * (1 - 1e-6):
            raise InputError(f"r_in = {r_in:g}: must not be inside the horizon, {horizon:.7g} R_S")
        if r_out <= r_in:
            raise InputError(f"r_out = {r_out:g}: must be greater than r_in, {r_in:.7g} R_S")
        if self.rotation != "static" and r_out > hole.outermost_orbit:
            raise InputError(
                f"r_out = {r_out:g}: this metric's stable orbits end at "
                f"{hole.outermost_orbit:.3g} R_S; give a smaller r_out"
            )
        if self.rotation != "static" and r_in < isco * (1 - 1e-5) and not hole.plunges:
            raise InputError(
                f"r_in = {r_in:g}: in this metric, gas does not fall from the last stable orbit "
                f"({isco:.7g} R_S) to the horizon, so the disk must end there"
            )
        if not isinstance(self.disk, str | Profile):
            self._set(disk=profiles.from_function(self.disk, r_in, r_out))
        self._set(r_in=max(r_in, horizon), r_out=r_out)
        model_of(self).check(isco)
        end = self.disk.radius[-1] if isinstance(self.disk, Profile) else r_out
        if "r_out" not in self.given and end > r_out * (1 + 1e-6):
            warn(f"the disk ends at {r_out:g} R_S, but its table goes on; give r_out = {end:g}")


def limb_law_of(scene: DiskOptions) -> str | None:
    return scene.limb_law or ("chandrasekhar" if scene.limb_darkening else None)


def is_translucent(scene: DiskOptions) -> bool:
    """Whether rays go on through the disk, so that every crossing counts."""
    return scene.transparent or bool(scene.opacity)


def rotation_sign(scene: DiskOptions) -> float:
    """-1 for a clockwise disk, and 1 for any other."""
    return -1.0 if scene.rotation == "cw" else 1.0
