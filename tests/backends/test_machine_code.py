"""What NVRTC makes of the kernels for real GPUs: no warning, no spill, and no stray FP64."""

import hashlib
import itertools
import json
from pathlib import Path

import pytest

from gpurt import Scene
from gpurt.backends.gpu.device import OPTIONS
from gpurt.backends.kernel.quadtree import SUBDIVISION
from gpurt.backends.kernel.source import ENTRY_POINTS, Variant
from gpurt.compile.geometry import geometry_of
from gpurt.formats.files import replacing

from bench import machine_code
from support import CACHE, cannot_check

OLDEST, *BETWEEN, NEWEST = machine_code.ARCHITECTURES
COMMON = [Variant("picture"), Variant("picture", kerr=True), Variant("tonemap")]
# A fraction of the registers that a variant may use. Other architectures take up to 15% more.
NEAR_THE_LIMIT = 0.85


def variants():
    """Every variant that gpurt launches, but for some with the rarer switches."""
    untraced = [*map(Variant, ("tonemap", "sky", "filter", "prefix_sum")), SUBDIVISION]
    yield from (Variant("probe"), *untraced)
    other = {"metric": "bardeen", "metric_parameter": 0.3}
    holes = [{}, {"spin": 0.5}, other, other | {"spin": 0.5}]
    arithmetic = [("single", None), ("double", 0.01), ("double", None)]
    found = set()
    for hole, (precision, step) in itertools.product(holes, arithmetic):
        geometry = geometry_of(Scene(**hole), precision, step)
        found.add(Variant.of("escape", geometry))
        for gas, polarized in itertools.product((False, True), repeat=2):
            shaded = geometry._replace(gas_effects=gas, polarized=polarized)
            found |= {Variant.of(file, shaded) for file in ("picture", "points")}
        asked = [["azimuth"], *([[], ["e_up"]] if geometry.double else [])]
        if geometry.spacetime.extrapolated_step:
            asked += [["delay", *a, *e] for a in ([], ["azimuth"]) for e in ([], ["e_up"])]
        found |= {Variant.of("trace", geometry, fields) for fields in asked}
    for precision, light in itertools.product(("single", "double"), ("none", "synchrotron")):
        geometry = geometry_of(Scene(disk="riaf", polarization=light), precision, 0.1)
        for each in (geometry, geometry._replace(snapshot=True)):
            found |= {Variant.of(file, each) for file in ("picture", "points", "volume")}
    for precision in ("single", "double"):
        geometry = geometry_of(Scene(opacity=1, thickness=0.1), precision, 0.1)
        found |= {Variant.of(file, geometry) for file in ("picture", "points")}
    gas = (v for v in found if v.gas_effects and v.file == "picture" and not v.polarized)
    found |= {v._replace(checkerboard=True) for v in gas}
    found |= {Variant("sky", sky_shift=a, streaks=b) for a, b in [(1, 0), (0, 1), (1, 1)]}
    # A falling camera has no polarised light. The kernels of `points` are like those of `picture`.
    kerrs = [v for v in found if v.kerr and not v.static_metric]
    may_fall = (v for v in kerrs if not (v.polarized or v.file in ("points", "volume")))
    found |= {v._replace(ingoing=True) for v in may_fall}
    # Flares and mixed flows are tried in pictures with spin, which have the fewest spare registers.
    largest = [
        v for v in found if v.kerr and v.file == "picture" and not (v.volume or v.checkerboard)
    ]
    largest = [
        v for v in largest if not v.ingoing and (v.extrapolate or not v.double or v.thick_disk)
    ]
    found |= {v._replace(mixed_flow=True) for v in largest}
    found |= {v._replace(flare=True) for v in largest if v.keeps_hits}
    yield from sorted(found)
    batched = {*found, *untraced}
    yield from sorted(v._replace(batched=True) for v in batched if v.shares_launches)


def name_of(variant):
    return "-".join([variant.file, *(on for on in variant._fields[1:] if getattr(variant, on))])


def report_on(variant, architecture):
    """The compiler's log, each kernel's needs, and whether any instruction is FP64. Kept by the
    source, the compiler and the code that reads its output."""
    from cupy.cuda import nvrtc

    if architecture not in nvrtc.getSupportedArchs():
        cannot_check(f"this NVRTC does not know sm_{architecture}")
    readers = [Path(file).read_text() for file in (__file__, machine_code.__file__)]
    key = repr((variant.source(), architecture, OPTIONS, nvrtc.getVersion(), readers))
    path = CACHE / "machine-code" / hashlib.sha256(key.encode()).hexdigest()
    if not path.exists():
        built = machine_code.compile_for(variant, architecture)
        report = {"log": built.log, "kernels": built.kernels}
        if architecture in (OLDEST, NEWEST):
            listings = machine_code.disassemble(built.cubin).values()
            report["fp64"] = any(any(map(machine_code.FP64.search, code)) for code in listings)
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as file:
            file.write(json.dumps(report).encode())
    return json.loads(path.read_text())


def check(variant, architecture):
    """Returns the most registers that any of its kernels uses."""
    if not machine_code.disassembler():
        cannot_check("nvdisasm is not installed")
    report = report_on(variant, architecture)
    assert set(report["kernels"]) == set(ENTRY_POINTS[variant.file])
    assert "warning" not in report["log"]
    for name, (registers, local_bytes) in report["kernels"].items():
        assert local_bytes == 0, (name, architecture)
        assert registers <= variant.registers, (name, architecture)
    if architecture in (OLDEST, NEWEST):
        assert report["fp64"] == variant.double
    return max(registers for registers, _ in report["kernels"].values())


@pytest.mark.parametrize("variant", COMMON, ids=name_of)
def test_the_kernels_of_a_plain_picture(cuda, variant):
    check(variant, OLDEST)


@pytest.mark.slow
@pytest.mark.parametrize("variant", list(variants()), ids=name_of)
def test_every_variant(cuda, variant):
    """Only a variant that is near its limit can spill on one architecture and not on another."""
    registers = max(check(variant, OLDEST), check(variant, NEWEST))
    if registers >= NEAR_THE_LIMIT * variant.registers:
        for architecture in BETWEEN:
            check(variant, architecture)
