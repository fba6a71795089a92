"""Names the parts of a picture, on its figure. Rays through a coarse grid find where they are."""

from typing import Any, TypeAlias

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke
from scipy import ndimage

from gpurt.analysis.parts import ScenePart, bearing, shown_at
from gpurt.backends.params import Grid
from gpurt.physics import Array
from gpurt.rendering.plan import Plan
from gpurt.scene.disks import model_of

Pixel: TypeAlias = tuple[int, int]  # a row and a column of the coarse grid

_SIDE = 320  # of that grid
_FACE_ON = 0.97  # the |cos i| above which a disk has no sides to speak of
_OUTLINED = [withStroke(linewidth=2.2, foreground="black", alpha=0.85)]
_FONT_SIZE = 9
_EM = _SIDE / (5.5 * 72) * _FONT_SIZE  # in pixels, as a figure's picture is 5.5 inches wide


def draw_labels(axes: Axes, plan: Plan, brightness: Array, dots: Array | None = None) -> None:
    """`brightness` is that of the picture's pixels, from 0 to 1. The labels keep clear of any
    `dots`, whose two rows are fractions of the picture's width and height."""
    scale = max(plan.width, plan.height) / _SIDE
    width, height = (max(round(side / scale), 1) for side in (plan.width, plan.height))
    grid = plan.grid._replace(width=width, height=height, pixel=plan.grid.pixel * scale)
    coarse = ndimage.zoom(brightness, np.divide((height, width), brightness.shape), order=0)
    taken = np.zeros(coarse.shape, bool)
    if dots is not None:
        edges = np.linspace(0, 1, height + 1), np.linspace(0, 1, width + 1)
        taken = ndimage.maximum_filter(np.histogram2d(1 - dots[1], dots[0], edges)[0] > 0, 5)
    anchors = anchors_of(plan, grid, coarse, 1 - 0.9 * ndimage.maximum_filter(taken, 17))
    for anchor in anchors.values():
        taken[anchor] = True
    for text, anchor in anchors.items():
        _write(axes, text, anchor, _claim_room(text, anchor, coarse, taken), grid)


def anchors_of(
    plan: Plan, grid: Grid, brightness: Array, weight: Array | int = 1
) -> dict[str, Pixel]:
    """Where to point, for each part that is in view. Pixels of more `weight` are preferred."""
    scene, geometry, camera = plan.scene, plan.geometry, plan.geometry.camera
    x, y = (values.ravel() for values in grid.band(range(grid.height)))
    shown, rays, shape = shown_at(plan, x, y), camera.rays(x, y)[0], brightness.shape
    parts, hits = shown.parts.reshape(shape), shown.hits.reshape(shape)
    side, lit = np.nan_to_num(bearing(camera, hits)), ndimage.uniform_filter(brightness, 5) + 0.02
    # The direction from the hole. Its real part is 1 where the gas recedes.
    heading = np.exp(1j * np.arctan2(rays.beta, rays.alpha)).reshape(shape)

    shadow = shown.is_captured.reshape(shape) & (parts != ScenePart.OUT_OF_VIEW)
    name = "shadow" if scene.gravity else "black ball"
    scores = {name: _depth_in(shadow & (parts != ScenePart.NEAR_SIDE)) * shadow / lit}
    if not geometry.disk.transparent or not scene.gravity:
        scores[name] *= parts == ScenePart.SHADOW
    scores["second sky"] = _depth_in(beyond := parts == ScenePart.SECOND_SKY)
    if scene.gravity:  # the ring hugs the shadow, where the direct image does not cover that
        within = shadow | beyond
        rim = ndimage.binary_dilation(within) & ~within & (parts != ScenePart.OUT_OF_VIEW)
        clear = _depth_in(hits.order != 0, most=8) + 0.1 * geometry.disk.transparent
        scores["photon ring"] = rim * clear * (1.2 + (heading * np.exp(-1j)).real)

    def score(mask: Array, *cosines: Array) -> Array:
        """It is high well within the mask, on bright gas, and where each cosine is near 1."""
        aim = np.prod([np.maximum(cosine - 0.7, 0) for cosine in cosines], axis=0)
        return np.asarray(np.maximum(_depth_in(mask, most=6) - 1.5, 0) * lit**0.25 * aim**2)

    is_tilted, upright = abs(camera.cos_i) < _FACE_ON, abs(heading.imag)
    if is_tilted:
        scores["far side, top"] = score(parts == ScenePart.FAR_TOP, -side.real, upright)
        scores["far side, underside"] = score(parts == ScenePart.FAR_UNDERSIDE, -side.real, upright)
        scores["near side"] = score(parts == ScenePart.NEAR_SIDE, side.real, upright)
    else:
        scores["disk"] = score(hits.order == 0, heading.imag)
    if is_tilted and model_of(scene).shines and not geometry.disk.flow.is_static:
        gas = ~shadow & (lit > 0.03) if geometry.volume else hits.order == camera.first_order
        scores["approaching side"] = score(gas, -heading.real)
        scores["receding side"] = score(gas, heading.real)
    return {
        text: divmod(int((own * weight).argmax()), grid.width)
        for text, own in scores.items()
        if own.any()
    }


def _depth_in(mask: Array, most: float = np.inf) -> Array:
    """The distance to the mask's edge or the picture's, in pixels."""
    return np.asarray(np.minimum(ndimage.distance_transform_edt(np.pad(mask, 1))[1:-1, 1:-1], most))


def _claim_room(text: str, anchor: Pixel, brightness: Array, taken: Array) -> Pixel:
    """Finds a place near the anchor, on dark ground and clear of all that is `taken`. It adds the
    text and its arrow to that. The shadow's name lies on the shadow itself, if there is room."""
    box = round(1.8 * _EM), round((0.56 * len(text) + 1) * _EM)
    places, start = np.indices(taken.shape), np.reshape(anchor, (2, 1, 1))
    others = taken.copy()
    others[anchor] = False
    gap = np.hypot(*np.maximum(abs(places - start) - np.reshape(box, (2, 1, 1)) / 2, 0))
    lines = [
        tuple(np.rint(start + t * (places - start)).astype(int)) for t in np.linspace(0, 1, 24)
    ]
    cost = abs(gap - 1.5 * _EM) / _SIDE + 0.1 * np.hypot(*(places - start)) / _SIDE
    cost += 0.25 * ndimage.uniform_filter(brightness, box) + (gap < 0.8 * _EM)
    cost += np.any([others[line] for line in lines], axis=0)
    cost[anchor] = cost[anchor] if text != "shadow" or brightness[anchor] > 0.2 else -1
    cost += 10 * ndimage.maximum_filter(others, box, mode="constant", cval=True)
    row, column = divmod(int(cost.argmin()), taken.shape[1])
    taken |= (abs(places[0] - row) <= box[0] / 2) & (abs(places[1] - column) <= box[1] / 2)
    for rows, columns in lines:
        taken[rows[row, column], columns[row, column]] = True
    return row, column


def _write(axes: Axes, text: str, anchor: Pixel, place: Pixel, grid: Grid) -> None:
    head, tail = (((c + 0.5) / grid.width, 1 - (r + 0.5) / grid.height) for r, c in (anchor, place))
    looks: dict[str, Any] = {"color": "white", "path_effects": _OUTLINED}
    arrow = None if place == anchor else looks | {"arrowstyle": "->", "lw": 0.9, "shrinkB": 0}
    looks |= {"ha": "center", "va": "center", "size": _FONT_SIZE}
    axes.annotate(text, head, tail, "axes fraction", arrowprops=arrow, **looks)
