"""The disk: what all its models share. Each model's own options are in its file, under disks/."""

from collections.abc import Mapping
from typing import Any

from gpurt.errors import InputError, warn
from gpurt.formats.files import absolute_pattern, is_hdf5, is_pattern
from gpurt.formats.tables import columns_of
from gpurt.physics.disks import LIMB_LAWS
from gpurt.physics.flow import Flow
from gpurt.scene import profiles
from gpurt.scene.conditions import (
    BRIGHTNESS,
    DISK,
    EMITTER,
    OWN_TEMPERATURE,
    PROFILE,
    TEMPERATURE,
    THIN_DISK,
    Output,
    Use,
    When,
    option_is,
)
from gpurt.scene.disks import MODEL_OPTIONS, MODELS, defaults_of, kind_of, model_of
from gpurt.scene.disks.hot_gas import UserGas
from gpurt.scene.disks.simulation import is_series, is_snapshot
from gpurt.scene.groups.hole import HoleOptions, hole_of, in_own_units
from gpurt.scene.options import Option
from gpurt.scene.profiles import Profile
from gpurt.scene.sources import ConflictError
from gpurt.scene.units import KELVINS, RADIUS, Choice, Number, WordOrFile, is_below, switch

MAX_ORDER = 12


class _Disk(WordOrFile):
    def __call__(self, value: Any) -> Any:
        if is_snapshot(value):
            return value
        if hasattr(value, "is_plasma") or (isinstance(value, Mapping) and "gas" in value):
            return _gas(value)
        if isinstance(columns := columns_of(value), Mapping):
            return profiles.from_columns(columns)
        if callable(value):
            return value
        if is_pattern(value):
            return _snapshots(absolute_pattern(value))
        found = super().__call__(value)
        if found in self.words:
            return found
        if is_hdf5(found):
            return _snapshots(found)
        return _gas(found) if found.lower().endswith(".npz") else profiles.from_file(found)


def _gas(value: Any) -> Any:
    from gpurt.scene import gas

    return gas.read(value)


def _snapshots(name: str) -> Any:
    from gpurt.scene import snapshots

    return snapshots.read(name)


def _model_matters(use: Use) -> bool:
    scene = use.scene
    sets_edges = scene.disk not in MODELS or is_below(scene.r_in, use.model.hole.isco)
    return bool(not use.model.shines or use.model.is_volume or sets_edges or PROFILE.holds(use))


def _frames_the_picture(use: Use) -> bool:
    is_framed = use.scene.spot_flux or {"fov", "view_angle"} & use.scene.given.keys()
    return use.makes(Output.FRAME) and not is_framed


def _rotation_matters(use: Use) -> bool:
    """A clockwise disk is the mirror image of the usual one, which a sum of its light hides."""
    scene, sums = use.scene, Output.SPECTRUM | Output.LINE | Output.ENERGIES | Output.RADII
    is_polarized = use.makes(Output.SPECTRUM) and scene.polarization != "none"
    shows_sense = scene.rotation == "static" or is_polarized or use.makes(~sums)
    return bool(shows_sense and (EMITTER.holds(use) or scene.spin))


def _hardening_matters(use: Use) -> bool:
    in_colours = use.makes(Output.PICTURE) and use.scene.shading in ("blackbody", "paper")
    at_frequency = use.makes(Output.SPECTRUM | Output.OBSERVATION) or use.scene.frequency
    return in_colours or bool(use.is_thermal and at_frequency and use.shows_temperature)


def _flow_matters(use: Use) -> bool:
    scene = use.scene
    if use.model.is_volume:
        return bool(scene.disk == "riaf")
    in_colours = scene.shading not in ("order", "checkerboard") or scene.opacity
    shows_redshift = use.output & ~(Output.PICTURE | Output.FILE | Output.FILM) or in_colours
    return bool(scene.rotation != "static" and scene.gravity and shows_redshift)


