"""From which side the disk is seen, and what part of it."""

from gpurt.errors import InputError
from gpurt.scene.groups.hole import HoleOptions
from gpurt.scene.options import Option
from gpurt.scene.units import ANGLE, Number, point


class ViewOptions(HoleOptions, title="View"):
    # fmt: off
    inclination = Option[float](80.0,
        Number(0, 180, "deg", hint=" (for the paper's angle, use --tilt)"),
        "From the disk's axis: 0 is face-on, 90 edge-on.", common=True)
    tilt = Option[float](None, Number(-90, 90, "deg"),
        "The paper's angle i, in place of inclination.", "inclination - 90")
    fov = Option[float](None, Number(1e-10, 1e9, "R_S", on_sky=True),
        "The picture's full width.", "fits the disk", common=True)
    center = Option[tuple[float, float]]((0.0, 0.0), point, "X,Y of the picture's middle, in R_S.")
    position_angle = Option[float](0.0, ANGLE,
        "Turns the picture counter-clockwise about its middle.")
    # fmt: on

    def _complete(self) -> None:
        if "tilt" in self.given:
            if "inclination" in self.given:
                raise InputError(f"tilt = {self.tilt:g}: give tilt or inclination, not both")
            given = dict(self.given)
            given["inclination"] = given.pop("tilt") + 90
            self._set(given=given, inclination=given["inclination"])
        self._set(tilt=self.inclination - 90)
