"""The conditions under which an option has an effect, of those that several groups share."""

import enum
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple


class Output(enum.Flag):
    """What is made of a scene."""

    PICTURE = enum.auto()  # colours
    FILE = enum.auto()  # a picture's own file, which has a size in print
    FILM = enum.auto()
    FIGURE = enum.auto()  # an annotated picture
    STOKES = enum.auto()  # Q and U, or the electric vector's ticks over a picture
    DATA = enum.auto()  # a flux or a layer in each pixel
    FITS = enum.auto()
    SPECTRUM = enum.auto()
    LINE = enum.auto()
    ENERGIES = enum.auto()  # of a line's bins
    CURVE = enum.auto()
    PHYSICAL_AXES = enum.auto()  # a curve's times in seconds, and its centroid in µas
    VISIBILITIES = enum.auto()
    OBSERVATION = enum.auto()  # a comparison with data, at their frequency and with no beam
    RADII = enum.auto()
    HITS = enum.auto()  # from `trace`, or as a layer

    FRAME = PICTURE | DATA
    COMPARISON = VISIBILITIES | OBSERVATION
    INSTANT = FRAME | VISIBILITIES
    FLUX = DATA | SPECTRUM | CURVE | VISIBILITIES
    # A scene is a description that may serve any of these. Only `trace` uses field on its own.
    ANY = (
        FRAME
        | FILE
        | FILM
        | FIGURE
        | STOKES
        | FITS
        | OBSERVATION
        | FLUX
        | LINE
        | ENERGIES
        | PHYSICAL_AXES
        | RADII
    )
    IMAGE = PICTURE | FILE | FIGURE | STOKES | DATA | FITS  # all that an `Image` can give


class Use(NamedTuple):
    """A scene with its `DiskModel` and the settings that were given, and what is made of them."""

    scene: Any
    model: Any
    settings: Mapping[str, Any]
    output: Output

    def makes(self, outputs: Output) -> bool:
        """Whether any of these is made."""
        return bool(self.output & outputs)

    @property
    def shows_flux(self) -> bool:
        in_figure = self.scene.shading == "intensity" or "flux" in self.settings.get("contours", ())
        return self.makes(Output.FLUX) or (self.makes(Output.FIGURE) and in_figure)

    @property
    def is_thermal(self) -> bool:
        return bool(self.model.shines and (self.model.thermal or self.scene.peak_temperature))

    @property
    def shows_temperature(self) -> bool:
        """Whether the result depends on the scale of the disk's temperature."""
        scene = self.scene
        if self.makes(Output.PICTURE) and scene.shading in ("blackbody", "paper"):
            return True
        absolute = self.is_thermal and (scene.frequency or scene.exposure_temperature)
        in_colours = self.makes(Output.PICTURE) and scene.shading == "intensity" and absolute
        in_layer = self.makes(Output.HITS) or "temperature" in self.settings.get("layers", ())
        is_spectral = scene.frequency or self.makes(Output.SPECTRUM | Output.OBSERVATION)
        in_flux = self.shows_flux and (is_spectral or not scene.total_flux)
        return bool(in_colours or (self.is_thermal and (in_layer or in_flux)))


class When(NamedTuple):
    needs: str  # completes the sentence "the option does nothing without ..."
    holds: Callable[[Use], object]
    is_heading: bool = False  # whether the help lists options under it


def making(outputs: Output, needs: str) -> When:
    return When(needs, lambda use: use.makes(outputs))


def option_is(name: str, *words: str) -> When:
    listed = " or ".join(filter(None, [", ".join(words[:-1]), words[-1]]))
    return When(
        f"{name} = {listed}", lambda use: getattr(use.scene, name) in words, is_heading=True
    )


def option_given(name: str) -> When:
    return When(name, lambda use: getattr(use.scene, name), is_heading=True)


def _in_numbers_or(shading: When) -> When:
    def holds(use: Use) -> object:
        in_picture = use.makes(Output.PICTURE) and shading.holds(use)
        return in_picture or use.shows_flux or use.makes(Output.LINE)

    return When(shading.needs, holds)


PICTURE = making(Output.PICTURE, "a picture as the output")
RAYS = making(~Output.RADII, "rays to trace")
FRAME = making(Output.FRAME, "a picture or a data file as the output")
FITS = making(Output.FITS, "a FITS file as the output")
FLUX = When("a flux as the output, such as a FITS file", lambda use: use.shows_flux)
DISK = When("a disk in view", lambda use: use.scene.disk != "none" and use.output != Output.RADII)
# A disk, or a flare that shines with none.
EMITTER = When(
    DISK.needs,
    lambda use: (
        DISK.holds(use) or (use.scene.spot_flux and use.makes(Output.INSTANT | Output.CURVE))
    ),
)
THIN_DISK = When("a thin disk", lambda use: not use.model.is_volume)
# The shadings that show the disk's profile, and those of them that show its brightness.
PROFILE = _in_numbers_or(option_is("shading", "blackbody", "paper", "intensity"))
BRIGHTNESS = _in_numbers_or(option_is("shading", "blackbody", "intensity"))
TEMPERATURE = When(
    "a result that shows the temperature, such as shading = blackbody",
    lambda use: use.shows_temperature,
)
OWN_TEMPERATURE = When(
    "the model's own temperature, which peak_temperature replaces",
    lambda use: not use.scene.peak_temperature,
)
