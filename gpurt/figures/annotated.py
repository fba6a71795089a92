"""A render as a figure: axes, a colour bar, and lines laid over it."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import BoundaryNorm, ListedColormap, LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from gpurt.analysis.polarimetry import ticks
from gpurt.compile import colours
from gpurt.compile.emission import emission_of
from gpurt.compile.emitter import flux_channels
from gpurt.compile.white_point import white_point
from gpurt.figures.side_view import draw_side_view
from gpurt.figures.style import AxisUnits, label_picture, units_of
from gpurt.physics import Array
from gpurt.rendering.brightness import brightness_of
from gpurt.rendering.flux import measure
from gpurt.rendering.plan import Plan
from gpurt.scene import Scene
from gpurt.scene.disks import model_of
from gpurt.scene.groups.disk import is_volume
from gpurt.scene.groups.hole import lens_of, uas_per_rs
from gpurt.scene.groups.look import shows_data
from gpurt.scene.groups.metric import metric_label
from gpurt.scene.groups.polarization import is_polarized
from gpurt.scene.units import SkyAngle

_LINES = {
    "radius": ("#7fdbff", "radius ({})"),
    "redshift": ("#5fe07f", "redshift $g$"),
    "flux": ("#ff7fe0", "flux, over its peak"),
    "critical": ("#c0c0c0", "critical curve"),
}

_SIDE_VIEW_INCHES = 4.8
_THINNEST = 0.02  # of the picture's width: the thinnest image that gets contour lines
_LEGEND: Any = {"fontsize": 8, "frameon": True, "facecolor": "black", "labelcolor": "white"}
_OUTLINED = [withStroke(linewidth=1.3, foreground="black", alpha=0.7)]  # shows on any colour


class _Canvas:
    """The picture's pixels in the units of the axes, which have the hole at their origin."""

    def __init__(self, plan: Plan) -> None:
        scene, grid = plan.scene, plan.grid
        usual = "uas" if isinstance(scene.given.get("fov"), SkyAngle) else "rs"
        self.on_sky = (plan.settings.axes or usual) == "uas" and not scene.camera_distance
        self.units = units_of(plan.settings.axes)
        self.unit = grid.pixel * (uas_per_rs(scene) if self.on_sky else self.units.per_rs)
        self._grid = grid
        self.x, self.y = self.at(np.arange(grid.width), np.arange(grid.height))
        left, right, bottom, top = (edge * self.unit / grid.pixel for edge in grid.extent)
        self.extent = (-left, -right, bottom, top) if self.on_sky else (left, right, bottom, top)

    def at(self, columns: Array, rows: Array) -> tuple[Array, Array]:
        x = (columns - self._grid.hole_column) * self.unit
        return -x if self.on_sky else x, (self._grid.hole_row - rows) * self.unit


def annotated_figure(plan: Plan) -> Figure:
    scene, canvas = plan.scene, _Canvas(plan)
    longest = max(plan.width, plan.height)
    size = 5.5 * plan.width / longest + 2.2, max(5.5 * plan.height / longest, 2) + 1.0
    below = _SIDE_VIEW_INCHES * plan.settings.side_view
    figure = Figure((max(size[0], 1.5 * below), size[1] + below), dpi=max(longest / 5.5, 130))
    panels: Any = figure.subfigures(2, height_ratios=(size[1], below)) if below else [figure]
    axes = panels[0].subplots(subplot_kw={"facecolor": "black"})
    calibrated = shows_data(scene)
    wanted = {*plan.settings.contours, *(["flux"] if calibrated else [])} - {"critical"}
    layers = measure(plan, ["intensity" if name == "flux" else name for name in wanted])
    if calibrated:
        unit = brightness_of(scene, plan.settings, plan.grid.pixel, is_fits=False)
        flux = layers["intensity"] * unit.factor
        norm = _intensity_norm(scene, (flux.max() or 1) / 2**scene.exposure)
        flux = np.maximum(flux, norm.vmin or 0)
        key: Any = axes.imshow(flux, colours.colormap_name(scene), norm, extent=canvas.extent)
        bar: dict[str, Any] = {"label": unit.label}
        brightness = np.minimum(np.asarray(norm(flux)), 1)
    else:
        axes.imshow(pixels := plan.assemble(Plan.pixels), extent=canvas.extent)
        brightness = pixels[..., :3].max(axis=2) / np.float32(255)
        key, bar = colour_key(plan)
    if model_of(scene).shines or (calibrated and scene.spot_flux):
        place = axes.inset_axes((1.03, 0, 0.04 * longest / plan.width, 1))
        figure.colorbar(key, cax=place, **bar)
    label_picture(axes, canvas.on_sky, canvas.units.length)
    axes.set_title(_title(scene, canvas.units))
    axes.autoscale(False)
    if is_polarized(scene):
        _draw_ticks(axes, plan.for_data(flux_channels(scene)) if calibrated else plan)
    if overlays := plan.settings.contours:
        handles = []
        for name in overlays:
            _overlay(axes, canvas, plan, name, layers)
            colour, label = _LINES[name]
            handles.append(Line2D([], [], color=colour, label=label.format(canvas.units.length)))
        axes.legend(handles=handles, loc="lower left", **_LEGEND)
    dots = draw_side_view(panels[1].subplots(), axes, plan) if below else None
    if plan.settings.labels:
        from gpurt.figures.labels import draw_labels  # which imports SciPy

        draw_labels(axes, plan, brightness, dots)
    return figure


