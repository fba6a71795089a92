"""Many small renders as one array, for training sets and fits."""

import functools
import itertools
import math
import operator
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from gpurt.backends import get_backend
from gpurt.compile.emitter import flux_channels
from gpurt.errors import InputError, errors_at
from gpurt.formats.tables import by_row
from gpurt.output.files import check_memory, cluster_at
from gpurt.physics import Array
from gpurt.rendering import flux
from gpurt.rendering.executors.snapshot_order import GasKey, reading_order, rounds
from gpurt.rendering.executors.threads import Progress, frames_at_once, threaded_map, workers_for
from gpurt.rendering.plan import Plan, runner_for
from gpurt.scene import Scene
from gpurt.scene.conditions import Output
from gpurt.scene.groups.calibration import flux_unit
from gpurt.scene.idle_options import IdleOptions
from gpurt.scene.options import checked
from gpurt.scene.settings import (
    ALL_LAYERS,
    FLUX_LAYERS,
    LAYERS,
    ORDER_LAYERS,
    SKY_LAYERS,
    STOKES_BY_ORDER,
    STOKES_LAYERS,
    Settings,
    configure,
)
from gpurt.scene.units import Choice

ARRAYS = Choice(("rgb", "alpha", "intensity", *ALL_LAYERS))
# What `stacked` can also give for each frame: the values that a snapshot's file would record.
OF_SNAPSHOTS = ("mass_unit", "total_flux", "accretion_rate", "snapshot_time", "bad_cells")

_PIXELS = ("rgb", "alpha", "rgba")  # the last is for films, and has alpha only if the scene does


Configured = tuple[Scene, Settings]

_GROUP_PIXELS = 1 << 18  # of the frames that go to a GPU, or to a worker, together
_MAX_GROUP = 64


def render_stack(
    scenes: Iterable[Scene | Mapping[str, Any]],
    layer: str = "rgb",
    *,
    scheduler: Any = None,
    progress: Progress | None = None,
    **options: Any,
) -> Array:
    """Render scenes into one array, with the frames along its first axis.

    `layer` is `rgb`, `alpha`, `intensity` or any that `Image.layer` takes, and nothing else is
    computed. `options` apply to every scene. `scheduler` is a Dask address or `Client`.
    `progress(done, total)` is told the frames.
    """
    layer = checked("layer", layer, ARRAYS)
    scenes = by_row(scenes)
    if isinstance(scenes, Scene | Mapping | str) or not isinstance(scenes, Iterable):
        raise InputError(f"scenes = {scenes!r:.60}: must be a list of them")
    frames, idle = [], IdleOptions()
    for index, scene in enumerate(scenes):
        with errors_at(f"scene {index}"):
            frames.append(frame := configure(scene, options))
        own = scene if isinstance(scene, Mapping) else ()
        idle.add(*frame, output_of_arrays([layer]), {*options, *own})
    check_stack(frames, [layer])
    units = {flux_unit(scene) for scene, _ in frames} if layer in FLUX_LAYERS else set()
    if len(units) > 1:
        listed = " and ".join(sorted(unit or "no unit" for unit in units))
        raise InputError(
            f"the frames of a stack must be in one unit, and these have {listed}; give them all a "
            "frequency or none, and a total_flux or a temperature"
        )
    idle.warn()
    with cluster_at(scheduler) as cluster:
        return stacked(frames, [layer], cluster, progress)[layer]


def output_of_arrays(names: Sequence[str]) -> Output:
    outputs = dict.fromkeys(("rgb", "alpha"), Output.PICTURE)
    outputs |= dict.fromkeys((*LAYERS, *SKY_LAYERS), Output.DATA | Output.HITS)
    outputs |= dict.fromkeys(
        (*STOKES_LAYERS, *STOKES_BY_ORDER, "evpa"), Output.DATA | Output.STOKES
    )
    return functools.reduce(operator.or_, (outputs.get(name, Output.DATA) for name in names))


