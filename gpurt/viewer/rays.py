"""What a page shows of the ray through one of its pixels."""

from typing import Any

import numpy as np

from gpurt.analysis.ray_path import FIELDS, ray_path
from gpurt.compile.camera import grid_of
from gpurt.rendering.layers import temperature_at
from gpurt.scene.disks import model_of
from gpurt.scene.groups.hole import hole_of, seconds_per_rs
from gpurt.scene.options import checked
from gpurt.scene.units import Number
from gpurt.viewer.frames import FrameRequest
from gpurt.viewer.session import Session


def ray_report(session: Session, message: dict[str, Any]) -> dict[str, Any]:
    """`across` and `down` are fractions of the picture, from its top left corner."""
    request = FrameRequest.of(message)
    across, down = (checked(name, message.get(name), Number(0, 1)) for name in ("across", "down"))
    scene, settings = session.configure(request.options)
    right, up = np.array([(across - 0.5) * request.width, (0.5 - down) * request.height])
    x, y = map(float, grid_of(scene, request.width, request.height).point(right, up))
    report: dict[str, Any] = {
        "x": x,
        "y": y,
        "horizon": hole_of(scene).horizon,
        "disk": [scene.r_in, scene.r_out] if model_of(scene).shines else None,
        "seconds_per_rs": seconds_per_rs(scene),
    }
    if not (found := ray_path(scene, settings, x, y)):
        return report | {"fate": "outside", "points": [], "hits": []}
    columns = {name: getattr(found.hits, name) for name in FIELDS}
    columns["temperature"] = temperature_at(scene, found.hits)
    rows = np.ma.masked_invalid(np.transpose(list(columns.values()))).tolist()  # None for NaN
    hits = [dict(zip(columns, row, strict=True)) for row in rows]
    points = found.points[np.isfinite(found.points).all(axis=1)].round(4).tolist()
    return report | {"fate": found.fate.name.lower(), "points": points, "hits": hits}
