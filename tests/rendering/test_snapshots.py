"""Images of GRMHD snapshots: against ipole, the analytic flow, and their own symmetries."""

import hashlib
import json
from pathlib import Path

import h5py
import numpy as np
import pytest
from astropy.io import fits

import gpurt
from gpurt import InputError, Scene
from gpurt.compile.emitter import flux_channels
from gpurt.rendering.plan import Plan
from gpurt.scene.settings import configure

from support import DATA, ROOT, warnings_of
from support.gas import nmse
from support.snapshots import (
    BOLTZMANN,
    CASES,
    ELECTRON,
    LIGHT,
    M87,
    PROTON,
    SGRA,
    TORUS,
    edited,
    kerr_schild,
    torus_prims,
    write_flow,
)

pytestmark = pytest.mark.filterwarnings("ignore:(with samples|the field of view|the Faraday)")
POLARIZED = {"polarization": "synchrotron"}
FLOW = {"mass": 4.3e6, "distance": 8300, "inclination": 60, "fov": 12, "r_in": 1.1, "r_out": 10}


def light(*options, res=24):
    """I and any Q, U and V from one ray a pixel, in cgs, with none of the checks of a flux."""
    scene, settings = configure({"res": res, "samples": 1}, *options)
    plan = Plan(scene, settings, channels=flux_channels(scene))
    return plan.light(range(plan.height))[:-1].astype(float) * plan.data_emitter[1]


@pytest.mark.parametrize(
    ("backend", "name"),
    [
        pytest.param(each, name, marks=[pytest.mark.slow] * (each != "cpu"))
        for each in ("numpy", "cpu", "cuda")
        for name in CASES
    ],
    indirect=["backend"],
)
def test_the_torus_matches_ipole(backend, name):
    with np.load(DATA / f"{name}.npz") as archive:
        ipole = {key: archive[key][::-1] for key in archive}
    scene, hardware = Scene(**CASES[name]), {"backend": backend}
    to_janskys = (
        scene.fov / 64 * 2.95325e5 * scene.mass / (scene.distance * 3.085678e18)
    ) ** 2 * 1e23
    (plain,) = light(scene, hardware, res=64) * to_janskys
    i, *others = light(scene, hardware, POLARIZED, res=64) * to_janskys
    for found, expected in ((plain, ipole["I_unpol"]), (i, ipole["I"])):
        assert found.sum() == pytest.approx(expected.sum(), rel=2e-3)
        assert nmse(found, expected) < 3e-5
    if name == "torus_sgra":
        assert max(map(nmse, others, [ipole[key] for key in "QUV"])) < 2e-3


@pytest.mark.parametrize(
    "backend", ["cuda", pytest.param("numpy", marks=pytest.mark.slow)], indirect=True
)
def test_the_backends_agree(cpu, backend):
    own, usual = (light(SGRA, POLARIZED, {"backend": each}, res=10) for each in (backend, cpu))
    assert nmse(own[0], usual[0]) < 1e-5
    assert nmse(own[1:], usual[1:]) < 3e-3


def test_a_great_faraday_depth_draws_a_warning(cpu):
    for name, count in (("torus_m87", 1), ("torus_sgra", 0)):
        image = gpurt.render(**CASES[name], **POLARIZED, res=8, samples=1)
        assert sum("Faraday depth" in said for said in warnings_of(image.layer, "q")) == count


def test_the_depths_match_ipole(cpu):
    image = gpurt.render(**SGRA, res=64, samples=1)
    with np.load(DATA / "torus_sgra.npz") as ipole:
        assert nmse(image.layer("optical_depth"), ipole["tau"][::-1]) < 1e-4
        assert nmse(image.layer("faraday_depth"), ipole["tau_F"][::-1]) < 1e-4