def check_stack(frames: Sequence[Configured], names: Sequence[str]) -> None:
    if not frames:
        raise InputError("scenes: must hold at least one")
    kinds = {(settings.size(scene), settings.depth) for scene, settings in frames}
    if len(kinds) > 1:
        listed = " and ".join(f"{w}x{h} at depth {depth}" for (w, h), depth in sorted(kinds)[:2])
        raise InputError(f"the frames of a stack must be alike, and these have {listed}")
    for scene, _ in frames:
        flux.check_layers(scene, names)
    ((size, depth),) = kinds
    if depth == 10:
        raise InputError("depth = 10: is for MP4 and MOV; a stack has 8, 16 or 32")
    each = sum({"rgb": 3 * depth // 8, "alpha": depth // 8}.get(name, 8) for name in names)
    check_memory(*size, each * len(frames) + 56, f" for {len(frames):,} frames")


def stacked(
    frames: Sequence[Configured], names: Sequence[str], cluster: Any, progress: Progress | None
) -> dict[str, Array]:
    """The named arrays of all the frames, rendered on threads or on a `Cluster`."""
    orders = tuple(name for name in names if name in ORDER_LAYERS)
    frames = [(s, r.replace(layers=r.layers + orders) if orders else r) for s, r in frames]
    keys = [GasKey.of(scene) for scene, _ in frames]
    order = reading_order(keys)
    arrays: dict[str, Array] = {}
    done = 0
    for run in [order] if cluster else (run for run, _ in rounds(keys, order, 1)):
        for results in _rendered([frames[k] for k in run], [keys[k] for k in run], names, cluster):
            for done, found in enumerate(results, start=done + 1):  # noqa: B020
                for name, array in found.items():
                    if name not in arrays:
                        arrays[name] = np.empty((len(frames), *array.shape), array.dtype)
                    elif not np.can_cast(array.dtype, arrays[name].dtype):  # a frame in double
                        arrays[name] = arrays[name].astype(array.dtype)
                    arrays[name][order[done - 1]] = array
            if progress:
                progress(done, len(frames))
    return arrays


def _rendered(
    frames: Sequence[Configured], keys: Sequence[GasKey], names: Sequence[str], cluster: Any
) -> Iterator[list[dict[str, Array]]]:
    """The arrays of one group of frames after another. A group has one snapshot at most."""
    scene, settings = frames[0]
    pixels = math.prod(settings.size(scene))
    workers = cluster.slots() if cluster else _groups_at_once(settings)
    size = max(min(_GROUP_PIXELS // pixels, _MAX_GROUP, -(-len(frames) // workers)), 1)
    groups = []
    for _, same in itertools.groupby(range(len(frames)), keys.__getitem__):
        alike = [frames[k] for k in same]
        groups += [alike[start : start + size] for start in range(0, len(alike), size)]
    if not cluster and size == 1:
        workers = frames_at_once(scene, settings, len(frames), 56 * pixels)

    def render(group: Sequence[Configured]) -> list[dict[str, Array]]:
        if cluster:
            return list(cluster.run_together(group, functools.partial(_render_group, names)))
        runner = runner_for(frames_at_once=workers if size == 1 else size)
        return _render_group(names, [Plan(*frame, runner=runner) for frame in group])

    return threaded_map(render, groups, workers, remote=bool(cluster))


def _groups_at_once(settings: Settings) -> int:
    """A GPU gives every frame of a group a thread, so it takes one group for each stream."""
    streams = get_backend(settings.backend, settings.devices).streams
    return settings.threads or streams or workers_for(settings)


def _render_group(names: Sequence[str], plans: Sequence[Plan]) -> list[dict[str, Array]]:
    tasks = [functools.partial(_arrays, names, plan) for plan in plans]
    return plans[0].backend.run_batched(tasks)


def _arrays(names: Sequence[str], plan: Plan) -> dict[str, Array]:
    found = flux.measure(plan, [k for k in names if k not in (*_PIXELS, *OF_SNAPSHOTS)])
    if OF_SNAPSHOTS[0] in names:
        has_flux = bool(found.keys() & set(FLUX_LAYERS))
        measured = plan.for_data(flux_channels(plan.scene)) if has_flux else plan
        derived = measured.derived_of_gas(
            found["intensity"].sum() if "intensity" in found else None
        )
        derived.setdefault("total_flux", plan.scene.total_flux or math.nan)
        found |= {name: np.array(derived.get(name, math.nan), float) for name in OF_SNAPSHOTS}
    if set(names) & set(_PIXELS):
        pixels = plan.assemble(Plan.pixels)
        white = 1 if pixels.dtype.kind == "f" else np.iinfo(pixels.dtype).max
        alpha = pixels[..., 3] if pixels.shape[2] > 3 else np.full_like(pixels[..., 0], white)
        found |= {"rgb": pixels[..., :3], "alpha": alpha, "rgba": pixels}
    return {name: found[name] for name in names}
