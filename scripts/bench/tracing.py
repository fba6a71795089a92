"""The speed of tracing on one core, and where a render's time goes."""

import collections
import functools
import time
from typing import Any
from unittest import mock

import numpy as np

import gpurt
from gpurt.backends import NAMES, get_backend
from gpurt.backends.base import Backend
from gpurt.backends.cpu import backend as cpu
from gpurt.backends.kernel.band import Band
from gpurt.formats import png
from gpurt.physics.hit_record import BASIC_FIELDS
from gpurt.rendering.plan import Plan
from gpurt.scene.settings import configure

from bench import peers
from bench.report import SCENE, Report, seconds_of
from bench.steps import step_counts

_RELATIVE_WIDTH = {"AVX-512": 1, "AVX2": 1 / 2}  # of AVX-512's width; any other has a quarter


def plan_of(spin: float = 0, **options: Any) -> Plan:
    """The picture is a hair off centre, or a CPU would trace only half of it."""
    scene = SCENE | {"spin": spin, "r_in": None, "center": (1e-6, 0)}
    return Plan(*configure(scene, {"res": 4000, "samples": 1}, options))


def _backends() -> dict[str, Backend]:
    found: dict[str, Backend] = {}
    for name in NAMES:
        try:
            found[name] = get_backend(name)
        except gpurt.BackendError:
            continue
        if name == "cpu":
            found["cpu, scalar build"] = cpu.CpuBackend(scalar=True)
    return found


def _trace_band(backend: Backend, plan: Plan, rows: range) -> None:
    """On the host, into linear light. On a GPU, through to pixels in the host's memory."""
    frame = plan.prepare().frame
    if isinstance(backend, cpu.CpuBackend):
        with backend.workspace() as space:
            Band(space, rows, plan.width, frame.planes).render(frame)
    elif backend.name == "cuda":
        backend.pixels(frame, plan.display, rows)
    else:
        backend.light(frame, rows)


def _rates(
    backends: dict[str, Backend], plan: Plan, sparsity: int, repeats: int
) -> dict[str, float]:
    """Rays a second from one thread, over one in `sparsity` of the grid's bands (all, on a GPU).

    Each band counts with its best time, so that a busy spell of the machine does not.
    """
    best: dict[str, dict[range, float]] = {name: {} for name in backends}
    for _ in range(repeats):
        for name, backend in backends.items():
            every = 1 if name == "cuda" else sparsity
            for rows in plan.bands(backend.band_pixels)[every // 2 :: every]:
                seconds = seconds_of(functools.partial(_trace_band, backend, plan, rows))
                best[name][rows] = min(seconds, best[name].get(rows, seconds))
    return {name: sum(map(len, t)) * plan.width / sum(t.values()) for name, t in best.items()}


def _error(backend: Backend, plan: Plan) -> float:
    """The largest error in 1/radius of the direct image, against a far finer step."""
    x, y = (a.ravel() for a in plan.grid.centres(*np.mgrid[20:4000:40, 20:4000:40]))
    fine = gpurt.trace(plan.scene, x, y, step=1e-3)
    order, radius, *_ = backend.trace(plan.geometry, (x, y), BASIC_FIELDS)
    return float(np.abs(1 / radius - 1 / fine.radius)[(order == 0) & (fine.order == 0)].max())


def rays_a_second(report: Report) -> None:
    rows: list[list[str]] = []
    rates = {}
    for spin in (0, 0.9):
        for precision in ("single", "double"):
            plan = plan_of(spin, precision=precision)
            steps, backends = step_counts(plan, 20).mean(), _backends()
            headline = precision == "single" and not spin
            sparsity = 4 if headline else 8 if precision == "single" else 24
            for name, rate in _rates(
                backends, plan, sparsity, 2 * report.repeats if headline else 2
            ).items():
                rates[name, spin, precision], backend = rate, backends[name]
                figures = (
                    f"{rate:,.0f}",
                    f"{steps:.1f}",
                    f"{1e9 / rate / steps:.2f}",
                    f"{_error(backend, plan):.1e}",
                )
                rows.append([name, str(spin), precision, *figures])

    gyoto = peers.gyoto()
    kerrz = {spin: peers.kerrz(report, spin, plan_of(spin).scene.r_in) for spin in (0, 0.9)}
    for name, spin, peer in (
        ("Gyoto", 0, gyoto),
        ("kerrz", 0, kerrz[0]),
        ("kerrz", 0.9, kerrz[0.9]),
    ):
        if peer:
            rows.append(
                [
                    f"{name} ({peer.lit:.0%} of rays hit)",
                    str(spin),
                    "double",
                    f"{peer.rays_a_second:,.0f}",
                    "",
                    "",
                    f"{peer.error:.1e}" if peer.error else "",
                ]
            )
        else:
            rows.append([name, str(spin), "", "not installed", "", "", ""])
    header = ["tracer", "spin", "precision", "rays/s", "steps a ray", "ns a step", "error in 1/r"]
    report.table("Tracing and shading a 4000² grid on one core", header, rows)

    if gyoto:
        report.target(
            "numpy against Gyoto", rates["numpy", 0, "single"] / gyoto.rays_a_second, "≥", 700
        )
    if simd := rates.get(("cpu", 0, "single")):
        width = _RELATIVE_WIDTH.get(get_backend("cpu").describe().partition(",")[0], 1 / 4)
        report.target(
            "cpu against its scalar build",
            simd / rates["cpu, scalar build", 0, "single"],
            "≥",
            25 * width,
        )
        if gyoto:
            report.target("cpu against Gyoto", simd / gyoto.rays_a_second, "≥", 30_000 * width)
        if peer := kerrz[0.9]:
            report.target(
                "cpu against kerrz, spin 0.9",
                rates["cpu", 0.9, "single"] / peer.rays_a_second,
                "≥",
                50 * width,
            )


def stages(report: Report) -> None:
    """Times the cpu backend's kernels one by one."""
    plan = plan_of(samples=None, backend="cpu", center=None)
    spent: collections.Counter[str] = collections.Counter()
    launch = cpu.HostWorkspace.launch
    names = dict.fromkeys(("classify", "compact", "scan_chunks"), "finding edges and rings")

    def timed(space: Any, variant: Any, kernel: str, first: Any, band: Any, *rest: Any) -> None:
        start = time.perf_counter_ns()
        launch(space, variant, kernel, first, band, *rest)
        stage = names.get(kernel, "tone curve and sRGB")
        if kernel == "sample":
            is_listed = band["pixel_list"]
            stage = "more rays at edges and rings" if is_listed else "tracing and shading centres"
        spent[stage] += time.perf_counter_ns() - start

    plan.pixels(range(1))
    rounds = []
    with mock.patch.object(cpu.HostWorkspace, "launch", timed):
        for _ in range(report.repeats):
            spent.clear()
            start = time.perf_counter_ns()
            for rows in plan.bands_for_threads():
                compress = functools.partial(png.compress, plan.pixels(rows))
                spent["PNG filter and deflate"] += int(1e9 * seconds_of(compress))
            spent["Python and copies"] = time.perf_counter_ns() - start - spent.total()
            rounds.append(spent.copy())
    best = min(rounds, key=lambda counts: counts.total())
    table = [[stage, f"{ns / 1e6:.0f}", f"{ns / best.total():.0%}"] for stage, ns in best.items()]
    report.table("The stages of a 4000² render, on one core", ["stage", "ms", "fraction"], table)
