import contextlib
import io

import numpy as np
import pandas as pd
import pytest
from scipy.special import j0

import gpurt
from gpurt import InputError, Scene
from gpurt.physics.constants import FWHM, MICROARCSECOND
from gpurt.physics.fourier import PixelTransform
from gpurt.scene.groups.camera import radians_per_rs

from support import slow_on_numpy, warnings_of

RANDOM = np.random.default_rng(0)
EARTH = RANDOM.uniform(-8e9, 8e9, (2, 60))


def test_the_transform_of_pixels_is_their_direct_sum():
    flux, (u, v) = RANDOM.random((31, 31)), RANDOM.uniform(-0.5, 0.5, (2, 50))
    left = up = 15 - np.arange(31)
    direct = np.einsum(
        "rc,rn,cn->n",
        flux,
        *(np.exp(2j * np.pi * np.outer(*each)) for each in ((up, v), (left, u))),
    )
    found = PixelTransform(flux, 0.5)(u, v) * np.sinc(u) * np.sinc(v)
    assert abs(found - direct).max() < 1e-5 * flux.sum()


def hankel(scene, baselines, orders):
    """Of a face-on disk, from `trace` along one radius of the picture."""
    critical, total, found = gpurt.critical_impact_parameter(), 0, 0
    offsets = np.geomspace(1e-7, 1.1 * scene.r_out, 20000)
    edges = np.concatenate([critical - offsets[offsets < critical][::-1], critical + offsets])
    b = (edges[1:] + edges[:-1]) / 2
    for order in range(orders):
        hits = gpurt.trace(scene, b, 0, order=order)
        emissivity = hits.radius**-scene.index
        if scene.disk == "ring":
            emissivity = np.exp(-0.5 * ((hits.radius - scene.ring_radius) / scene.ring_width) ** 2)
        light = np.nan_to_num(hits.redshift**3 * emissivity) * b * np.diff(edges)
        total += light.sum()
        found += j0(2 * np.pi * np.outer(baselines * radians_per_rs(scene), b)) @ light
    return found / total


@slow_on_numpy
def test_a_face_on_ring_follows_its_hankel_transform(backend):
    scene, baselines = Scene(preset="m87", inclination=0), np.linspace(0, 100e9, 301)
    expected = hankel(scene, baselines, 5)
    for angle in (0, 0.4, np.pi / 4):
        u, v = baselines * np.sin(angle), baselines * np.cos(angle)
        found = gpurt.visibilities(scene, u, v, backend=backend) / 0.6
        assert abs(found - expected).max() < 1e-4
        if backend != "cpu":
            break
    assert abs(expected[-20:]).max() > 5e-3  # the photon ring


@pytest.mark.parametrize("r_out", [30, 2000])
def test_a_wide_disk_does_too(cpu, r_out):
    scene = Scene(preset="m87", disk="power-law", index=2.5, r_in=3, r_out=r_out, inclination=0)
    baselines = np.append(0, np.geomspace(1e6, 30e9, 200))
    found = gpurt.visibilities(scene, 0.6 * baselines, 0.8 * baselines) / 0.6
    assert abs(found - hankel(scene, baselines, 4)).max() < 3e-4


SCENES = {
    "ring": {"preset": "m87", "inclination": 130, "spin": 0.8},
    "flare": {"preset": "m87", "spot_flux": 0.3, "spot_radius": 4, "spot_azimuth": 70},
    "riaf": {"preset": "m87-riaf", "r_out": 7},
}


@pytest.mark.slow
@pytest.mark.parametrize("name", SCENES)
def test_ehtim_gets_the_same_from_our_picture(backend, name):
    if backend != "cpu" and name != "ring":
        pytest.skip("only the picture depends on the backend")
    scene = Scene(**SCENES[name], polarization="synchrotron")
    gpurt.render_to_file(scene, "a.fits", res=400, backend=backend)
    found = gpurt.visibilities(scene, *EARTH, stokes=True, backend=backend)
    with contextlib.redirect_stdout(io.StringIO()):
        ehtim = pytest.importorskip("ehtim")
        image = ehtim.image.load_fits("a.fits")
        expected = image.sample_uv(EARTH.T, ttype="direct")
    assert abs(found[0].imag).max() > 0.03
    for ours, theirs in zip(found, expected, strict=False):
        assert abs(ours - theirs).max() < 5e-4 * image.total_flux()
    assert len(found) == (4 if name == "riaf" else 3)


