"""Polarised light: single rays, pictures, files, spectra and curves."""

import json

import numpy as np
import pytest
from astropy.io import fits

import gpurt
from gpurt import Scene
from gpurt.analysis.eht.observation import _silenced
from gpurt.analysis.polarimetry import ticks
from gpurt.physics.disks import scattering_degree
from gpurt.rendering.plan import Plan
from gpurt.scene.settings import Settings

from support import DATA, centres, geodesics, most_apart, pixels_of, slow_on_numpy

FIELDS = {"radial": "radial", "toroidal": (0, 3, 0), "vertical": None, "mixed": "2,-1,2"}
RING = Scene(preset="m87", polarization="synchrotron", field=(2, -1, 2), spin=0.5, inclination=140)
THERMAL = Scene(
    spin=0.99, mass=10, mdot="1.39907e17 g/s", disk="page-thorne", r_out="100M",
    color_correction=1.8, limb_darkening=True, inclination=75, distance="0.05 pc",
    frequency=2.417989e17, polarization="scattering",
)  # fmt: skip


def apart(a, b):
    return np.abs((a - b + np.pi / 2) % np.pi - np.pi / 2)


def stokes(image):
    return np.array([image.intensity, image.q, image.u])


@pytest.mark.parametrize("precision", ["single", "double"])
def test_reference_rays(backend, precision):
    table = np.genfromtxt(DATA / "rays-light.csv", delimiter=",", names=True)
    keys = ["spin", "inclination", "order"]
    for values in np.unique(table[keys]):
        rays, (spin, inclination, order) = table[table[keys] == values], values
        scene = Scene(spin=spin, inclination=inclination, r_out=1e4, polarization="synchrotron")
        allowed = {"single": [5e-6, 5e-5, 1e-3], "double": [1e-9, 1e-9, 1e-7]}[precision]
        allowed = allowed[int(order)] * 20 * (5 if spin else 1)
        for name, field in FIELDS.items():
            run = {"order": int(order), "backend": backend, "precision": precision}
            hits = gpurt.trace(scene.replace(field=field), rays["x"], rays["y"], **run)
            assert apart(hits.evpa, rays[f"evpa_{name}"]).max() < allowed
            assert np.abs(np.sin(hits.pitch_angle) - rays[f"sin_pitch_{name}"]).max() < allowed


@pytest.mark.parametrize(("spin", "inclination"), [(0, 90), (0.6, 60), (-0.9, 130)])
def test_plunging_gas_against_parallel_transport(backend, spin, inclination):
    edges = {"r_in": 1.1 * gpurt.horizon_radius(spin), "r_out": gpurt.isco_radius(spin)}
    scene = RING.replace(spin=spin, inclination=inclination, transparent=False, **edges)
    x, y = np.random.default_rng(0).uniform(-4, 4, (2, 300))
    hits = gpurt.trace(scene, x, y, backend=backend)

    isco = 2 * edges["r_out"]
    orbit = np.array([1, 0, 0, 1 / (isco**1.5 + spin)])
    kept = np.linalg.inv(geodesics.inverse_metric(isco, np.pi / 2, spin)) @ orbit
    kept /= np.sqrt(-kept @ orbit)
    for k in [*np.flatnonzero(hits.order == 0)[:2], *np.flatnonzero(hits.order == 1)[:2]]:
        order = hits.order[k] - (inclination == 90)
        r, g, (p, *axes) = geodesics.carried(
            spin, np.radians(inclination), 2 * x[k], 2 * y[k], order
        )
        assert r == pytest.approx(2 * hits.radius[k], rel=1e-4)
        upper = np.linalg.inv(g)
        gas = upper @ kept
        gas[1] = -np.sqrt((-1 - kept @ gas) / g[1, 1])
        frame = -upper[0] / np.sqrt(-upper[0, 0])
        field = np.array([0, 2, -2, -1]) / 3 / np.sqrt(np.abs(np.diag(g)))
        field += (frame + gas) * (field @ g @ gas) / (1 - frame @ g @ gas)
        up, left = ((axis - p * (axis @ g @ gas) / (p @ g @ gas)) @ g @ field for axis in axes)
        assert apart(hits.evpa[k], np.arctan2(left, up) + np.pi / 2) < 1e-4
        assert np.cos(hits.pitch_angle[k]) == pytest.approx(
            -(p @ g @ field) / (p @ g @ gas), abs=1e-4
        )