_FLOWING = When("the redshift of a thin disk that turns, or disk = riaf", _flow_matters)
_MODEL = When(PROFILE.needs, _model_matters)
_EDGE = When(DISK.needs, lambda use: DISK.holds(use) or _frames_the_picture(use))
_TURNING = When("a disk or a spin, and a result that its mirror image changes", _rotation_matters)
_HAS_DEPTH = When(
    "an opacity, or disk = riaf", lambda use: use.scene.opacity or use.scene.disk == "riaf"
)
_THROUGH_GAS = When(
    "a picture, a flux in pixels or a curve as the output",
    lambda use: use.makes(Output.FRAME | Output.VISIBILITIES | Output.CURVE) or use.model.is_volume,
)
_ACCRETING = option_is("disk", *(name for name, model in MODELS.items() if model.accretes))
_HARDENING = When("shading = blackbody or paper, or a thermal spectrum", _hardening_matters)


class DiskOptions(HoleOptions, title="Disk", more=MODEL_OPTIONS):
    # fmt: off
    disk = Option[str | Profile](next(iter(MODELS)), _Disk(tuple(MODELS), "a file"),
        f"{', '.join(MODELS)}, a table of temperature or emissivity, an npz of gas, or "
        "GRMHD snapshots.", common=True, when=[_MODEL])
    r_in = Option[float](None, RADIUS, "Inner edge; or horizon, photon-sphere or isco.",
        "the last stable orbit; for hot gas, about the horizon", when=[DISK])
    r_out = Option[float](None, RADIUS, "Outer edge.",
        "7, 10 for hot gas, 50 for a snapshot, or where the data end", common=True, when=[_EDGE])
    rotation = Option[str]("ccw", Choice(("ccw", "cw", "static")),
        "With ccw the left side approaches.", when=[_TURNING])
    keplerian = Option[float](1.0, Number(0, 1),
        "The rotation, from a free fall's at 0 to an orbit's.", when=[EMITTER, _FLOWING])
    infall = Option[float](0.0, Number(0, 1),
        "The inflow, from an orbit's at 0 to a free fall's.", when=[EMITTER, _FLOWING])
    mdot = Option[float](3e-5, Number(1e-30, 1e10, "Msun/yr"),
        'Accretion rate; or as "0.1 Edd", of L_Edd / 0.1 c².',
        when=[_ACCRETING, OWN_TEMPERATURE, TEMPERATURE])
    peak_temperature = Option[float | None](None, KELVINS,
        "Rescales the profile to this peak.", "from the model",
        when=[EMITTER, THIN_DISK, TEMPERATURE])
    transparent = Option[bool](False, switch, "Add up every crossing of the disk.",
        when=[DISK, THIN_DISK])
    opacity = Option[float | None](None, Number(0, 1e6),
        "The face-on optical depth of a disk that thins out towards its edges; try 1.2.", "opaque",
        when=[DISK, THIN_DISK])
    thickness = Option[float](None, Number(0, 100, usual=(0, 0.1)),
        "The scale height over the radius, of riaf or of a disk with an opacity; try 0.02.",
        "0.4 for riaf, else flat", when=[DISK, _HAS_DEPTH, _THROUGH_GAS])
    max_order = Option[int](4, Number(0, MAX_ORDER, whole=True),
        "The last order of image that is followed.", when=[EMITTER])
    limb_darkening = Option[bool](False, switch, "Dim the light that leaves at a slant.",
        when=[EMITTER, THIN_DISK, BRIGHTNESS])
    limb_law = Option[str | None](None, Choice(tuple(LIMB_LAWS)),
        "Turns limb darkening on, by this law.", "chandrasekhar, with limb_darkening",
        when=[EMITTER, THIN_DISK, BRIGHTNESS])
    color_correction = Option[float](1.0, Number(0.1, 10), "Spectral hardening factor.",
        when=[EMITTER, THIN_DISK, _HARDENING])
    # fmt: on

    def _complete(self) -> None:
        if isinstance(self.disk, Profile) and self.disk.kind is not float:
            self._set(disk=self.disk.in_rs(in_own_units(self, 1, self.disk.kind)))
        hole, kind = hole_of(self), kind_of(self.disk)
        self._set(**{k: value for k, value in defaults_of(self).items() if k not in self.given})
        if is_series(self.disk):
            self._set(disk=self.disk.at(self.time))  # type: ignore[attr-defined, union-attr]
        kind.check_options(self)
        if is_thick(self):
            self._check_thickness()
        usual_in, usual_out = kind.usual_edges(self.disk, hole, self.r_in)
        r_in = self.r_in or usual_in
        r_out = self.r_out or min(usual_out, hole.outermost_orbit)
        self._check_edges(r_in, r_out)
        if callable(self.disk) and not isinstance(self.disk, Profile):
            self._set(disk=profiles.from_function(self.disk, r_in, r_out))
        elif kind is UserGas:
            from gpurt.scene.gas import sampled

            self._set(disk=sampled(self.disk, r_in, r_out))  # type: ignore[arg-type]
        self._set(r_in=max(r_in, hole.innermost), r_out=r_out)
        model_of(self).check(hole.isco)
        end = self.disk.radius[-1] if isinstance(self.disk, Profile) else r_out
        if "r_out" not in self.given and is_below(r_out, end):
            warn(f"the disk ends at {r_out:g} R_S, but its table goes on; give r_out = {end:.7g}")

    def _check_thickness(self) -> None:
        shown = f"thickness = {self.thickness:g}"
        if self.metric != "kerr" or not self.gravity:
            needed = "metric = kerr" if self.gravity else "gravity"
            raise ConflictError(f"{shown}: a thick disk needs {needed}", "thickness")
        if self.transparent:
            raise ConflictError(
                f"{shown}: a thick disk's gas hides what lies behind it, so it cannot be "
                "transparent; lower its opacity instead",
                "thickness",
                "transparent",
            )

    def _check_edges(self, r_in: float, r_out: float) -> None:
        hole, orbits = hole_of(self), self.rotation != "static"
        if self.spin and not orbits:
            raise ConflictError(
                f"rotation = static: needs spin = 0, not {self.spin:g}; use ccw or cw", "spin"
            )
        if is_below(r_in, hole.horizon):
            raise ConflictError(
                f"r_in = {r_in:g}: must not be inside the {hole.end}, {hole.horizon:.7g} R_S",
                "r_in",
            )
        if orbits and not hole.has_orbits and self.disk != "none":
            raise ConflictError(
                "metric: it has no stable orbits, so its disk needs rotation = static", "rotation"
            )
        if r_out <= (r_in := max(r_in, hole.innermost)):
            raise ConflictError(
                f"r_out = {r_out:g}: must be greater than r_in, {r_in:.7g} R_S", "r_out"
            )
        if orbits and is_below(hole.outermost_orbit, r_out):
            raise ConflictError(
                f"r_out = {r_out:g}: this metric's stable orbits end at "
                f"{hole.outermost_orbit:.7g} R_S; give a smaller r_out",
                "r_out",
            )
        if orbits and r_in < hole.isco * (1 - 1e-5) and not hole.plunges:
            raise ConflictError(
                f"r_in = {r_in:g}: in this metric, gas does not fall from the last stable orbit "
                f"({hole.isco:.7g} R_S) to the {hole.end}, so the disk must end there",
                "r_in",
            )


