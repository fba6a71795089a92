"""X-ray units, cosmological redshift, and the usual models of a line."""

import json

import astropy.units as units
import numpy as np
import pytest
from astropy.cosmology import Planck18

import gpurt
from gpurt import Scene
from gpurt.compile.emission import emission_of

from support import DATA, centres

BINARY = Scene(disk="page-thorne", mass=10, mdot=1e-9, r_out=30, distance="2 kpc", inclination=50)


def emissivity(radii, **options):
    return emission_of(Scene(**{"r_out": 1e5} | options)).relative(np.asarray(radii, float)) ** 4


def test_the_lamp_post_of_the_reference():
    spin, height, radius, expected = np.loadtxt(DATA / "lamp-post.csv", delimiter=",", skiprows=1).T
    ratio = emissivity(radius, disk="lamp-post", spin=spin[0], source_height=height[0]) / expected
    assert ratio / ratio[0] == pytest.approx(1, rel=1e-3)


def test_a_high_lamp_is_newtons():
    radii = np.geomspace(3e3, 1e5, 9)
    ratio = emissivity(radii, disk="lamp-post", source_height=1e4) * (radii**2 + 1e8) ** 1.5
    assert ratio / ratio[0] == pytest.approx(1, rel=2e-3)


def test_the_photon_index_is_a_power_of_the_blueshift():
    radii = np.array([3.0, 5, 20, 300])
    soft, hard = (emissivity(radii, disk="lamp-post", photon_index=index) for index in (3, 1.5))
    ratio = soft / hard * (1 - 1.5 / radii) ** 0.75
    assert ratio / ratio[0] == pytest.approx(1, rel=1e-4)
    with pytest.raises(gpurt.InputError, match="source_height"):
        Scene(disk="lamp-post", source_height=0.9)


@pytest.mark.parametrize(
    "model",
    [
        {"disk": "power-law", "index": 6, "break_radius": 4, "outer_index": 2, "limb_law": "laor"},
        {"disk": "lamp-post", "source_height": 2, "r_in": 1.1},
    ],
)
def test_a_line_is_the_sum_of_its_rays(backend, model):
    scene = Scene(spin=0.5, inclination=60, r_out=9, **model)
    hits = gpurt.trace(scene, *centres(1001, 1001, 21), precision="single")
    g, r, cosine = (a[hits.order >= 0] for a in (hits.redshift, hits.radius, hits.emission_cosine))
    weights = emissivity(r, **scene.given)
    if scene.break_radius:
        weights = np.where(r < 4, (r / 4) ** -6, (r / 4) ** -2) * (1 + 2.06 * cosine)
    edges = np.linspace(0, 8, 17)
    expected = np.histogram(6.4 * g, edges, weights=weights * g**3)[0] / (weights * g**3).sum()
    found = gpurt.line_profile(scene, edges * units.keV, rest_energy="6400 eV", backend=backend)
    assert found == pytest.approx(expected, abs=2e-3)


@pytest.mark.slow
def test_laors_law_keeps_the_luminosity():
    plain, darkened = (
        gpurt.render(
            BINARY, inclination=0, r_in=1e4, r_out=2e4, limb_law=law, res=16
        ).intensity.sum()
        for law in (None, "laor")
    )
    assert darkened / plain == pytest.approx(3.06 / (1 + 2.06 * 2 / 3), rel=2e-3)


def test_units_of_a_spectrum(cli):
    energy = [0.3, 1, 3] * units.keV
    janskys = gpurt.spectrum(BINARY, energy) * units.Jy
    nu_f_nu = janskys * energy.to("Hz", units.spectral())
    photons = (nu_f_nu / energy**2).to_value("1 / (cm2 s keV)")
    assert gpurt.spectrum(BINARY, energy, unit="photons") == pytest.approx(photons)
    assert gpurt.spectrum(BINARY, energy, unit="νFν") / nu_f_nu.cgs.value == pytest.approx(1)
    with pytest.raises(gpurt.InputError, match="unit"):
        gpurt.spectrum(BINARY, energy, unit="crab")
    table = json.loads(cli("spectrum --from 400nm --to 800nm --points 2 --unit nufnu --json")[1])
    assert list(table)[:2] == ["frequency_hz", "flux_jy"]
    assert table["wavelength_nm"] == pytest.approx([800, 400])
    assert 1e9 * table["nu_f_nu_erg_s_cm2"][0] / table["flux_jy"][0] == pytest.approx(3.7474, 1e-4)


def test_a_line_in_kev(cli):
    flags = "line --rest-energy 6.4 --source-redshift 1 --bins 4 --json -o line.png"
    table = json.loads(cli(f"{flags} --from 1keV --to 5keV")[1])
    assert table["energy_low_kev"] == [1, 2, 3, 4]
    assert table["share"] == pytest.approx(gpurt.line_profile(Scene(), np.arange(1, 6) / 3.2))
    assert "rest-energy" in cli("line --to 5keV")[2]


def test_a_line_in_wavelengths(cli):
    scene = Scene(disk="power-law", r_in=200, r_out=1000, source_redshift=0.1)
    nanometres = np.linspace(680, 760, 5)
    expected = gpurt.line_profile(scene, 656 * 1.1 / nanometres[::-1])
    found = gpurt.line_profile(scene, nanometres * units.nm, rest_energy="6560 Angstrom")
    assert found[::-1] == pytest.approx(expected) and found.sum() > 0.9
    flags = "line --disk power-law --r-in 200 --r-out 1000 --source-redshift 0.1 --bins 4 --json"
    for ends in ("--from 680nm --to 0.76um", "--from 760nm --to 680nm -o line.png"):
        table = json.loads(cli(f"{flags} --rest-energy 656nm {ends}")[1])
        assert table["wavelength_low_nm"] == [740, 720, 700, 680]
        assert table["share"] == pytest.approx(expected)


def test_a_source_at_redshift_one(backend):
    near = BINARY.replace(distance=Planck18.luminosity_distance(1))
    far = BINARY.replace(distance=None, source_redshift=1)
    assert far.distance == pytest.approx(near.distance / 4)
    own, seen = (gpurt.render(s, res=12, backend=backend).intensity.sum() for s in (near, far))
    assert seen / own == pytest.approx(1, rel=1e-4)
    hertz = np.geomspace(1e16, 1e18, 5)
    assert gpurt.spectrum(far, hertz / 2) / gpurt.spectrum(near, hertz) == pytest.approx(2)
    assert far.replace(time="2 ms").time == pytest.approx(near.replace(time="1 ms").time)


def test_the_distance_follows_the_redshift_through_a_file():
    gpurt.render(res=8).save("plain.png")
    far = gpurt.load_scene("plain.png", source_redshift=1)
    gpurt.render(far, res=8, shading="intensity").save("far.png")
    assert gpurt.load_scene("far.png").distance == far.distance > 1e9
    assert gpurt.load_scene("far.png", source_redshift=0.1).distance < 1e9
    assert far.replace(distance="1 Gpc").distance == 1e9
    with pytest.warns(gpurt.GpurtWarning, match="distance = auto"):
        Scene(preset="m87", source_redshift=1)