@pytest.mark.filterwarnings("ignore:the field of view")
def test_the_ehts_thin_disk(backend):
    image = gpurt.render(THERMAL, fov="40M", res=80, samples=1, backend=backend)
    assert image.q.sum() == pytest.approx(-1.587e5, rel=0.01)
    assert image.u.sum() == pytest.approx(1.123e4, rel=0.05)
    cosine, degree = np.loadtxt(DATA / "polarisation-degree.csv", delimiter=",", skiprows=1).T
    assert scattering_degree(cosine) == pytest.approx(degree)


@pytest.mark.filterwarnings("ignore:with samples")
def test_a_picture_is_the_sum_of_its_crossings(backend):
    scene = RING.replace(spectral_index=1.5, polarization_degree=0.6, position_angle=0, fov=16)
    image = gpurt.render(scene, res=24, samples=1, backend=backend)
    light, polarized = 0, 0
    for order in range(5):
        hits = gpurt.trace(scene, *centres(24, 24, 16), order=order)
        own = np.exp(-0.5 * ((hits.radius - 2.35) / 0.4) ** 2) * hits.redshift**4.5
        own *= np.sin(hits.pitch_angle) ** 2.5
        light += np.nan_to_num(own)
        polarized += np.nan_to_num(0.6 * own * np.exp(2j * hits.evpa))
    expected = np.array([light, polarized.real, polarized.imag]) * 0.6 / light.sum()
    assert np.abs(stokes(image) - expected).max() < 1e-3 * expected.max()
    assert (
        apart(image.evpa, gpurt.trace(scene, *centres(24, 24, 16)).evpa)[image.order >= 0].max()
        < 1e-3
    )
    assert (np.isnan(image.evpa) == (image.order < 0)).all()
    assert most_apart(image.rgb, gpurt.trace(scene, *centres(24, 24, 16)).shade()) <= 1
    with pytest.warns(gpurt.GpurtWarning, match="ring is too thin"):
        orders = sum(image.layer(f"n{k}") for k in range(5))
    assert orders == pytest.approx(image.intensity, rel=1e-4)


@pytest.mark.parametrize("polarization", ["scattering", "synchrotron"])
@slow_on_numpy
def test_symmetries(backend, polarization):
    scene = RING.replace(polarization=polarization, position_angle=0)
    run = {"res": 20, "backend": backend}
    face_on = gpurt.render(scene, inclination=0, spin=0, **run).polarimetry
    assert face_on.net < 2e-3 * face_on.mean
    assert abs(face_on.beta2) > 0.8 * face_on.mean

    usual, mirrored = (gpurt.render(scene, rotation=way, **run) for way in ("ccw", "cw"))
    flipped = stokes(mirrored)[..., ::-1] * np.reshape([1, 1, -1], (3, 1, 1))
    for plane, other in zip(stokes(usual), flipped, strict=True):
        assert most_apart(plane, other) < 1e-3 * np.abs(plane).max()

    turned = gpurt.render(scene, position_angle=30, **run)
    assert apart(turned.polarimetry.evpa, usual.polarimetry.evpa + np.pi / 6) < 0.01
    assert turned.polarimetry.beta2 == pytest.approx(usual.polarimetry.beta2, rel=0.02)
    x, y = centres(20, 20, scene.fov)
    back = (x + 1j * y) * np.exp(-1j * np.pi / 6)
    assert (
        np.nanmax(apart(turned.evpa, gpurt.trace(scene, back.real, back.imag).evpa + np.pi / 6))
        < 1e-3
    )


@pytest.mark.parametrize("scene", [RING.replace(fov=30), THERMAL.replace(r_out=12, fov=40)])
@pytest.mark.parametrize("view", [{"res": 1}, {"res": 7}, {"res": 200}, {"res": 50, "blur": 2}])
def test_pictures_of_any_size_add_up_to_the_spectrum(scene, view):
    i, q, u = gpurt.spectrum(scene, scene.frequency, stokes=True)
    total = stokes(gpurt.render(scene, **view)).sum(axis=(1, 2))
    assert total[0] == pytest.approx(i, rel=0.003)
    assert total[1:] == pytest.approx([q, u], abs=0.01 * np.hypot(q, u))


