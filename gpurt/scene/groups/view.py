"""From which side the disk is seen, and what part of it."""

from gpurt.errors import InputError
from gpurt.scene.conditions import EMITTER, FRAME, Output, Use, When
from gpurt.scene.groups.hole import HoleOptions
from gpurt.scene.groups.motion import shows_spot, shows_turbulence
from gpurt.scene.groups.sky import VISIBLE_SKY, gives_longitude
from gpurt.scene.options import Option
from gpurt.scene.sources import merge
from gpurt.scene.units import ANGLE, Number, point


def _azimuth_matters(use: Use) -> bool:
    in_sky = bool(use.makes(Output.PICTURE) and VISIBLE_SKY.holds(use))
    in_sky |= gives_longitude(use)
    in_layer = "azimuth" in use.settings.get("layers", ())
    is_instant = use.makes(Output.FRAME | Output.CURVE | Output.VISIBILITIES)
    in_gas = is_instant and (shows_spot(use) or shows_turbulence(use))
    in_gas |= use.makes(Output.PICTURE) and use.scene.shading == "checkerboard"
    in_gas |= use.model.is_volume and use.model.varies_with_azimuth
    return bool(in_sky or ((in_layer or in_gas) and EMITTER.holds(use)))


def _roll_matters(use: Use) -> bool:
    polarized = use.makes(Output.SPECTRUM) and use.scene.polarization != "none"
    return polarized or use.makes(Output.FRAME | Output.CURVE | Output.VISIBILITIES)


_ASYMMETRY = When(
    "a sky, a spot or turbulence in view, or gas that varies with φ", _azimuth_matters
)
_TILTED = When(
    "a disk, a sky or a spin",
    lambda use: (
        EMITTER.holds(use) or use.scene.spin or use.makes(Output.HITS) or VISIBLE_SKY.holds(use)
    ),
)
_ROLLED = When("a picture, a centroid or polarised light", _roll_matters)


class ViewOptions(HoleOptions, title="View"):
    # fmt: off
    inclination = Option[float](80.0,
        Number(0, 180, "deg", hint=" (for the paper's angle, use --tilt)"),
        "From the disk's axis: 0 is face-on, 90 edge-on.", common=True, when=[_TILTED])
    tilt = Option[float](None, Number(-90, 90, "deg"),
        "The paper's angle i, in place of inclination.", "inclination - 90", when=[_TILTED])
    camera_azimuth = Option[float](0.0, ANGLE,
        "Flies the camera round the disk's axis, to its right. Gas, spot and sky all turn.",
        when=[_ASYMMETRY])
    fov = Option[float](None, Number(1e-10, 1e9, "R_S", at_camera=True),
        "The picture's full width.", "fits the disk", common=True, when=[FRAME])
    center = Option[tuple[float, float]]((0.0, 0.0), point, "X,Y of the picture's middle, in R_S.",
        when=[FRAME])
    position_angle = Option[float](0.0, ANGLE,
        "Turns the picture counter-clockwise about its middle.", when=[_ROLLED])
    # fmt: on

    def _complete(self) -> None:
        if "tilt" in self.given:
            if "inclination" in self.given:
                raise InputError(f"tilt = {self.tilt:g}: give tilt or inclination, not both")
            inclination = self.tilt + 90
            self._set(
                given=merge(self.given, {"inclination": inclination}), inclination=inclination
            )
        self._set(tilt=self.inclination - 90)