GRIDS = {
    "FMKS": (4, {"spin": 0.9}),
    "MKS, 2D, retrograde": (1, {"spin": -0.7, "metric": "MKS"}),
    "odd, with electrons": (3, {"spin": 0, "metric": "FMKS", "gam_e": 1.4, "gam_p": 1.6}),
    "a wedge of thin cells": (2, {"spin": 0.5, "metric": "MKS", "hslope": 0.02, "wedges": 4}),
}


@pytest.mark.parametrize(
    ("backend", "name"),
    [("cpu", name) for name in GRIDS]
    + [
        pytest.param(each, "MKS, 2D, retrograde", marks=pytest.mark.slow)
        for each in ("numpy", "cuda")
    ],
    indirect=["backend"],
)
def test_the_analytic_flow_on_a_grid_converges_to_its_own_image(backend, name):
    n3, grid = GRIDS[name]
    view = FLOW | POLARIZED | {"spin": grid["spin"], "backend": backend, "step": 0.06}
    flow = {"disk": "riaf", "density": 5e7, "keplerian": 0, "infall": 1}
    expected, errors = light(view, flow, res=12), []
    for n in (24, 48, 192):
        file = write_flow(f"{n}.h5", (n, n, n3), **grid)
        found = light(view, {"disk": file, "mass_unit": 1e18, "r_high": 3, "r_low": 3}, res=12)
        errors.append([nmse(found[0], expected[0]), nmse(found[1:], expected[1:])])
    coarse, middle, fine = np.array(errors)
    assert (middle < coarse / 8).all()  # an error of second order would fall to a sixteenth
    assert (fine < middle / 8).all()
    assert (fine < [2e-6, 3e-5]).all()


def test_turning_the_gas_and_the_camera_together_changes_nothing(cpu):
    turned = {"disk": edited("turned.h5", prims=np.roll(torus_prims(), 3, axis=2))}
    usual = light(SGRA, POLARIZED)
    assert nmse(light(SGRA, POLARIZED, turned, {"camera_azimuth": 67.5}), usual) < 1e-8
    assert nmse(light(SGRA, POLARIZED, turned), usual) > 1e-3


def test_a_wedge_repeats(cpu):
    half = torus_prims()[:, :, :8]
    whole = edited("whole.h5", prims=np.tile(half, (1, 1, 2, 1)))
    wedge = edited("wedge.h5", prims=half, header__n3=8)
    assert nmse(*(light(SGRA, {"disk": file}) for file in (wedge, whole))) < 1e-9


def test_the_scale_of_the_files_numbers_does_not_matter(cpu):
    scale = np.array([1e-12, 1e-12, 1, 1, 1, 1e-6, 1e-6, 1e-6], "f4")
    faint = {"disk": edited("faint.h5", prims=torus_prims() * scale), "mass_unit": 2e31}
    assert nmse(light(SGRA, faint), light(SGRA)) < 1e-9


def test_the_electrons_and_the_cut_follow_their_formulas(cpu):
    """The flow has σ = 1/(30 r), and a plasma β that is known at each radius."""
    file = write_flow("flow.h5", (160, 96, 1), 0.0)
    given = FLOW | {"disk": file, "mass_unit": 1e18}
    even = light(given, {"r_high": 3, "r_low": 3})
    assert nmse(light(given, {"r_high": 3, "r_low": 50, "beta_crit": 1e-4}), even) < 1e-7
    assert nmse(light(given, {"r_high": 50, "r_low": 3, "beta_crit": 1e5}), even) < 1e-7
    cut = light(given, {"r_high": 3, "r_low": 3, "sigma_cut": 1 / (30 * 5), "step": 0.02})
    assert nmse(cut, light(given, {"r_high": 3, "r_low": 3, "r_in": "5M"})) < 1e-4

    with h5py.File(file, "r+") as edit:  # the same temperatures, from the ratio 3 everywhere
        prims = edit["prims"][()]
        r = np.exp((np.arange(160) + 0.5) * np.log(25) / 160)[:, None, None]
        q = (
            2 * (13 / 9 - 1) * prims[..., 1] / (prims[..., 0] / (30 * r) + 1e-37) / 0.9995 / 2
        ) ** 2
        ratio = (10 * q + 2) / (1 + q)
        prims[..., 1] *= (3 + 1.5 * 3) / (3 + 1.5 * ratio)
    same = {"disk": edited("same.h5", file, prims=prims), "r_high": 3, "r_low": 3}
    assert nmse(light(given, {"r_high": 10, "r_low": 2, "beta_crit": 2}), light(given, same)) < 1e-6


