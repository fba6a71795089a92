"""`keplerian` and `infall` on a thin disk, against the gas's four-velocity."""

import numpy as np
import pytest

import gpurt
from gpurt import Scene
from gpurt.backends import get_backend
from gpurt.compile.gas import gas_of
from gpurt.compile.geometry import geometry_of
from gpurt.physics import riaf
from gpurt.physics.frames import Zamo
from gpurt.physics.kerr import Kerr
from gpurt.scene.groups.motion import spot_rate

from support import centres, slow_on_numpy

RING = {"disk": "power-law", "r_in": "horizon", "r_out": 8}


def four_velocity(a, r, keplerian, infall):
    """u^t, u^r and u^φ, in Boyer-Lindquist coordinates, from the two angular velocities."""
    delta, isco = r * r - 2 * r + a * a, 2 * gpurt.isco_radius(a)
    big_a, at = (r * r + a * a) ** 2 - a * a * delta, np.maximum(r, isco)
    norm = at**0.75 * np.sqrt(at**1.5 - 3 * at**0.5 + 2 * a)
    energy, l_z = (at**1.5 - 2 * at**0.5 + a) / norm, (at * at - 2 * a * at**0.5 + a * a) / norm
    orbit = (2 * a * energy + (r - 2) * l_z) * r / (big_a * energy - 2 * a * r * l_z)
    plunge = -np.sqrt(2 / (3 * isco)) * np.maximum(isco / r - 1, 0) ** 1.5
    omega = keplerian * orbit + (1 - keplerian) * 2 * a * r / big_a
    u_r = (1 - infall) * plunge - infall * np.sqrt(2 * r * (r * r + a * a)) / r**2
    rest = 1 - (r * r + a * a) * omega**2 - 2 / r * (1 - a * omega) ** 2
    u_t = np.sqrt((1 + (r * u_r) ** 2 / delta) / rest)
    return u_t, u_r, omega * u_t


@pytest.mark.parametrize(
    ("spin", "keplerian", "infall"), [(0, 0, 1), (0.94, 0.7, 0.3), (-0.8, 0.4, 0), (0.5, 1, 0.6)]
)
def test_the_redshift(backend, spin, keplerian, infall):
    scene = Scene(**RING, spin=spin, inclination=60, keplerian=keplerian, infall=infall)
    x, y = (values.ravel() for values in centres(24, 24, 14))
    fields = ("radius", "redshift", "du")
    hits = get_backend(backend).trace(geometry_of(scene, "double", None), (x, y), fields)
    r, l_z = 2 * hits.radius, -2 * x * np.sin(np.pi / 3)
    u_t, u_r, u_phi = four_velocity(spin, r, keplerian, infall)
    p_r = r * r * hits.du / (r * r - 2 * r + spin**2)
    assert (r < 2 * gpurt.isco_radius(spin)).sum() > 2
    np.testing.assert_allclose(hits.redshift, 1 / (u_t - l_z * u_phi - p_r * u_r), rtol=1e-8)


def test_the_hot_flow_has_the_same_velocity_in_the_plane():
    r = np.geomspace(1.6, 40, 30)
    here, (u_t, u_r, u_phi) = Zamo(0.9, r, np.pi / 2), four_velocity(0.9, r, 0.6, 0.4)
    inward, _, around = riaf.velocity(Kerr(0.9), r, np.full_like(r, np.pi / 2), 0.6, 0.4)
    assert around == pytest.approx(here.speed_of_rotation(u_phi / u_t))
    assert inward * u_t * here.lapse == pytest.approx(u_r * r / np.sqrt(r * r - 2 * r + 0.81))


def test_a_free_fall_in_another_metric(backend):
    """Face-on, light leaves the gas outwards, with the radial speed √(1 − b²f/r²)."""
    hole = {"metric": "reissner-nordstrom", "metric_parameter": 0.8}
    scene = Scene(**RING | hole, inclination=0, keplerian=0, infall=1)
    x = np.linspace(1.6, 3.2, 9)
    hits = gpurt.trace(scene, x, 0, backend=backend)
    f = 1 - 1 / hits.radius + (0.4 / hits.radius) ** 2
    outwards = np.sqrt(1 - f * (x / hits.radius) ** 2)
    assert hits.redshift == pytest.approx(f / (1 + outwards * np.sqrt(1 - f)), rel=1e-6)


def test_polarised_light_in_a_free_fall(backend):
    """The boost leaves a radial field as it is, so the pitch is the ray's aberrated angle."""
    light = {"polarization": "synchrotron", "field": "radial"}
    scene = Scene(**RING | light, inclination=0, keplerian=0, infall=1)
    x = np.linspace(1.8, 4, 7)
    hits = gpurt.trace(scene, x, 0, backend=backend)
    cosine, speed = np.sqrt(1 - (1 - 1 / hits.radius) * (x / hits.radius) ** 2), hits.radius**-0.5
    assert np.cos(hits.pitch_angle) == pytest.approx((cosine + speed) / (1 + cosine * speed))


@slow_on_numpy
@pytest.mark.parametrize("spin", [0, 0.8])
def test_a_frame_and_a_line_have_that_redshift(backend, spin):
    """Without spin, a CPU traces half of the frame and mirrors it."""
    scene = Scene(**RING, spin=spin, inclination=70, keplerian=0.5, infall=0.7, total_flux=1)
    hits = gpurt.trace(scene, *centres(256, 256, 18), backend=backend)
    light = np.nan_to_num(hits.redshift**4 / hits.radius**3)
    frame = gpurt.render(scene, res=256, fov=18, samples=1, backend=backend).intensity
    assert abs(frame - light / light.sum()).sum() < 2e-3

    edges, met = np.linspace(0, 1.8, 7), hits.order >= 0
    photons = np.histogram(hits.redshift[met], edges, weights=(light / hits.redshift)[met])[0]
    line = gpurt.line_profile(scene, edges, backend=backend)
    assert line == pytest.approx(photons / photons.sum(), abs=0.01)


def test_exposure_allows_for_the_gas_that_falls_towards_us():
    for flow in ({"keplerian": 0, "infall": 1}, {"keplerian": 0.5, "infall": 0.3}):
        scene = Scene(preset="m87", inclination=70, **flow)
        assert np.quantile(gpurt.render(scene, res=96, depth=32).rgb.max(axis=2), 0.998) / 255 > 0.4
        peak = gpurt.render_stack([scene], res=96, depth=32, max_order=0).max()
        assert 0.3 < peak < 0.8  # a transparent disk's first image is given a half


def test_a_spot_and_the_eddies_turn_with_the_gas():
    scene = Scene(spin=-0.9, r_out=9, keplerian=0.02, spot=1, spot_radius=5, turbulence=1)
    u_t, _, u_phi = four_velocity(-0.9, 10.0, 0.02, 0)
    assert u_phi < 0
    assert spot_rate(scene) == pytest.approx(2 * u_phi / u_t)
    eddies = gas_of(scene).radial.lookup(np.array([5 - scene.r_in]))
    assert eddies == pytest.approx(spot_rate(scene), rel=1e-4)


@pytest.mark.slow
def test_a_thin_thick_disk_has_the_same_flow(backend):
    gas = {"opacity": 2, "inclination": 60, "keplerian": 0.3, "infall": 0.8}
    scene = Scene(disk="power-law", peak_temperature=1e4, r_out=8, **gas)
    flat, thick = (
        gpurt.render_stack([scene], res=32, samples=2, depth=32, thickness=h, backend=backend)
        for h in (0, 0.001)
    )
    assert abs(thick - flat).sum() < 0.02 * flat.sum()
