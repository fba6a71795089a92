"""Renders to a file, of the kind that its ending names."""

import contextlib
import functools
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any, BinaryIO

from gpurt.compile.emitter import flux_channels
from gpurt.errors import InputError
from gpurt.formats.files import PathLike, ending_of, refuse_to_replace, replacing
from gpurt.formats.registry import FORMATS, Format
from gpurt.formats.tags import Panorama, Tags
from gpurt.physics import Array
from gpurt.rendering.brightness import brightness_of
from gpurt.rendering.darkness import warn_of_darkness
from gpurt.rendering.executors.threads import Progress
from gpurt.rendering.plan import Plan, runner_for
from gpurt.scene import Scene, record
from gpurt.scene.conditions import Output
from gpurt.scene.disks.simulation import require_scale
from gpurt.scene.files import files_of
from gpurt.scene.groups.calibration import flux_unit
from gpurt.scene.groups.disk import require_thin_disk
from gpurt.scene.groups.look import require_true_physics, shows_data
from gpurt.scene.groups.polarization import is_polarized
from gpurt.scene.idle_options import warn_of_idle_options
from gpurt.scene.options import documented
from gpurt.scene.settings import ALL_OPTIONS, FLUX_LAYERS, Settings, configure
from gpurt.scene.sources import Source, source_of
from gpurt.system.machine import usable_memory

MAX_FIGURE_SIDE = 8192


@documented(ALL_OPTIONS)
def render_to_file(
    scene: Scene | None,
    path: PathLike,
    *,
    scheduler: Any = None,
    progress: Progress | None = None,
    **options: Any,
) -> Path:
    """Render straight to a file. PNG and TIFF are streamed, so any size fits in memory.

    `options` are those of a render (`res`, `samples`, `depth`, ...), or of the scene, which they
    override. `scheduler` is a Dask address or `Client`. `progress(done, total)` is told the rows.
    """
    scene, settings = configure(scene, options)
    check_output(scene, settings, Path(path))
    warn_of_idle_options(scene, settings, output_of(settings, Path(path)), options)
    render_configured(scene, settings, Path(path), scheduler, progress)
    return Path(path)


def render_configured(
    scene: Scene,
    settings: Settings,
    path: Path,
    scheduler: Any = None,
    progress: Progress | None = None,
) -> None:
    """`render_to_file`, for a caller that has dealt with any idle options."""
    check_output(scene, settings, path)
    with replacing(path) as file, cluster_at(scheduler) as cluster:
        plan = Plan(scene, settings, runner=runner_for(cluster), progress=progress)
        write(plan, path.suffix, file)
        if Output.PICTURE in output_of(settings, path) and not _is_linear(settings, path):
            warn_of_darkness(plan)


def _is_linear(settings: Settings, path: Path) -> bool:
    return settings.depth == 32 or FORMATS[path.suffix.lower()].is_linear


def output_of(settings: Settings, path: Path) -> Output:
    kind = FORMATS[ending_of(path, FORMATS)]
    if kind.holds_data:
        data = Output.DATA | Output.STOKES
        return data | Output.FITS if kind.name == "FITS" else data
    picture = Output.PICTURE | Output.FILE
    if kind.is_linear and settings.layers:
        return picture | Output.DATA | Output.STOKES
    return picture | Output.FIGURE | Output.STOKES if settings.annotate else picture


def cluster_at(scheduler: Any) -> contextlib.AbstractContextManager[Any]:
    """A context that gives the `Cluster` of a Dask scheduler, or None if there is no scheduler."""
    if scheduler is None:
        return contextlib.nullcontext()
    from gpurt.rendering.executors.cluster import connect

    return connect(scheduler)


def check_output(scene: Scene, settings: Settings, path: Path) -> None:
    """Refuse, before any work, what this kind of file or this machine cannot hold."""
    kind = FORMATS[ending_of(path, FORMATS)]
    width, height = settings.size(scene)
    side, what = (MAX_FIGURE_SIDE, "a figure") if settings.annotate else (kind.max_side, kind.name)
    if max(width, height) > side:
        raise InputError(f"res = {width}x{height}: must be at most {side} a side for {what}")
    depths = (8,) if settings.annotate else kind.depths
    is_chosen = source_of(settings.given, "depth") is Source.USER  # else OpenEXR has 32 for 8
    if settings.depth not in depths and not (
        kind.is_linear and settings.depth == 8 and not is_chosen
    ):
        allowed = " or ".join(map(str, depths))
        raise InputError(f"depth = {settings.depth}: must be {allowed} for {what}")
    if settings.layers and not (kind.holds_data or kind.is_linear):
        raise InputError(
            f"layers = {','.join(settings.layers)}: needs a .fits, .npz or .exr output"
        )
    if settings.annotate and (kind.holds_data or kind.is_linear):
        raise InputError(f"annotate: needs a picture as output, not {kind.name}")
    if kind.module == "vector" and not settings.annotate:
        raise InputError(f"output = {path}: {kind.name} is for figures; add annotate, or use .png")
    if scene.transparent_background and kind.name == "JPEG":
        raise InputError(
            "transparent_background: needs PNG, WebP, TIFF or OpenEXR, as JPEG has no alpha"
        )
    if scene.camera_distance and ("critical" in settings.contours or settings.axes == "uas"):
        raise InputError("the critical curve and axes in uas need a distant camera")
    for name in sorted({"radius", "redshift"} & set(settings.contours)):
        require_thin_disk(scene, f"contours = {name}")
    require_scale(scene)
    refuse_to_replace(path, *files_of(scene))
    if kind.is_linear:
        kind.code.library()
    if kind.holds_data or set(settings.layers) & set(FLUX_LAYERS):
        require_true_physics(scene, "calibrated data")
    if kind.holds_data or settings.layers:
        from gpurt.rendering.flux import check_layers

        check_layers(scene, settings.layers)
    if kind.name == "FITS" or (settings.annotate and shows_data(scene)):
        brightness_of(scene, settings, pixel=1, is_fits=kind.name == "FITS")
    stokes = 64 * (kind.holds_data and is_polarized(scene))
    check_memory(width, height, bytes_a_pixel(settings, path) + stokes)


