"""The paper's figures of disks, with what it leaves to its text: temperatures, and the rotation."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch
from matplotlib.path import Path

from gpurt.figures.annotated import colour_key
from gpurt.figures.style import RS, label_picture
from gpurt.physics import Array
from gpurt.rendering.plan import Plan
from gpurt.scene import Scene
from gpurt.scene.groups.disk import rotation_sign
from gpurt.scene.groups.hole import uas_per_rs


class Panel(NamedTuple):
    plan: Plan
    pixels: Array


def _show(figure: Figure, axes: Axes, panel: Panel, on_sky: bool = False) -> None:
    scene = panel.plan.scene
    left, right, bottom, top = panel.plan.grid.extent
    if on_sky:
        left, right, bottom, top = np.array([-left, -right, bottom, top]) * uas_per_rs(scene)
    axes.imshow(panel.pixels, extent=(left, right, bottom, top))
    label_picture(axes, on_sky)
    key, bar = colour_key(panel.plan)
    figure.colorbar(key, cax=axes.inset_axes((1.03, 0, 0.04, 1)), **bar)
    _show_rotation(axes, scene)


def _show_rotation(axes: Axes, scene: Scene) -> None:
    """Draws in a corner an orbit as it would look with no lensing, and its sense."""
    words = {"static": "at rest", "cw": "clockwise", "ccw": "counter-clockwise"}[scene.rotation]
    moving = scene.rotation != "static"
    place = 0.17 if moving else 0.03
    axes.text(place, 0.92, words, color="white", fontsize=8, va="center", transform=axes.transAxes)
    if moving:
        sense = rotation_sign(scene)
        azimuth = sense * np.linspace(1.0, 2 * np.pi + 0.5, 60)  # it ends on the near side
        squash = np.cos(np.radians(scene.inclination))
        squash = np.copysign(max(abs(squash), 0.35), squash)
        orbit = (np.sin(azimuth) - 1j * squash * np.cos(azimuth)) * 0.06
        orbit = orbit * np.exp(1j * np.radians(scene.position_angle)) + (0.09 + 0.92j)
        path = Path(np.column_stack([orbit.real, orbit.imag]))
        arrow = FancyArrowPatch(path=path, arrowstyle="-|>", mutation_scale=9, color="white")
        arrow.set_transform(axes.transAxes)
        axes.add_patch(arrow)


def disks_figure(panels: Sequence[Panel]) -> Figure:
    figure = Figure((9.6, 2 * len(panels) + 0.3))
    grid = figure.subplots(len(panels) // 2, 2).flat
    for letter, axes, panel in zip("abcd", grid, panels, strict=False):
        _show(figure, axes, panel)
        scene = panel.plan.scene
        axes.set_title(
            rf"({letter}) $i = {scene.tilt:g}°$, {scene.r_in:g} to {scene.r_out:g} {RS}, "
            rf"$\alpha = {scene.alpha:g}$"
        )
    return figure


def blurred_figure(panel: Panel, photograph: Array | None) -> Figure:
    count = 1 if photograph is None else 2
    figure = Figure((4.6 * count + 1, 4.8))
    axes = figure.subplots(1, count, squeeze=False)[0]
    _show(figure, axes[0], panel, on_sky=True)
    axes[0].set_title("the disk at $i = -70°$, blurred by a 20 µas beam")
    if photograph is not None:
        axes[1].imshow(photograph)
        axes[1].set(title="the EHT's picture (not to scale)", xticks=[], yticks=[])
    return figure
