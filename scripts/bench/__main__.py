"""Measures gpurt beside its peers in one run, and prints the tables as Markdown."""

import argparse
import compileall
import platform
import tempfile
from pathlib import Path

import gpurt
from gpurt.backends import get_backend
from gpurt.backends.cpu.toolchain import processor
from gpurt.system.machine import usable_cores

from bench import (
    commands,
    fits,
    frames,
    gpu,
    hot_gas,
    moving_camera,
    peers,
    physics,
    tracing,
    viewer,
)
from bench.report import Report

SECTIONS = {
    "tracing": tracing.rays_a_second,
    "fits": fits.fits_and_data_sets,
    "frames": frames.whole_frames,
    "line": peers.line_profiles,
    "stages": tracing.stages,
    "command": commands.whole_command,
    "sizes": commands.sizes,
    "batch": commands.batch,
    "sky": commands.sky,
    "gas": commands.gas,
    "presets": commands.presets,
    "camera": moving_camera.cameras_in_motion,
    "polarization": physics.polarization,
    "hot-gas": hot_gas.rays_a_second,
    "snapshots": hot_gas.snapshots,
    "metrics": physics.metrics,
    "general-metrics": physics.general_metrics,
    "observers": physics.observers,
    "viewer": viewer.frame_rates,
    "gpu": gpu.machine_code,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/benchmark", description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"some of {', '.join(SECTIONS)}; all if none")
    parser.add_argument("--repeats", type=int, default=7, help="each time is the best of so many")
    parser.add_argument(
        "--against", metavar="COMMIT", help="time fits, frames and the viewer there too"
    )
    parser.add_argument("--targets", action="store_true", help="show the goal beside each ratio")
    parser.add_argument("--install-kerrz", action="store_true", help="add that peer first")
    parser.add_argument("--install-cuda-tools", action="store_true", help="add NVRTC and nvdisasm")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(SECTIONS):
        parser.error(f"unknown section {unknown.pop()}")

    compileall.compile_dir(Path(gpurt.__file__).parent, quiet=2)  # as an install would
    backend = get_backend()
    print(
        f"gpurt {gpurt.__version__}, Python {platform.python_version()}, {platform.system()}, "
        f"{processor().splitlines()[2]:.60}, {usable_cores()} cores; "
        f"{backend.name} backend: {backend.describe()}"
    )
    with tempfile.TemporaryDirectory() as folder:
        report = Report(Path(folder), arguments.repeats, arguments.against)
        for name in arguments.sections or SECTIONS:
            SECTIONS[name](report)
        report.print_ratios(arguments.targets)


if __name__ == "__main__":
    main()