def bytes_a_pixel(settings: Settings, path: Path) -> int:
    kind = FORMATS[ending_of(path, FORMATS)]
    if kind.holds_data or kind.is_linear:
        return 40 + 16 * len(settings.layers)
    return 150 if settings.annotate else 0 if kind.streams else 12


def check_memory(width: int, height: int, bytes_a_pixel: int, what: str = "") -> None:
    if (needed := width * height * bytes_a_pixel) > 0.8 * usable_memory():
        raise InputError(
            f"res = {width}x{height}: needs {needed / 1e9:.3g} GB in memory{what}, and gpurt may "
            f"use {usable_memory() / 1e9:.3g} GB here; a plain PNG or TIFF written to a file needs "
            "next to none"
        )


def record_of(plan: Plan) -> str:
    """Without what `Plan.derived_of_gas` adds, for which rays must be traced."""
    derived: dict[str, Any] = {
        "r_in": plan.scene.r_in,
        "r_out": plan.scene.r_out,
        "fov": plan.grid.pixel * plan.width,
        "precision": plan.precision,
        "step": plan.step,
    }
    return record.encode(plan.scene, plan.settings, derived)


def tags_of(plan: Plan, text: str) -> Tags:
    scene, grid, panorama = plan.scene, plan.grid, None
    if scene.projection == "equirectangular" and not plan.settings.annotate:
        whole = round(math.tau / plan.geometry.camera.radians_per_rs / grid.pixel)
        left = round((whole - plan.width) / 2 + grid.center_x / grid.pixel)
        top = round((whole // 2 - plan.height) / 2 - grid.center_y / grid.pixel)
        if 0 <= left <= whole - plan.width and 0 <= top <= whole // 2 - plan.height:
            panorama = Panorama(whole, plan.width, plan.height, left, top)
    return Tags(text, plan.settings.dpi, panorama)


def write(plan: Plan, ending: str, file: BinaryIO, text: str | None = None) -> None:
    """`text` is the record to put in the file, where it is not that of the plan."""
    ending, text = ending.lower(), text or record_of(plan)
    kind = FORMATS[ending]
    if kind.holds_data:
        _write_data(plan, kind, file, text)
        return
    text = record.with_derived(text, plan.derived_of_gas())
    if plan.settings.annotate:
        _write_figure(plan, ending, file, text)
    elif kind.is_linear:
        _write_linear(plan, kind, file, text)
    elif kind.streams:
        bands = (band for _, band in plan.map(functools.partial(_compress, kind.code.compress)))
        shape = (plan.height, plan.width, 4 if plan.scene.transparent_background else 3)
        kind.code.write(file, shape, plan.settings.depth, tags_of(plan, text), bands)
    else:
        kind.code.write(file, ending, tags_of(plan, text), plan.assemble(Plan.pixels))


def _compress(compress: Callable[[Array], Any], plan: Plan, rows: range) -> Any:
    return compress(plan.pixels(rows))


def _write_linear(plan: Plan, kind: Format, file: BinaryIO, text: str) -> None:
    names, layers = plan.settings.layers, {}
    linear = Plan(
        plan.scene, plan.settings.replace(depth=32), runner=plan.runner, progress=plan.progress
    )
    light = linear.with_gas_of(plan).assemble(Plan.pixels)
    if names:
        from gpurt.rendering.flux import measure

        found = measure(plan, names)
        layers = {name: found[name] for name in names}
    kind.code.write(file, tags_of(plan, text), light, layers, plan.settings.depth == 16)


def _write_data(plan: Plan, kind: Format, file: BinaryIO, text: str) -> None:
    from gpurt.analysis.polarimetry import polarimetry
    from gpurt.rendering.flux import measure

    planes = flux_channels(plan.scene)
    plan = plan.for_data(planes)
    names = list(dict.fromkeys([*planes, *plan.settings.layers]))
    found = measure(plan, names)
    arrays = {name: found[name] for name in names}
    summary = polarimetry(plan.grid, *(found[name] for name in planes[:3])) if planes[1:] else None
    of_gas = plan.derived_of_gas(float(found["intensity"].sum()))
    text = record.with_derived(text, of_gas)
    if kind.name == "FITS":
        from gpurt.output.fits_images import fits_images

        kind.code.write(file, text, *fits_images(plan, arrays, summary, of_gas))
    else:
        more = {f"polarization_{k}": v for k, v in summary._asdict().items()} if summary else {}
        kind.code.write(file, text, arrays | more | of_gas | {"unit": flux_unit(plan.scene)})


def _write_figure(plan: Plan, ending: str, file: BinaryIO, text: str) -> None:
    from gpurt.figures.annotated import annotated_figure
    from gpurt.figures.style import drawing, rasterise

    kind = FORMATS[ending]
    with drawing():
        figure = annotated_figure(plan)
        if kind.module == "vector":
            figure.savefig(file, format=ending[1:], metadata=kind.code.metadata(ending, text))
            return
        pixels = rasterise(figure)
    if kind.streams:
        kind.code.write(file, pixels.shape, 8, tags_of(plan, text), [kind.code.compress(pixels)])
    else:
        kind.code.write(file, ending, tags_of(plan, text), pixels)
