"""Chooses the precision and the step of a render, where its settings leave them open."""

import math

from gpurt.backends.params import Grid
from gpurt.compile import gas
from gpurt.compile.camera import cos_sin
from gpurt.compile.spacetime import DEFAULT_STEP
from gpurt.errors import warn
from gpurt.scene import Scene
from gpurt.scene.groups.camera_place import lorentz_factor
from gpurt.scene.groups.disk import fills_volume, is_thick, is_volume
from gpurt.scene.groups.motion import changes
from gpurt.scene.settings import Settings

# Pixel sizes, as a fraction of the distance from the hole, below which the default step's error,
# and then the rounding of single and double precision, come to about a tenth of a pixel.
_SHORTER_STEPS_BELOW = 1.2e-4
_RESOLVED_ABOVE = {"single": 1e-5, "double": 2e-14}
_FAST = 10  # a Lorentz factor. The rounding of a ray from the camera grows as its square.
_SUBDIVISION_STEP = 0.25
_THICK_DATA_STEP = 0.04
_LONGEST_VOLUME_STEP = 0.3  # beyond which a step could leap over the gas's structure


def for_picture(scene: Scene, settings: Settings, grid: Grid) -> tuple[str, float]:
    farthest = max(math.hypot(*scene.center) + grid.pixel * grid.width / 2, 3)
    if scene.camera_distance and (scene.camera_yaw or scene.camera_pitch or any(grid.hole)):
        farthest = max(farthest, scene.camera_distance)
    relative = grid.pixel / farthest
    is_fine = relative < _RESOLVED_ABOVE["single"] or lorentz_factor(scene) > _FAST
    precision = settings.precision or ("double" if is_fine else "single")
    if relative < _RESOLVED_ABOVE[precision]:
        advice = "; this zoom needs double precision" if precision == "single" else ""
        warn(
            f"pixels of {grid.pixel:.2g} R_S are finer than {precision} precision resolves{advice}"
        )
    if gas.needs_double(scene) and not settings.precision and precision == "single":
        if is_thick(scene):
            return "double", volume_step(settings)
        return "double", settings.step or DEFAULT_STEP["double"]
    for_zoom = DEFAULT_STEP["single"] * (relative / _SHORTER_STEPS_BELOW) ** 0.25
    if precision == "double":
        for_zoom /= 2
    if fills_volume(scene):
        return precision, min(volume_step(settings), settings.step or for_zoom)
    return precision, settings.step or min(DEFAULT_STEP[settings.precision or "single"], for_zoom)


def for_data(scene: Scene, settings: Settings, grid: Grid, last_order: int) -> tuple[str, float]:
    """For fluxes that are to converge up to that order."""
    (precision, step), angle = for_picture(scene, settings, grid), _grazing_angle(scene)
    if is_thick(scene) and not settings.step:
        step = min(step, _THICK_DATA_STEP)
    if fills_volume(scene):
        return "double" if last_order > 3 and not settings.precision else precision, step
    if (last_order > 3 or angle < 3e-4) and not settings.precision:
        precision = "double"
    return precision, settings.step or min(step, _step_for_grazing(angle))


def subdivision_step(scene: Scene, settings: Settings, precision: str, step: float) -> float:
    """The step of the rays that subdivision averages, given that of `for_data`.

    A pixel's mean has a sampling error of 1e-3 or more, so its rays need not be as exact as single
    ones. That pays where steps take most of the time: round a spinning hole with a steady disk.
    """
    is_usual = (precision, step, settings.step) == ("single", DEFAULT_STEP["single"], None)
    is_steady = not (changes(scene) or scene.opacity or is_volume(scene))
    if not (scene.spin and scene.metric == "kerr" and is_usual and is_steady) or settings.samples:
        return step
    return min(_SUBDIVISION_STEP, _step_for_grazing(_grazing_angle(scene)))


def _step_for_grazing(angle: float) -> float:
    return float(DEFAULT_STEP["single"] * (angle / 0.02) ** 0.25)


def volume_step(settings: Settings) -> float:
    """The longest step through a volume. Its error is the midpoint rule's, and not rounding."""
    usual = DEFAULT_STEP["single"] / (4 if settings.precision == "double" else 1)
    return min(settings.step or usual, _LONGEST_VOLUME_STEP)


def _grazing_angle(scene: Scene) -> float:
    """About the least angle at which rays meet a part of the disk that matters for its flux.

    A wide disk seen nearly edge-on magnifies a ray's error by the inverse of this.
    """
    tilt, deflection = abs(cos_sin(scene.inclination)[0]), 2 / scene.r_out
    direct_image_matters = tilt > 0.01 * deflection
    return max(tilt, deflection) if direct_image_matters else math.sqrt(deflection)