def test_a_flux_is_solved_for_and_recorded(cpu, cli):
    name = edited("mödel 1's.h5")
    view = "--mass 6.2e9 --distance 16.9Mpc --inclination 163 --res 16 -o m87.fits"
    assert cli(f"render --total-flux 0.5 {view} --disk", name)[0] == 0
    header, image = fits.getheader("m87.fits"), fits.getdata("m87.fits")
    assert image.sum() == pytest.approx(0.5, rel=2e-3)
    assert header["MASSUNIT"] == pytest.approx(1.2e28, rel=0.03)  # ipole's has 0.513 Jy
    assert (header["TOTFLUX"], header["SPIN"], header["BADCELLS"]) == (0.5, 0.9375, 0)
    assert header["SNAPTIME"] == pytest.approx(220.041 / 2)
    assert header["SNAPHASH"] == hashlib.sha256(Path(TORUS).read_bytes()).hexdigest()
    assert header["SNAPSHOT"] == "m%C3%B6del 1%27s.h5"
    derived = json.loads(header["GPURT"])["derived"]
    assert (derived["snapshot"], derived["accretion_rate"]) == (name, pytest.approx(header["MDOT"]))

    assert cli(f"render m87.fits --mass-unit {header['MASSUNIT']} -o again.npz")[0] == 0
    with np.load("again.npz") as again:
        assert again["total_flux"] == again["intensity"].sum() == pytest.approx(image.sum())
    edited(name, t=1.0)
    assert "has changed since" in cli("render m87.fits -o changed.png")[2]


def test_the_accretion_rate_is_that_of_a_free_fall(cpu):
    file = write_flow("flow.h5", (64, 128, 1), 0.0)
    gpurt.render_to_file(None, "flow.npz", **FLOW, disk=file, mass_unit=1e18, res=2, samples=1)
    r, theta = np.exp(14.5 * np.log(25) / 64), (np.arange(1000) + 0.5) * np.pi / 1000
    profile = (np.exp(-0.5 / (0.4 * np.tan(theta)) ** 2) * np.sin(theta)).mean() * 2 * np.pi**2
    grams = 5e7 * r**-1.1 * 1.6735e-24 * np.sqrt(2 / r) * 2.998e10 * (r * 6.3495e11) ** 2 * profile
    with np.load("flow.npz") as arrays:
        assert arrays["accretion_rate"] == pytest.approx(grams * 3.15576e7 / 1.9884e33, rel=1e-3)


def test_options_that_do_not_suit_a_snapshot():
    assert Scene(disk=TORUS).spin == Scene(disk=TORUS, spin=0.9375).spin == 0.9375
    for options, message in [
        ({"spin": 0.5}, "was simulated with spin 0.9375"),
        ({"r_out": 30}, "the snapshot's grid"),
        ({"mass_unit": 1e20, "total_flux": 1}, "not both"),
        ({"metric": "bardeen", "metric_parameter": 0.1}, "metric"),
    ]:
        with pytest.raises(InputError, match=message):
            Scene(disk=TORUS, **options)
    with pytest.raises(InputError, match=r"give total_flux.*or mass_unit"):
        gpurt.render(disk=TORUS)
    assert "without a snapshot" in warnings_of(gpurt.render, r_high=5, res=4)[0]


