"""How a scene is rendered: size, sampling, hardware and what goes into the file."""

import re
from collections.abc import Mapping
from typing import Any

from gpurt.errors import InputError, suggestion
from gpurt.formats.registry import MAX_SIDE
from gpurt.scene.conditions import FITS, FRAME, PICTURE, RAYS, Output, When, making
from gpurt.scene.dates import date_text
from gpurt.scene.groups.disk import MAX_ORDER
from gpurt.scene.groups.look import shows_data
from gpurt.scene.motion_blur import as_text
from gpurt.scene.options import Option, OptionDict, OptionSet, built, checked
from gpurt.scene.scene import SCENE_OPTIONS, Scene
from gpurt.scene.sources import Options, merge
from gpurt.scene.units import Choice, Number, Several, switch

LAYERS = ("radius", "azimuth", "redshift", "order", "temperature", "delay", "evpa")
STOKES_LAYERS = ("q", "u", "v")
DEPTH_LAYERS = ("optical_depth", "faraday_depth")
SKY_LAYERS = ("sky_longitude", "sky_latitude", "sky_redshift")
LAYERS_BY_ORDER = tuple(f"n{order}" for order in range(MAX_ORDER + 1))
STOKES_BY_ORDER = tuple(f"{order}_{name}" for order in LAYERS_BY_ORDER for name in STOKES_LAYERS)
ORDER_LAYERS = LAYERS_BY_ORDER + STOKES_BY_ORDER
FLUX_LAYERS = ("intensity", *STOKES_LAYERS, *ORDER_LAYERS)
_WHOLE_LAYERS = LAYERS + STOKES_LAYERS + DEPTH_LAYERS + SKY_LAYERS
ALL_LAYERS = _WHOLE_LAYERS + ORDER_LAYERS
_LISTED_LAYERS = ", ".join([*_WHOLE_LAYERS, "n0, n1, ...; and n0_q, n0_u, n0_v, ..."])

# These choose the machine, not the picture, so a file does not record them.
HARDWARE = ("backend", "threads", "devices")


_SCREENS = {
    "480p": (854, 480), "720p": (1280, 720), "1080p": (1920, 1080), "1440p": (2560, 1440),
    "2160p": (3840, 2160), "4320p": (7680, 4320), "2k": (2048, 1080), "4k": (3840, 2160),
    "5k": (5120, 2880), "8k": (7680, 4320), "16k": (15360, 8640),
}  # fmt: skip
_PAPERS = {
    "a0": (841, 1189), "a1": (594, 841), "a2": (420, 594), "a3": (297, 420), "a4": (210, 297),
    "a5": (148, 210), "a6": (105, 148), "letter": (215.9, 279.4), "tabloid": (279.4, 431.8),
}  # fmt: skip
_PRINT_DPI = 300.0


def _resolution(value: Any) -> int | str | tuple[int, int]:
    """A named size stays a name, since its pixels may depend on `dpi` and the projection."""
    name = re.sub(r"[\s_]+", "-", str(value).strip().lower()).removesuffix("-portrait")
    if name in _SCREENS or name.removesuffix("-landscape") in _PAPERS:
        return name
    sides = re.split("[xX×]", value) if isinstance(value, str) else value
    sides = list(sides) if getattr(sides, "ndim", 0) else sides
    try:
        # "4.000" is four thousand in half the world, so it is not taken for four.
        if isinstance(value, str) and re.search(r"\.\d{3}\b", value):
            raise ValueError
        side = Number(1, MAX_SIDE, whole=True)
        width, *rest = map(side, sides if isinstance(sides, list | tuple) else [sides])
        if not rest:
            return int(width)
        (height,) = rest
    except ValueError:
        raise ValueError(
            f"a size such as 4000, 3840x2160, 4k or A1, from 1 to {MAX_SIDE} a side"
        ) from None
    return width, height


def _samples(value: object) -> int:
    try:
        return int(Number(1, 64, whole=True)(value))
    except ValueError as error:
        raise ValueError(f"auto, or {error}") from None


def _depth(value: object) -> int:
    return int(Choice(("8", "10", "16", "32"))(str(value).removesuffix(".0")))


_FILE = making(Output.FILE, "a picture's file as the output")
_CALIBRATED = When(
    "a FITS file as the output, or a figure with shading = intensity and no sky",
    lambda use: FITS.holds(use) or (use.makes(Output.FIGURE) and shows_data(use.scene)),
)
_PRINT = When(
    "a picture's file as the output, or a size of paper",
    lambda use: _FILE.holds(use) or str(use.settings.get("res")).split("-")[0] in _PAPERS,
)


class RenderOptions(OptionSet, title="Render"):
    # fmt: off
    res = Option[int | str | tuple[int, int]](1000, _resolution,
        "Size: 4000, 3840x2160, 4k, 1080p, A1 or A1-landscape.", common=True, when=[FRAME])
    samples = Option[int | None](None, _samples,
        "N for N x N rays a pixel; auto adds rays at edges and thin rings.", "auto", when=[FRAME])
    precision = Option[str | None](None, Choice(("single", "double")),
        "The precision of the arithmetic.", "single; double for a deep zoom", when=[FRAME])
    step = Option[float | None](None, Number(1e-5, 1e3, "rad"),
        "The largest RK4 step, in radians.", "by precision and zoom", when=[RAYS])
    shutter = Option[float](0.0, Number(0, 1),
        "Motion blur: the fraction of each frame's time that is averaged; try 0.5.",
        when=[making(Output.FILM, "a film as the output")])
    motion_blur = Option[str | None](None, as_text,
        'How far things move while the shutter is open, as "time=2 camera_yaw=0.5". '
        "A film's shutter sets it.",
        when=[PICTURE])
    backend = Option[str | None](None, Choice(("cuda", "cpu", "numpy")),
        "What computes.", "GPURT_BACKEND, else the first that works")
    threads = Option[int | None](None, Number(1, 4096, whole=True),
        "Worker threads.", "every usable core")
    devices = Option[tuple[int, ...] | None](None, Several(Number(0, 1023, whole=True)),
        "The GPUs that share the work, as 0,1.", "all")
    # fmt: on