def test_the_phase_shows_where_a_spot_is():
    """East is to the left, and a source to the east has a positive phase for a positive u."""
    place = {"spot_radius": 30, "spot_width": 0.3, "spot_azimuth": 50, "position_angle": 20}
    scene = Scene(disk="none", frequency=2e11, spot_flux=2, inclination=20, max_order=0, **place)
    curve, (u, v) = gpurt.light_curve(scene, 0), EARTH / 40
    turns = (v * curve.y - u * curve.x) * radians_per_rs(scene)
    expected = curve.flux * np.exp(2j * np.pi * turns)
    assert abs(gpurt.visibilities(scene, u, v) - expected).max() < 3e-3


def test_a_beam_tapers_them_and_the_frame_does_not_matter():
    scene, (u, v) = Scene(preset="m87"), EARTH
    beam = scene.replace(blur="20 uas", blur_minor="8 uas", blur_angle=30, fov=3, center=(1, 2))
    along, across = u / 2 + v * 0.75**0.5, u * 0.75**0.5 - v / 2
    taper = np.exp(
        -2 * (np.pi * MICROARCSECOND / FWHM) ** 2 * ((20 * along) ** 2 + (8 * across) ** 2)
    )
    expected = gpurt.visibilities(scene, u, v) * taper
    assert gpurt.visibilities(beam, u, v) == pytest.approx(expected, abs=1e-5)


def test_shapes_and_units():
    scene = Scene(preset="m87")
    assert gpurt.visibilities(scene, 0, 0) == pytest.approx(0.6, rel=1e-5)
    assert gpurt.visibilities(scene, [], []).shape == (0,)
    found = gpurt.visibilities(scene, [[1e9], [-1e9]], [2e9, 0, -2e9])
    assert found.shape == (2, 3)
    assert found == pytest.approx(found[::-1, ::-1].conj())
    thermal = Scene(disk="page-thorne", r_out=300, frequency=1e14)
    assert gpurt.visibilities(thermal, 0, 0) == pytest.approx(gpurt.spectrum(thermal, 1e14), 3e-3)
    assert "multiply them by 1e9" in warnings_of(gpurt.visibilities, scene, 3.5, 0)[0]
    assert "taken as 1" in warnings_of(gpurt.visibilities, Scene(disk="ring"), 1e9, 0)[0]


def test_baselines_that_no_frame_resolves_draw_a_warning(cpu, monkeypatch):
    monkeypatch.setattr("gpurt.analysis.visibilities._MAX_SIDE", 256)
    (said,) = warnings_of(gpurt.visibilities, Scene(preset="m87"), 2e11, 0)
    assert "Gλ the visibilities are not converged" in said


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"camera_distance": 30}, "distant observer"),
        ({"disk": "none"}, "needs a disk"),
        ({"stokes": True}, "needs polarization"),
        ({"doppler": 0.5}, "for pictures alone"),
        ({"u": [1, 2, 3]}, "do not match"),
        ({"u": np.nan}, "u = nan"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        gpurt.visibilities(Scene(preset="m87"), **{"u": 1e9, "v": [0, 1e9]} | options)


def test_the_command(cli):
    line = "visibilities --preset m87 --polarization synchrotron --to 8 --points 5 --angles 30,90"
    assert cli(line, "-o", "v.png")[0] == 0
    table = pd.read_csv(io.StringIO(cli(line)[1]))
    assert table.u_lambda.tolist() == pytest.approx(np.outer([0.5, 1], np.arange(5) * 2e9).ravel())
    scene = gpurt.load_scene("v.png")
    expected = gpurt.visibilities(scene, table.u_lambda, table.v_lambda, stokes=True)
    for prefix, values in zip(("", "q_", "u_"), expected, strict=True):
        phase = np.exp(1j * np.radians(table[f"{prefix}phase_deg"]))
        assert (table[f"{prefix}amplitude_jy"] * phase).to_numpy() == pytest.approx(
            values, abs=1e-9
        )
    assert "in Gλ" in cli("visibilities --preset m87 --to 1e11")[2]
