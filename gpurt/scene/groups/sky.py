"""The sky behind the hole."""

from gpurt.scene.options import Option, OptionSet
from gpurt.scene.units import ANGLE, STOPS, Number, WordOrFile

SKIES = ("black", "grid", "stars")


class SkyOptions(OptionSet, title="Sky"):
    # fmt: off
    sky = Option[str]("black", WordOrFile(SKIES, "a picture"),
        f"{', '.join(SKIES)}, or an equirectangular picture.", common=True)
    sky_rotation = Option[float](0.0, ANGLE, "Turns the sky about the disk's axis.")
    sky_exposure = Option[float](0.0, STOPS, "Brightens the sky alone, in stops.")
    sky_seed = Option[int](0, Number(0, 1e15, whole=True), "Picks the star field.")
    # fmt: on
