"""Hot gas on one core, beside ipole, through a yardstick that both have been measured against."""

import functools
import io
import itertools
import math
import warnings
from collections.abc import Callable, Mapping
from typing import Any

from astropy.io import fits
from PIL import Image

import gpurt
from gpurt.backends.cpu.backend import CpuBackend
from gpurt.compile.emitter import flux_channels
from gpurt.rendering.plan import Plan
from gpurt.scene.settings import configure
from gpurt.system.resources import EXAMPLES

from bench.report import Report, gpurt_command

# ipole's flow `riaf_infall`.
_FLOW: dict[str, Any] = {
    "disk": "riaf", "mass": 4.3e6, "distance": 8300, "r_out": "100M", "inclination": 150,
    "fov": "160 uas", "density": 5e7, "electron_temperature": 1.5e11, "thickness": 0.4,
    "keplerian": 0.5, "infall": 0.5, "samples": 1, "threads": 1, "backend": "cpu",
}  # fmt: skip
# The rays that ipole traced of it in the time that Pillow took to save the picture of 4000².
_IPOLE = {"none": 145, "synchrotron": 50}
# The same for its image `torus_sgra`.
_TORUS: dict[str, Any] = {
    "mass": 4.14e6, "distance": 8127, "inclination": 30, "fov": "100 uas", "r_high": 1,
    "mass_unit": 2e19, "samples": 1, "threads": 1, "backend": "cpu",
}  # fmt: skip
_IPOLE_TORUS = {"none": 64, "synchrotron": 22}
_EHT_SHAPE = (288, 128, 128)
_COMMAND = (
    "render --mass 6.5e9 --distance 16.8Mpc --frequency 230GHz --polarization synchrotron "
    "--res 160 -o m87.fits"
)
_LIGHT = {"none": "unpolarised", "synchrotron": "I, Q, U and V"}
_HEADER = ("rays/s", "samples a ray", "ns a sample", "yardstick (s)", "over ipole")
_SIDES = (64, 128, 512)
_COUNT = itertools.count()


def _image(polarization: str, res: int) -> object:
    """A new spin each time, so that the gas's grid and the checks of its flux are timed too."""
    with warnings.catch_warnings(action="ignore"):
        spin = 0.5 + 1e-9 * next(_COUNT)
        return gpurt.render(spin=spin, polarization=polarization, res=res, **_FLOW).intensity


def _kernel(*options: Mapping[str, Any]) -> tuple[Callable[[], object], float]:
    """What traces a frame, and the mean number of samples that its rays take."""
    backend, side = CpuBackend(), _SIDES[-1]
    scene, settings = configure(*options, {"res": side})
    frame = Plan(scene, settings, channels=flux_channels(scene)).prepare().frame
    x, y = (values.ravel() for values in frame.grid.band(range(side)))
    samples = backend.spectra_and_samples(frame, x, y)[1].mean()
    return functools.partial(backend.light, frame, range(side)), float(samples)


def _yardstick() -> Callable[[], object]:
    picture = Image.fromarray(gpurt.render(res=4000).rgb)
    return lambda: picture.save(io.BytesIO(), "PNG")


def _columns(seconds: float, samples: float, yardstick: float) -> list[str]:
    rate = _SIDES[-1] ** 2 / seconds
    return [f"{rate:,.0f}", f"{samples:.0f}", f"{1e9 / rate / samples:.0f}", f"{yardstick:.2f}"]


def rays_a_second(report: Report) -> None:
    save, side, rows = _yardstick(), _SIDES[-1], []
    for polarization, ipole in _IPOLE.items():
        trace, samples = _kernel(_FLOW, {"spin": 0.5, "polarization": polarization})
        works: dict[str, Any] = {
            f"{n}²": functools.partial(_image, polarization, n) for n in _SIDES
        }
        *calls, kernel, yardstick = report.best_seconds(
            works | {"kernel": trace, "yardstick": save}
        ).values()
        name, timed = _LIGHT[polarization], zip((side, *_SIDES), (kernel, *calls), strict=True)
        ratios = [n * n / seconds * yardstick / ipole for n, seconds in timed]
        rows.append([name, *_columns(kernel, samples, yardstick), *(f"{r:,.0f}×" for r in ratios)])
        report.target(f"hot gas, {name}, a whole {side}² call, against ipole", ratios[-1], "≥", 500)
    header = ["light", *_HEADER, *(f"a whole call at {n}²" for n in _SIDES)]
    report.table("Hot gas, on one core", header, rows)


def snapshots(report: Report) -> None:
    from resample_snapshot import resample

    resample(torus := EXAMPLES / "torus.h5", large := report.folder / "large.h5", _EHT_SHAPE)
    files = {"72×32×16": torus, "×".join(map(str, _EHT_SHAPE)): large}
    save, rows = _yardstick(), []
    for (shape, file), (polarization, ipole) in itertools.product(
        files.items(), _IPOLE_TORUS.items()
    ):
        trace, samples = _kernel(_TORUS, {"disk": file, "polarization": polarization})
        kernel, yardstick = report.best_seconds({"kernel": trace, "yardstick": save}).values()
        name, ratio = _LIGHT[polarization], _SIDES[-1] ** 2 / kernel * yardstick / ipole
        rows.append([shape, name, *_columns(kernel, samples, yardstick), f"{ratio:,.0f}×"])
        if file == torus:
            report.target(f"a snapshot, {name}, against ipole", ratio, "≥", 500)
    report.table("Snapshots, on one core", ["cells", "light", *_HEADER], rows)

    rows = []
    for (shape, file), sampling in itertools.product(files.items(), ("auto", "1")):
        line = [*gpurt_command(f"{_COMMAND} --samples {sampling} --disk"), str(file)]
        report.run(*line, "--total-flux", 0.5)
        mass_unit = fits.getval(report.folder / "m87.fits", "MASSUNIT")
        scales = {"--mass-unit": mass_unit, "--total-flux": 0.5}
        given, solved = report.race({k: [*line, k, v] for k, v in scales.items()}, 3).values()
        seconds = (f"{run.seconds:.1f}" for run in (given, solved))
        rows.append([shape, sampling, *seconds, f"{solved.megabytes:.0f}"])
        what = f"{shape}, samples {sampling}"
        report.target(f"solving for the flux, {what}", solved.seconds / given.seconds, "≤", 2)
        if file == large:
            ratio = solved.megabytes * 1e6 / (32 * math.prod(_EHT_SHAPE))
            report.target(f"memory over the eight variables, {what}", ratio, "≤", 2.5)
    header = ["cells", "samples", "seconds with a mass unit", "with a total flux", "peak MB"]
    report.table("A polarised image of M87* from a snapshot", header, rows)