def _intensity_norm(scene: Scene, top: float) -> Normalize:
    decades = colours.log_decades(scene)
    return LogNorm(top / 10**decades, top) if decades else Normalize(0, top)


def _title(scene: Scene, units: AxisUnits) -> str:
    hole = f"spin {scene.spin:g}, "
    if scene.metric != "kerr":
        hole = f"{textwrap.shorten(str(scene.metric), 40, placeholder=' …')}"
        values = [metric_label(scene), f"spin {scene.spin:g}" * bool(scene.spin)]
        hole = ", ".join(filter(None, [hole, *values])) + "\n"
    hole = hole if scene.gravity else "gravity off, "
    edges = (
        f"from {scene.r_in * units.per_rs:.3g} to {scene.r_out * units.per_rs:.4g} {units.length}"
    )
    gas = f"{'gas' if is_volume(scene) else 'disk'} {edges}"
    return (
        f"inclination {scene.inclination:g}°, {hole}{gas if model_of(scene).shines else 'no disk'}"
    )


def colour_key(plan: Plan) -> tuple[ScalarMappable, dict[str, Any]]:
    """What the colours stand for, and how to label its bar."""
    scene, name = plan.scene, colours.colormap_name(plan.scene)
    if scene.shading == "redshift":
        return ScalarMappable(Normalize(*colours.REDSHIFT_RANGE), name), {"label": "redshift $g$"}
    if scene.shading == "intensity":
        return ScalarMappable(_intensity_norm(scene, 1), name), {"label": "relative intensity"}
    if scene.shading in ("order", "checkerboard"):
        count = scene.max_order + 1
        listed = ListedColormap(colours.order_colours(scene)[:count])
        norm = BoundaryNorm(np.arange(count + 1) - 0.5, count)
        return ScalarMappable(norm, listed), {"label": "order", "ticks": range(count)}

    # The picture's own tables give the colour of each observed temperature.
    peak, emitter = emission_of(scene).seen_peak, plan.picture_emitter(scene)
    relative = np.linspace(0.3, 1.1, 256) * white_point(scene, plan.geometry)
    argument = relative * (peak * scene.color_correction if scene.shading == "paper" else 1)
    light = emitter.response.lookup(argument, slice(None)) * emitter.order_weights[0][:, None]
    light *= emitter.disk.gain if emitter.disk else 1
    display = colours.display_of(scene, 8)._replace(alpha=False, sky=False, dither=False)
    listed = ListedColormap(display.tonemap(light) / 255)
    label = "observed temperature (K)" if emission_of(scene).thermal else "nominal temperature (K)"
    return ScalarMappable(Normalize(*relative[[0, -1]] * peak), listed), {"label": label}


def _draw_ticks(axes: Axes, plan: Plan) -> None:
    ends = ticks(plan).reshape(-1, 2, 2) * (1, -1) + (0, 1)
    lines = LineCollection(list(ends), colors="#8fe3ff", linewidths=1.1, transform=axes.transAxes)
    lines.set_path_effects([withStroke(linewidth=2, foreground="black", alpha=0.6)])
    axes.add_collection(lines, autolim=False)
    note = f"ticks: electric vector ({plan.scene.polarization})"
    axes.text(0.98, 0.02, note, transform=axes.transAxes, ha="right", color="#8fe3ff", size=8)


def _wide_parts(image: Array) -> Array:
    """A mask without its parts that are too thin for contour lines: a morphological opening."""
    from scipy import ndimage

    size = max(round(_THINNEST * max(image.shape)), 2)
    eroded = ndimage.minimum_filter(image, size | 1, mode="nearest")
    return np.asarray(ndimage.maximum_filter(eroded, size | 1, mode="nearest"))


def _overlay(axes: Axes, canvas: _Canvas, plan: Plan, name: str, layers: dict[str, Array]) -> None:
    scene, grid, colour = plan.scene, plan.grid, _LINES[name][0]
    if name == "critical":
        x, y = lens_of(scene).critical_curve(scene.inclination)
        right, up = grid.position(x * plan.geometry.camera.rotation_sign, y)
        line = canvas.at(right + (grid.width - 1) / 2, (grid.height - 1) / 2 - up)
        axes.plot(*line, "--", color=colour, linewidth=0.8, path_effects=_OUTLINED)
        return
    if name == "flux":
        flux = layers["intensity"]
        fields, levels = [flux / (flux.max() or 1)], np.array([0.03, 0.1, 0.3, 0.7])
    else:
        # Each order apart, or the jump from one image to the next would draw every level at once.
        images = (layers["order"] == 0, _wide_parts(layers["order"] == 1))
        scale = canvas.units.per_rs if name == "radius" else 1
        fields = [np.where(image, layers[name] * scale, np.nan) for image in images]
        span = (scene.r_in * scale, scene.r_out * scale) if name == "radius" else (0.2, 1.6)
        locator = MaxNLocator(7 if name == "radius" else 14, steps=[1, 2, 5])
        levels = np.asarray(locator.tick_values(*span))
    for index, field in enumerate(fields):
        if min(field.shape) > 1 and np.isfinite(field).any():
            lines = axes.contour(canvas.x, canvas.y, field, levels, colors=colour, linewidths=0.6)
            labels = axes.clabel(lines, fontsize=7, fmt="%g") if index == 0 else []
            for artist in (lines, *labels):
                artist.set_path_effects(list(_OUTLINED))
