"""A fan of rays from the side, and the dots in the picture to which they belong."""

import itertools

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Circle

from gpurt.analysis.hits import Fate
from gpurt.analysis.parts import ScenePart, shown_at
from gpurt.analysis.ray_path import ray_paths
from gpurt.errors import InputError
from gpurt.figures.style import add_arrow, units_of
from gpurt.physics import Array
from gpurt.rendering.plan import Plan
from gpurt.scene.disks import model_of

_KINDS = {
    ScenePart.FAR_TOP: ("#1f77d4", "from the far side's top"),
    ScenePart.FAR_UNDERSIDE: ("#1fa04a", "from its underside"),
    ScenePart.NEAR_SIDE: ("#d62750", "from the near side"),
    ScenePart.PHOTON_RING: ("#9450d0", "round the hole: the photon ring"),
    ScenePart.SHADOW: ("#404040", "the shadow: no light comes this way"),
    ScenePart.SECOND_SKY: ("#00a0a0", "through the throat, from the second sky"),
    ScenePart.SKY: ("#a0a0a0", "from the sky"),
}
_TRIED = 1501  # rays along the picture of the disk's axis, from which the fan is chosen
_ACROSS = 20  # about so many rays would span that line


def fan_of(plan: Plan) -> tuple[Array, Array]:
    """x and y of some rays above and below the hole. Every part gets a ray, unless it is
    thinner than a thousandth of the picture."""
    grid, chosen = plan.grid, list[int]()
    reach = min(grid.pixel * np.hypot(grid.width, grid.height) / 2, 1.5 * plan.scene.r_out + 3)
    x, y = np.full(_TRIED, grid.hole[0]), grid.hole[1] + reach * np.linspace(-1, 1, _TRIED)
    if not (inside := grid.contains(x, y)).any():
        raise InputError("side_view: needs a picture that the line of the disk's axis crosses")
    x, y = x[inside], y[inside]
    parts = shown_at(plan, x, y).parts.tolist()
    for part, run in itertools.groupby(range(x.size), parts.__getitem__):
        stretch = list(run)
        count = round(len(stretch) * _ACROSS / x.size * (0.25 if part == ScenePart.SKY else 1))
        is_new = part == ScenePart.PHOTON_RING or part not in (
            ScenePart.SKY,
            *(parts[n] for n in chosen),
        )
        count = max(count, is_new and len(stretch) > 1) * (part in _KINDS)
        chosen += [stretch[(2 * n + 1) * len(stretch) // (2 * count)] for n in range(count)]
    return x[chosen or [0]], y[chosen or [0]]


def draw_side_view(axes: Axes, picture: Axes, plan: Plan) -> Array:
    """The camera is to the right, and the arrows show the way that the light goes. It returns the
    places of the rays' dots, as fractions of the picture's width and height."""
    grid, (x, y), reach = plan.grid, fan_of(plan), _draw_scene(axes, plan)
    per_rs = units_of(plan.settings.axes).per_rs
    shown, (right, up) = shown_at(plan, x, y), grid.position(x, y)
    colours = [_KINDS.get(part, _KINDS[ScenePart.SKY])[0] for part in shown.parts]
    dots = 0.5 + right / grid.width, 0.5 + up / grid.height
    picture.scatter(*dots, 16, colours, edgecolors="w", linewidths=0.7, transform=picture.transAxes)
    for path, colour in zip(ray_paths(plan.scene, x, y, shown.hits), colours, strict=True):
        points = (path.points[::-1, 0] + 1j * path.points[::-1, 2]) * per_rs
        points = _within(points, 3 * reach)
        is_dark = path.fate == Fate.CAPTURED
        axes.plot(points.real, points.imag, color=colour, lw=1, ls="--" if is_dark else "-")
        if not is_dark and (seen := points[abs(points) < 0.8 * reach]).size > 1:
            add_arrow(axes, seen[-2], seen[-1], colour)
    kinds = [kind for part, kind in _KINDS.items() if part in shown.parts]
    keys = [Line2D([], [], color=colour, label=text) for colour, text in kinds]
    handles = [*keys, *axes.get_legend_handles_labels()[0]]
    axes.legend(
        handles=handles, loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=2, fontsize=8
    )
    return np.array(dots)


def _draw_scene(axes: Axes, plan: Plan) -> float:
    """Returns the half width of the view, in the unit of the axes."""
    scene, hole, camera = plan.scene, plan.geometry.spacetime.hole, plan.geometry.camera
    per_rs, length, *_ = units_of(plan.settings.axes)
    reach = per_rs * max(min(1.3 * scene.r_out, plan.grid.pixel * max(plan.width, plan.height)), 6)
    axes.add_patch(Circle((0, 0), per_rs * hole.horizon, color="black", zorder=3))
    if scene.gravity and any(hole.photon_spheres):
        name = "photon orbit" if scene.spin else "photon sphere"
        axes.add_patch(Circle((0, 0), per_rs * hole.photon_sphere, fill=False, ls=":", label=name))
    if model_of(scene).shines and not plan.geometry.volume:
        edges = per_rs * np.array([-scene.r_out, -scene.r_in, np.nan, scene.r_in, scene.r_out])
        axes.plot(edges, 0 * edges, color="#f0a030", lw=4, solid_capstyle="butt", zorder=1)
    towards, distance = (
        complex(camera.sin_i, camera.cos_i),
        per_rs * (scene.camera_distance or np.inf),
    )
    tall = max(0.55, abs(camera.cos_i))
    if distance < reach * tall or (distance < reach and abs(camera.cos_i) < 0.5):
        axes.plot(distance * towards.real, distance * towards.imag, "ks", ms=5, label="camera")
    axes.set(xlim=(-reach, reach), ylim=(-tall * reach, tall * reach), aspect="equal")
    axes.set(xlabel=f"towards the camera ({length})", ylabel=f"along the axis ({length})")
    axes.set_title("the rays of the dots, from the side")
    return reach


def _within(points: Array, radius: float) -> Array:
    """Evenly spaced points of a polyline, out to that distance along it from the hole."""
    nearest = int(abs(points).argmin())
    steps = abs(np.diff(points))
    along = np.concatenate([-steps[:nearest][::-1].cumsum()[::-1], [0], steps[nearest:].cumsum()])
    even = np.linspace(max(along[0], -radius), min(along[-1], radius), 1500)
    return np.asarray(np.interp(even, along, points))
