"""Hot gas on one core, beside ipole, through a yardstick that both have been measured against."""

import functools
import io
import itertools
import warnings
from typing import Any

from PIL import Image

import gpurt
from gpurt.backends.cpu.backend import CpuBackend
from gpurt.compile.emitter import flux_channels
from gpurt.rendering.plan import Plan
from gpurt.scene.settings import configure

from bench.report import Report, best_in_turns

# ipole's flow `riaf_infall`.
_FLOW: dict[str, Any] = {
    "disk": "riaf", "mass": 4.3e6, "distance": 8300, "r_out": "100M", "inclination": 150,
    "fov": "160 uas", "density": 5e7, "electron_temperature": 1.5e11, "thickness": 0.4,
    "keplerian": 0.5, "infall": 0.5, "samples": 1, "threads": 1, "backend": "cpu",
}  # fmt: skip
# The rays that ipole traced of it in the time that Pillow took to save the picture of 4000².
_IPOLE = {"none": 145, "synchrotron": 50}
_SIDES = (64, 128, 512)
_COUNT = itertools.count()


def _image(polarization: str, res: int) -> object:
    """A new spin each time, so that the gas's grid and the checks of its flux are timed too."""
    with warnings.catch_warnings(action="ignore"):
        spin = 0.5 + 1e-9 * next(_COUNT)
        return gpurt.render(spin=spin, polarization=polarization, res=res, **_FLOW).intensity


def rays_a_second(report: Report) -> None:
    picture, backend, side = Image.fromarray(gpurt.render(res=4000).rgb), CpuBackend(), _SIDES[-1]
    rows = []
    for polarization, ipole in _IPOLE.items():
        scene, settings = configure(_FLOW, {"spin": 0.5, "polarization": polarization, "res": side})
        frame = Plan(scene, settings, channels=flux_channels(scene)).prepare().frame
        x, y = (values.ravel() for values in frame.grid.band(range(side)))
        samples = backend.spectra_and_samples(frame, x, y)[1].mean()
        works: dict[str, Any] = {
            f"{n}²": functools.partial(_image, polarization, n) for n in _SIDES
        }
        works["kernel"] = functools.partial(backend.light, frame, range(side))
        works["yardstick"] = lambda: picture.save(io.BytesIO(), "PNG")
        *calls, kernel, yardstick = best_in_turns(report, works).values()

        name = "I, Q, U and V" if polarization != "none" else "unpolarised"
        rays = [
            n * n / seconds for n, seconds in zip((side, *_SIDES), (kernel, *calls), strict=True)
        ]
        ratios = [rate * yardstick / ipole for rate in rays]
        each = [f"{rays[0]:,.0f}", f"{samples:.0f}", f"{1e9 / rays[0] / samples:.0f}"]
        rows.append([name, *each, f"{yardstick:.2f}", *(f"{ratio:,.0f}×" for ratio in ratios)])
        report.target(f"hot gas, {name}, a whole {side}² call, against ipole", ratios[-1], "≥", 500)
    header = ["light", "rays/s", "samples a ray", "ns a sample", "yardstick (s)", "over ipole"]
    header += [f"a whole call at {n}²" for n in _SIDES]
    report.table("Hot gas, on one core", header, rows)
