"""Blur and bloom, against SciPy's Gaussian filter of a wider render."""

import gc
import subprocess
import sys
import weakref

import numpy as np
import pytest
from scipy import ndimage

import gpurt
from gpurt.rendering import plan as plans
from gpurt.rendering.filters import blur, kept_light
from gpurt.rendering.plan import Plan
from gpurt.scene.settings import configure

from support import slow_on_numpy

BLOOM = ((0.004, 0.4), (0.015, 0.35), (0.05, 0.25))
# The disk runs out of the frame on every side, so light has to come in from beyond it.
CUT_OFF = {"inclination": 60, "r_out": 12, "position_angle": 25, "center": (1, -0.5), "samples": 1}


def light(width, height, pixel, **options):
    size = {"res": (width, height), "fov": width * pixel, "depth": 32}
    return gpurt.render_stack([options], **size)[0].astype(float)


def blurred(width, height, pixel, terms, **options):
    margin = int(4 * max(terms)[0]) + 1
    wide = light(width + 2 * margin, height + 2 * margin, pixel, **options)
    total = sum(weight * ndimage.gaussian_filter(wide, (s, s, 0)) for s, weight in terms)
    return wide[margin:-margin, margin:-margin], total[margin:-margin, margin:-margin]


@pytest.mark.parametrize("is_kept", [True, False], ids=["own light", "streamed"])
@pytest.mark.parametrize(
    ("backend", "size"),
    [
        *((name, (251, 30)) for name in ("numpy", "cpu", "cuda")),
        *(("cpu", size) for size in ((640, 41), (801, 100), (260, 400))),
    ],
    indirect=["backend"],
    ids=str,
)
def test_bloom_is_a_sum_of_gaussians(backend, size, is_kept, monkeypatch):
    if not is_kept:
        monkeypatch.setattr(plans, "MAX_KEPT_PIXELS", 0)
    frame, terms = (*size, 12 / max(size)), [(s * size[0], weight) for s, weight in BLOOM]
    sharp, glow = blurred(*frame, terms, **CUT_OFF)
    found = light(*frame, **CUT_OFF, bloom=1, backend=backend)
    assert np.abs(found - (sharp + glow) / 2).max() < 0.004 * sharp.max()


def test_the_glow_of_turbulent_gas_is_that_of_its_own_light(cpu):
    """Coarse pixels would see only the mean of the eddies."""
    scene, terms = {"turbulence": 2, "samples": 1}, [(s * 300, weight) for s, weight in BLOOM]
    sharp, glow = blurred(300, 200, 0.06, terms, **scene)
    found = 2 * light(300, 200, 0.06, **scene, bloom=1) - sharp
    assert np.abs(found - glow).max() < 0.01 * glow.max()


@pytest.mark.parametrize("is_kept", [True, False], ids=["kept", "band by band"])
@pytest.mark.parametrize("sigma", [2, 25])
def test_a_beam_is_a_gaussian(backend, sigma, is_kept, monkeypatch):
    if not is_kept:
        monkeypatch.setattr(blur, "_KEPT_PIXELS", 0)
    _, expected = blurred(65, 40, 0.15, [(sigma, 1)], **CUT_OFF)
    found = light(65, 40, 0.15, **CUT_OFF, blur=sigma * 0.15 * 2.35482, backend=backend)
    assert np.abs(found - expected).max() < 0.002 * expected.max()


@slow_on_numpy
def test_a_glowing_picture_depends_on_neither_threads_nor_bands(backend):
    scene = {"preset": "cinema", "res": (90, 50), "samples": 1, "backend": backend}
    one, three = (Plan(*configure(scene, {"threads": count})) for count in (1, 3))
    by_rows = np.concatenate([one.light(rows) for rows in (range(1), range(1, 50))], axis=1)
    assert np.array_equal(by_rows, one.light(range(50)))
    assert np.array_equal(one.assemble(Plan.pixels), three.assemble(Plan.pixels))


def test_bloom_traces_only_a_margin(cpu, monkeypatch):
    from gpurt.backends.kernel.compositor import KernelCompositor

    pixels, render = [], KernelCompositor.render

    def counted(compositor, frame, rows):
        pixels.append(len(rows) * frame.grid.width)
        return render(compositor, frame, rows)

    monkeypatch.setattr(KernelCompositor, "render", counted)
    gpurt.render(res=(800, 450), bloom=0.2, samples=1, backend=cpu)
    assert 1 < sum(pixels) / (800 * 450) < 1.08


def test_the_light_before_bloom_reports_progress_and_can_be_cancelled(backend, monkeypatch):
    made, paste = [], kept_light.Part.paste_into
    monkeypatch.setattr(
        kept_light.Part, "paste_into", lambda part, *more: made.append(part) or paste(part, *more)
    )
    bands = [range(top, top + 1) for top in range(24)]
    monkeypatch.setattr(Plan, "bands_for_threads", lambda plan: bands)
    scene = {"res": 24, "bloom": 0.2, "samples": 1, "threads": 1, "backend": backend}

    reports = []
    gpurt.render(**scene, progress=lambda done, total: reports.append((done, total, len(made))))
    assert reports == sorted(reports)
    assert reports[-1][:2] == (24, 24)
    assert reports[0][2] < len(bands)  # a pool runs only a few parts ahead of its caller

    def cancel(done, total):
        raise KeyboardInterrupt

    made.clear()
    with pytest.raises(KeyboardInterrupt):
        gpurt.render(**scene, progress=cancel)
    assert len(made) < len(bands)


def test_kept_light_is_freed_with_its_plan(cpu, monkeypatch):
    """With no help from the garbage collector, which the command line all but turns off."""
    made, make = [], kept_light.KeptLight.__init__
    monkeypatch.setattr(
        kept_light.KeptLight,
        "__init__",
        lambda self, *more: made.append(weakref.ref(self)) or make(self, *more),
    )
    gc.disable()
    try:
        gpurt.render_stack([{"bloom": 0.2}], res=64, threads=1, backend=cpu)
        assert len(made) > 3
        assert not any(reference() for reference in made)
    finally:
        gc.enable()


def test_cinema_does_not_import_scipy(cpu):
    code = """
import sys
from gpurt.cli import run
assert not run("render --preset cinema --res 64 --backend cpu".split())
assert not run("render --preset m87 --blur 1 --res 16 --backend cpu".split())
assert "scipy" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", code], check=True)
