"""What a page shows of the ray through one of its pixels."""

from typing import Any

import numpy as np

from gpurt.analysis.hits import Fate
from gpurt.analysis.parts import ScenePart, VisibleParts, bearing, is_top, light_by_order, shown_at
from gpurt.analysis.ray_path import places_of, ray_paths
from gpurt.compile.geometry import geometry_of
from gpurt.physics import Array
from gpurt.physics.hit_record import BASIC_FIELDS
from gpurt.physics.hole import End
from gpurt.rendering.layers import temperature_at
from gpurt.rendering.plan import Plan
from gpurt.scene.disks import model_of
from gpurt.scene.options import checked
from gpurt.scene.settings import FILE_OPTIONS
from gpurt.scene.units import Number
from gpurt.viewer.frames import FrameRequest
from gpurt.viewer.session import Session

_FIELDS = (*BASIC_FIELDS, "delay")
_FLANK = 0.4  # the |cos φ| below which gas is beside the hole, and neither near nor far


def ray_report(session: Session, message: dict[str, Any]) -> dict[str, Any]:
    """The ray is given by its `x` and `y`; or by `across` and `down`, which are fractions of the
    picture from its top left corner. The report has all four."""
    request = FrameRequest.of(message)
    size = {"res": (request.width, request.height)}
    plan = Plan(*session.configure(request.options, **dict.fromkeys(FILE_OPTIONS), **size))
    scene, grid, hole = plan.scene, plan.grid, plan.geometry.spacetime.hole
    x, y = _point(plan, message)
    right, up = grid.position(x.item(), y.item())
    report: dict[str, Any] = {
        "x": x.item(),
        "y": y.item(),
        "across": 0.5 + right / grid.width,
        "down": 0.5 - up / grid.height,
        "horizon": hole.horizon,
        "photon_sphere": hole.photon_sphere if scene.gravity and hole.photon_spheres else None,
        "disk": [scene.r_in, scene.r_out] if model_of(scene).shines else None,
    }
    light = light_by_order(plan, x, y)
    shown = shown_at(plan, x, y, light)
    if shown.parts[0] == ScenePart.OUT_OF_VIEW:
        story = "This lies beyond the lens's circle."
        return report | {"fate": "outside", "points": [], "hits": [], "story": story}
    goes_on = plan.geometry.disk.transparent
    (path,) = ray_paths(
        scene, x, y, shown.hits._replace(order=np.array([-1])) if goes_on else shown.hits
    )
    return report | {
        "fate": path.fate.name.lower(),
        "points": path.points.round(4).tolist(),
        "hits": _crossings(plan, x, y, light[:, 0] / (light.sum() or 1), shown.hits.order[0]),
        "story": _story(plan, x, y, shown, path.fate, bool(light.any())),
    }


def _point(plan: Plan, message: dict[str, Any]) -> Array:
    if "x" in message:
        return np.array([[checked(name, message.get(name), Number(-1e12, 1e12))] for name in "xy"])
    across, down = (checked(name, message.get(name), Number(0, 1)) for name in ("across", "down"))
    right, up = np.array([[(across - 0.5) * plan.width], [(0.5 - down) * plan.height]])
    return np.array(plan.grid.point(right, up))


def _crossings(plan: Plan, x: Array, y: Array, fractions: Array, main: int) -> list[dict[str, Any]]:
    """Those that add to the ray's light, in order. `fractions` of it are by order."""
    scene, geometry = plan.scene, geometry_of(plan.scene, "double", None)
    if geometry.volume:
        return []
    orders = np.arange(scene.max_order + 1 if geometry.disk.transparent else 1)
    hits = plan.backend.trace(
        geometry, (x.repeat(orders.size), y.repeat(orders.size)), _FIELDS, orders
    )
    hits = hits.where(hits.order == orders if geometry.disk.transparent else hits.order >= 0)
    columns = {name: getattr(hits, name) for name in _FIELDS}
    columns |= {
        "temperature": temperature_at(scene, hits),
        "light": fractions[hits.order.astype(int)],
    }
    rows = np.ma.masked_invalid(np.transpose(list(columns.values()))).tolist()  # None for NaN
    places = places_of(geometry.camera, scene.spin, hits).tolist()
    return [
        dict(zip(columns, row, strict=True)) | {"place": place, "is_main": bool(row[0] == main)}
        for row, place in zip(rows, places, strict=True)
    ]


def _story(plan: Plan, x: Array, y: Array, shown: VisibleParts, fate: Fate, is_lit: bool) -> str:
    """It tells of the crossing that gives most of the light."""
    hit = shown.hits
    geometry, camera, order = plan.geometry, plan.geometry.camera, int(hit.order[0])
    is_naked = geometry.spacetime.hole.end is End.SINGULARITY
    end = "the singularity" if is_naked else "the hole" if plan.scene.gravity else "the ball"
    ending = {Fate.ESCAPED: "the sky", Fate.THROAT: "the sky beyond the throat"}.get(fate, end)
    if order < 0:
        way = "misses the disk and "
        if geometry.volume:
            way = "gathers light wherever it meets gas, and "
        elif is_lit:
            way = "only grazes the gas, and "
        return f"Traced back from the camera, this ray {way}ends in {ending}."
    side = bearing(camera, hit)[0]
    face = "top" if is_top(camera, x, y, hit.order)[0] else "underside"
    part = "near side" if side.real > 0 else "far side"
    if abs(side.real) < _FLANK:
        moving = "receding side" if side.imag > 0 else "approaching side"
        part = "flank" if geometry.disk.flow.is_static else moving
    light = "Most of this light" if geometry.disk.transparent else "This light"
    story = f"{light} left the {face} of the disk's {part}."
    if shown.parts[0] == ScenePart.PHOTON_RING:
        story += " It went round the hole on its way here, so it belongs to the photon ring."
    elif order:
        way = "over" if face == "top" else "under"
        story += f" It passed {way} the hole, which bent it towards us."
    elif part == "far side" and plan.scene.gravity:
        story += " The hole bent it, so that side seems to stand beyond the shadow."
    return story + (f" Behind the gas lies {ending}." if fate != Fate.DISK else "")