def test_ehtim_reads_the_file(cli):
    with _silenced():
        import ehtim

        image = gpurt.render(RING, res=64)
        theirs, ours = ehtim.image.load_image(str(image.save("ring.fits"))), image.polarimetry
        beta2 = theirs.betamodes(ms=[2], verbose=False)[0]
    assert apart(theirs.evpa(), ours.evpa) < 1e-6
    assert (theirs.lin_polfrac(), theirs.mavg()) == pytest.approx((ours.net, ours.mean))
    assert beta2 == pytest.approx(ours.beta2, rel=1e-3)
    assert fits.getheader("ring.fits")["POLEVPA"] == pytest.approx(np.degrees(ours.evpa))
    assert cli("render ring.fits --layers evpa,u -o ring.npz")[0] == 0
    with np.load("ring.npz") as arrays:
        assert arrays["u"] == pytest.approx(image.u)
        assert arrays["polarization_beta2"] == pytest.approx(ours.beta2)
    assert gpurt.load_scene("ring.npz") == RING


def test_ticks_lie_across_the_field(cli):
    scene = RING.replace(inclination=0, spin=0, rotation="static", field="toroidal")
    x1, y1, x2, y2 = ((ticks(Plan(scene, Settings(res=(300, 280)))) - 0.5) * (300, 280, 300, 280)).T
    assert x1.size > 50
    assert apart(np.arctan2(y2 - y1, x2 - x1), np.arctan2(y1 + y2, x1 + x2)).max() < 0.1
    assert (
        cli("render --preset m87 --polarization synchrotron --annotate --res 64 -o a.png")[0] == 0
    )
    assert (pixels_of("a.png")[..., :3] == (0x8F, 0xE3, 0xFF)).all(axis=-1).sum() > 200


@pytest.mark.parametrize(
    "more", [{}, pytest.param({"opacity": 3, "transparent": False}, marks=pytest.mark.slow)]
)
def test_a_spots_loop_is_that_of_its_frames(more):
    scene = RING.replace(spot=30, spot_radius=3, spot_width=0.4, **more)
    curve = gpurt.light_curve(scene, [0, 10, 20])
    for time, *expected in zip(curve.time, curve.flux, curve.q, curve.u, strict=True):
        found = stokes(gpurt.render(scene, time=time, res=48)).sum(axis=(1, 2))
        assert found == pytest.approx(expected, abs=0.003 * expected[0])


@pytest.mark.slow
def test_moving_gas_is_polarised_alike_on_every_backend(backend):
    scene = RING.replace(turbulence=1, opacity=2)
    frames = [gpurt.render(scene, time=t, res=16, samples=2, backend=backend) for t in (0, 3, 6)]
    last = [frame.rgb for frame in frames][-1]  # from the hit cache
    other = gpurt.render(scene, time=6, res=16, samples=2, backend="numpy", step=0.13)
    assert most_apart(last, other.rgb) <= 2


def test_commands(cli):
    flags = "--disk page-thorne --mass 10 --mdot 1e-9 --r-out 50 --polarization scattering"
    status, text, _ = cli(f"spectrum {flags} --from 0.1keV --to 5keV --json -o s.png")
    table = json.loads(text)
    assert status == 0
    assert 0.04 < table["degree"][0] < 0.07  # Chandrasekhar's, at 80°, is 0.059
    assert table["evpa_deg"][0] == pytest.approx(90, abs=8)
    status, text, _ = cli(f"curve {flags} --spot 30 --points 9 --json -o c.png")
    assert json.loads(text).keys() >= {"q_erg_s_cm2", "u_erg_s_cm2"}


def test_refusals():
    with pytest.raises(gpurt.InputError, match=r"polarization.*camera_distance"):
        RING.replace(camera_distance=20)
    for field in ("0,0,0", (1, 2), "up", "1,nan,0", 3):
        with pytest.raises(gpurt.InputError, match="field"):
            Scene(field=field)
    plain = Scene()
    for ask in (
        lambda: gpurt.render(plain, res=8).q,
        lambda: gpurt.render(plain, res=8).polarimetry,
        lambda: gpurt.render_to_file(plain, "a.fits", layers="evpa"),
        lambda: gpurt.trace(plain, 5, 0).evpa,
        lambda: gpurt.spectrum(plain, 1e15, stokes=True),
    ):
        with pytest.raises(gpurt.InputError, match="needs polarization"):
            ask()
