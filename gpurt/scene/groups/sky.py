"""The sky behind the hole."""

from gpurt.scene.conditions import PICTURE, When, option_is
from gpurt.scene.options import Option, OptionSet
from gpurt.scene.units import ANGLE, STOPS, Number, WordOrFile

SKIES = ("black", "grid", "stars")
VISIBLE_SKY = When("a sky other than black", lambda use: use.scene.sky != "black", is_heading=True)


class SkyOptions(OptionSet, title="Sky", when=[PICTURE]):
    # fmt: off
    sky = Option[str]("black", WordOrFile(SKIES, "a picture"),
        f"{', '.join(SKIES)}, or an equirectangular picture.", common=True)
    sky_rotation = Option[float](0.0, ANGLE,
        "Turns the sky alone about the disk's axis. To fly round, use camera_azimuth.",
        when=[VISIBLE_SKY])
    sky_exposure = Option[float](0.0, STOPS, "Brightens the sky alone, in stops.",
        when=[VISIBLE_SKY])
    sky_seed = Option[int](0, Number(0, 1e15, whole=True), "Picks the star field.",
        when=[option_is("sky", "stars")])
    # fmt: on
