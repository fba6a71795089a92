"""The operations of a `Compositor` on NumPy arrays (kernels/entry/filter.cpp)."""

from collections.abc import Sequence

import numpy as np

from gpurt.backends.compositor import SPHERE_MARGIN, Compositor, Planes
from gpurt.backends.params import Frame, View
from gpurt.backends.reference import picture
from gpurt.backends.reference.sky import sky_light
from gpurt.backends.reference.subdivision import Quadtree
from gpurt.backends.subdivision import Leaves, Subdivision
from gpurt.physics import Array
from gpurt.physics.taps import Taps
from gpurt.physics.tonemap import RGB, SKY, Display


def _planes(light: Array, rows: range) -> Planes:
    return Planes(np.asarray(light, np.float32), len(light), rows, light.shape[2])


def _light(planes: Planes) -> Array:
    return np.asarray(planes.values[: planes.depth])


def _filtered(light: Array, taps: Taps, outputs: range, first_input: int) -> Array:
    """Along the last axis."""
    first = taps.first_inputs(outputs) - first_input
    weights = taps.weights if taps.first is None else taps.weights[:, outputs.start : outputs.stop]
    return np.asarray(sum(weight * light[..., first + k] for k, weight in enumerate(weights)))


class ArrayCompositor(Compositor):
    def render(self, frame: Frame, rows: range, disk: Planes | None = None) -> Planes:
        with np.errstate(all="ignore"):
            light = _light(disk) if disk else picture.disk_light(frame, rows)
            if frame.sky:
                light = np.vstack([light, sky_light(frame, rows, light[-1])])
        return _planes(light, rows)

    def subdivide(self, frame: Frame, rules: Subdivision, rows: range) -> Planes:
        with np.errstate(all="ignore"):
            return _planes(Quadtree(frame, rules, rows).light(), rows)

    def leaves(self, frame: Frame, rules: Subdivision, rows: range) -> Leaves:
        with np.errstate(all="ignore"):
            return Quadtree(frame, rules, rows).leaves()

    def allocate(self, depth: int, rows: range, width: int, lasting: bool = False) -> Planes:
        return _planes(np.zeros((depth, len(rows), width), np.float32), rows)

    def constant(self, light: Array) -> Planes:
        return _planes(light, range(light.shape[1]))

    def crop(self, planes: Planes, rows: range, columns: range | None = None) -> Planes:
        top, columns = rows.start - planes.rows.start, columns or range(planes.width)
        return _planes(_light(planes)[:, top : top + len(rows), columns.start : columns.stop], rows)

    def paste(self, target: Planes, source: Planes, turned: bool = False) -> None:
        depth = min(target.depth, source.depth)
        target.values[:depth] = np.rot90(source.values[:depth], -turned, axes=(1, 2))

    def filter_across(self, source: Planes, taps: Taps) -> Planes:
        return _planes(_filtered(_light(source), taps, range(taps.size), 0), source.rows)

    def filter_down(self, source: Planes, taps: Taps, rows: range) -> Planes:
        columns = _filtered(_light(source).swapaxes(1, 2), taps, rows, source.rows.start)
        return _planes(columns.swapaxes(1, 2), rows)

    def blend(
        self,
        source: Planes,
        other: Planes,
        source_weights: Sequence[float],
        other_weights: Sequence[float],
        view: View | None = None,
    ) -> Planes:
        first, second = np.array([source_weights, other_weights])[..., None, None]
        light = first * _light(source) + second * _light(other)
        if view:
            in_view = view.camera.directions(*view.grid.band(source.rows))[1]
            light = np.where(in_view, light, _light(source))
        return _planes(light, source.rows)

    def highlights(self, source: Planes, threshold: float) -> Planes:
        light = _light(source).copy()
        for colour in (light[RGB], light[SKY]):
            colour *= 1 - threshold / colour.max(axis=0, initial=threshold)
        return _planes(light, source.rows)

    def times_solid_angle(self, source: Planes, view: View) -> Planes:
        weight = view.camera.solid_angle(*view.grid.band(source.rows))
        return _planes(_light(source) * weight, source.rows)

    def read_sphere(self, sphere: Planes, view: View, rows: range) -> Planes:
        from scipy.ndimage import map_coordinates

        (right, up, ahead), in_view = view.camera.directions(*view.grid.band(rows))
        angles = np.array([np.arccos(up.clip(-1, 1)), np.arctan2(right, ahead) + np.pi])
        texels = angles * (len(sphere.rows) - 2 * SPHERE_MARGIN) / np.pi + SPHERE_MARGIN - 0.5
        light = np.array([map_coordinates(plane, texels, order=1) for plane in _light(sphere)])
        return _planes(light * in_view, rows)

    def download(self, planes: Planes) -> Array:
        return _light(planes).copy()

    def tonemap(self, display: Display, planes: Planes) -> Array:
        return display.tonemap(_light(planes), planes.rows.start)
