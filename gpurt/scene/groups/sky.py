"""The sky behind the hole."""

from gpurt.scene.conditions import PICTURE, Output, Use, When, option_given, option_is
from gpurt.scene.options import Option, OptionSet
from gpurt.scene.units import ANGLE, STOPS, Number, WordOrFile, switch

SKIES = ("black", "grid", "stars", "milky-way")
VISIBLE_SKY = When("a sky other than black", lambda use: use.scene.sky != "black", is_heading=True)


def gives_longitude(use: Use) -> bool:
    """Whether places on the map may be asked for, of `trace` or as a layer."""
    return use.makes(Output.HITS) or "sky_longitude" in use.settings.get("layers", ())


_MAP_IS_USED = When(
    f"{VISIBLE_SKY.needs} in a picture",
    lambda use: gives_longitude(use) or (VISIBLE_SKY.holds(use) and PICTURE.holds(use)),
)


class SkyOptions(OptionSet, title="Sky"):
    # fmt: off
    sky = Option[str]("black", WordOrFile(SKIES, "a picture"),
        f"{', '.join(SKIES)}, or an equirectangular picture.", common=True, when=[PICTURE])
    sky_rotation = Option[float](0.0, ANGLE,
        "Turns the sky alone about the disk's axis. To fly round, use camera_azimuth.",
        when=[_MAP_IS_USED])
    sky_exposure = Option[float](0.0, STOPS, "Brightens the sky alone, in stops.",
        when=[VISIBLE_SKY, PICTURE])
    sky_shift = Option[bool | None](None, switch,
        "The sky's colour and brightness follow its redshift.", "on for a moving camera",
        when=[VISIBLE_SKY, option_given("camera_distance"), PICTURE])
    sky_seed = Option[int](0, Number(0, 1e15, whole=True), "Picks the stars, and the galaxy.",
        when=[option_is("sky", "stars", "milky-way"), PICTURE])
    # fmt: on