class FileOptions(OptionSet, title="File"):
    # fmt: off
    depth = Option[int](8, _depth,
        "Bits a channel: 8; 10 (MP4); 16 (PNG, TIFF; half floats in OpenEXR); or 32 for linear "
        "floats (TIFF, OpenEXR).", when=[PICTURE])
    dpi = Option[float | None](None, Number(1, 10000), "Pixels to an inch in print.",
        "300 for a size of paper", when=[_PRINT])
    layers = Option[tuple[str, ...]]((), Several(Choice(ALL_LAYERS, _LISTED_LAYERS)),
        f"More arrays for FITS, npz and OpenEXR: {_LISTED_LAYERS}",
        when=[making(Output.DATA, "a data file as the output")])
    fits_layout = Option[str]("plain", Choice(("plain", "radio")),
        "With radio, FITS has axes of frequency and Stokes too, for CASA and CARTA.", when=[FITS])
    brightness_unit = Option[str | None](None, Choice(("jy/pixel", "jy/beam", "k")),
        "Of FITS and of figures; k is the brightness temperature.",
        "jy/pixel; jy/beam for a radio layout with a blur", when=[_CALIBRATED])
    date = Option[str | None](None, date_text,
        "The date at time 0, as 2017-04-11T03:00 in UTC, or as an MJD.", when=[FITS])
    annotate = Option[bool](False, switch, "Draw a figure with axes and a colour bar.",
        when=[_FILE])
    axes = Option[str | None](None, Choice(("rs", "m", "uas")),
        "The unit of the figure's axes.", "as fov is given", when=[_FILE])
    contours = Option[tuple[str, ...]]((),
        Several(Choice(("radius", "redshift", "flux", "critical"))),
        "Lines over the figure: radius, redshift, flux, critical (the shadow's edge).",
        when=[_FILE])
    labels = Option[bool](False, switch,
        "Name the picture's parts on the figure: the shadow, the photon ring, the disk's sides.",
        when=[_FILE])
    side_view = Option[bool](False, switch,
        "Add a fan of the picture's rays to the figure, seen from the side.", when=[_FILE])
    # fmt: on

    def _complete(self) -> None:
        if self.contours or self.axes or self.labels or self.side_view:
            self._set(annotate=True)


class Settings(FileOptions, RenderOptions):
    """The options of a render, as distinct from those of its scene."""

    def _complete(self) -> None:
        if isinstance(self.res, str) and self.res not in _SCREENS:
            paper, landscape, _ = self.res.partition("-landscape")
            dpi = self.dpi or _PRINT_DPI
            sides = [round(mm / 25.4 * dpi) for mm in _PAPERS[paper][:: -1 if landscape else 1]]
            self._set(dpi=dpi, res=checked(f"res at {dpi:g} dpi", sides, _resolution))

    def size(self, scene: Scene) -> tuple[int, int]:
        """Width and height. One number is a square. It, or a screen, is the width of a panorama."""
        if isinstance(self.res, tuple):
            return self.res
        width, height = _SCREENS[self.res] if isinstance(self.res, str) else (self.res, self.res)
        if scene.projection != "equirectangular":
            return width, height
        return width + width % 2, (width + 1) // 2  # only an even width covers both poles

    def to_dict(self) -> dict[str, Any]:
        return {name: value for name, value in super().to_dict().items() if name not in HARDWARE}


ALL_OPTIONS = OptionDict(SCENE_OPTIONS | Settings.OPTIONS, Scene.more_options)
FILE_OPTIONS = tuple(FileOptions.OPTIONS)


def on_this_machine(settings: Settings) -> Settings:
    """The client of a cluster need not have the workers' hardware."""
    return settings.replace(backend=None, devices=None)


def check_name(name: str) -> str:
    if name not in ALL_OPTIONS:
        raise InputError(f"unknown option {name!r}{suggestion(name, ALL_OPTIONS)}")
    return name


def configure(*layers: Mapping[str, Any] | Scene | None) -> tuple[Scene, Settings]:
    """A scene and its settings from mixed options. Later layers override earlier ones."""
    for layer in layers:
        if not isinstance(layer, Mapping | Scene | None):
            raise InputError(f"scene = {layer!r:.60}: must be a Scene; load_scene reads a file")
    options = merge(*(each.given if isinstance(each, Scene) else each or {} for each in layers))
    settings = Options({k: options.pop(k) for k in list(options) if k in Settings.OPTIONS})
    settings.sources = options.sources
    scene, *later = layers or [None]
    if type(scene) is not Scene or any(
        isinstance(each, Scene) or set(each or ()) - settings.keys() for each in later
    ):
        for name in options:
            check_name(name)
        scene = built(Scene, options)
    return scene, built(Settings, settings)