@pytest.mark.parametrize("preset", ["m87", "m87-riaf", "sgra"])
def test_a_preset_gives_way_to_a_snapshot(preset):
    scene, plain = Scene(preset=preset, disk=TORUS, mass_unit=1e27), Scene(disk=TORUS)
    assert (scene.spin, scene.r_in, scene.r_out) == (plain.spin, plain.r_in, plain.r_out)
    assert scene.total_flux is None


def test_a_picture_a_spectrum_and_a_near_camera(cpu):
    scene = Scene(**M87, disk=TORUS, total_flux=0.5)
    assert gpurt.spectrum(scene, [230e9])[0] == pytest.approx(0.5, rel=2e-3)
    picture = gpurt.render(scene, res=32, samples=1).rgb
    assert picture.max() > 200 and picture[0, 0].max() < 10
    far = gpurt.render(scene, res=32, samples=1, camera_distance=1e4).rgb
    assert np.abs(far.astype(int) - picture).mean() < 0.5


def test_a_gpu_gets_the_cells_once(pretend, monkeypatch):
    from gpurt.backends.gpu.device import Device

    uploads, usual = [], Device.constant

    def constant(device, array):
        if array.ndim == 4 and id(array) not in device._constants:
            uploads.append((device.number, array.shape[-1]))
        return usual(device, array)

    monkeypatch.setattr(Device, "constant", constant)
    given = SGRA | {"disk": edited("own.h5"), "backend": "cuda", "devices": 0}
    for changed in ({}, {"inclination": 50}, {"r_high": 9}, {"mass_unit": 1e19}):
        light(given, changed, res=4)
    assert sorted(uploads) == [(0, 2), (0, 2), (0, 8)]


def test_the_manuals_recipe_for_other_codes_gives_the_same_image(cpu):
    text = (ROOT / "docs/snapshots.md").read_text(encoding="utf-8")
    exec(text.split("```python\n")[-1].partition("```")[0], recipe := {})
    file = write_flow("flow.h5", (64, 48, 48), a := 0.9, "MKS", hslope=1)
    x1, theta, phi = ((np.arange(n) + 0.5) / n for n in (64, 48, 48))
    r, theta, phi = 25**x1, theta * np.pi, phi * 2 * np.pi
    with h5py.File(file, "r+") as edit:
        prims = edit["prims"][()].astype(float)
        prims[..., :2] *= 1 + 0.8 * np.cos(phi - 1)[:, None]
        prims[..., 5] = prims[..., 7] / 2
        edit["prims"][...] = prims

    (rho, energy), radius = np.moveaxis(prims[..., :2], -1, 0), r[:, None, None]
    velocity, field = (
        np.array([0 * rho, radius * prims[..., k], np.pi * prims[..., k + 1], prims[..., k + 2]])
        for k in (2, 5)
    )
    g = kerr_schild(a, radius, theta[:, None])
    lorentz, z = np.sqrt(1 + np.einsum("ij...,i...,j...", g, velocity, velocity)), g[0, 1]
    u = velocity + lorentz * np.array([1 + z, -z, 0 * z, 0 * z]) / np.sqrt(1 + z)
    b = (field + np.einsum("ij...,i...,j...", g, field, u) * u) / u[0]
    unit = 1e18 / (4.3e6 * 1.476625e5) ** 3
    kelvins = PROTON * LIGHT**2 / BOLTZMANN * energy / (rho + 1e-300) / (3 + 1.5 * 3)
    cgs = (
        rho * unit / (PROTON + ELECTRON),
        np.maximum(kelvins, 1e7),
        u,
        b * LIGHT * np.sqrt(4 * np.pi * unit),
    )
    found = light(FLOW, POLARIZED, {"disk": recipe["as_gas"](a, r, theta, phi, *cgs), "spin": a})
    own = light(FLOW, POLARIZED, {"disk": file, "mass_unit": 1e18, "r_high": 3, "r_low": 3})
    assert nmse(found[0], own[0]) < 1e-5
    assert nmse(found[1:], own[1:]) < 1e-3