def require_disk(scene: DiskOptions, what: str) -> None:
    if not model_of(scene).shines:
        cause = "disk = none" if scene.disk == "none" else "opacity = 0"
        raise InputError(f"{cause}: {what} needs a disk that shines")


def require_thin_disk(scene: DiskOptions, what: str) -> None:
    if is_volume(scene):
        shown = f"disk = {scene.disk}" if isinstance(scene.disk, str) else "disk"
        raise InputError(f"{shown}: {what} needs a thin disk, and this is hot gas")


def is_volume(scene: DiskOptions) -> bool:
    """Whether hot gas takes the thin disk's place."""
    return kind_of(scene.disk).is_volume


def is_thick(scene: DiskOptions) -> bool:
    """Whether the disk has a depth, through which pictures step."""
    return bool(scene.thickness and scene.opacity and scene.disk != "none")


def fills_volume(scene: DiskOptions) -> bool:
    """Whether pictures take the volume integrator."""
    return is_volume(scene) or is_thick(scene)


def is_translucent(scene: DiskOptions) -> bool:
    """Whether rays go on through the disk, so that every crossing counts."""
    return scene.transparent or bool(scene.opacity) or is_volume(scene)


def rotation_sign(scene: DiskOptions) -> float:
    """-1 for a clockwise disk, and 1 for any other."""
    return -1.0 if scene.rotation == "cw" else 1.0


def flow_of(scene: DiskOptions) -> Flow:
    """Of a thin disk. Hot gas has its velocity in its grid."""
    if is_volume(scene) or scene.rotation == "static":
        return Flow(is_static=scene.rotation == "static")
    return Flow(False, scene.keplerian, scene.infall)
