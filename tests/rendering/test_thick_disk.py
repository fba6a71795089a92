"""A disk with a thickness: against the flat disk, a quadrature in flat space, and symmetries."""

import numpy as np
import pytest
from scipy.integrate import trapezoid

import gpurt
from gpurt import InputError, Scene
from gpurt.compile.thick_disk import billowing
from gpurt.physics.flow import Flow
from gpurt.physics.kerr import Kerr
from gpurt.physics.redshift import redshift_at_height
from gpurt.rendering.flux import unscaled_planes
from gpurt.rendering.plan import Plan
from gpurt.scene.settings import configure

from support import centres, warnings_of

pytestmark = pytest.mark.filterwarnings("ignore:the (field of view|picture is nearly)")
GAS = {"preset": "cinema", "sky": "black", "bloom": 0}
BLAZE = {"preset": "blaze", "sky": "black", "bloom": 0}


def light(scene, **options):
    return gpurt.render_stack([scene | options], depth=32)[0].astype(float)


def apart(a, b):
    return np.abs(a - b).sum() / b.sum()


@pytest.mark.parametrize(
    "view",
    [
        {},
        {"turbulence": 0, "rotation": "cw", "spin": -0.9, "inclination": 30, "opacity": 30},
        {"spot": 30, "doppler": 0.5, "limb_darkening": True, "time": 40, "camera_azimuth": 70},
        {"disk": "power-law", "r_in": "horizon", "spin": 0.9, "inclination": 110, "turbulence": 0},
        {"rotation": "static", "spin": 0, "camera_distance": None, "shading": "redshift"},
        pytest.param(
            {"camera_motion": "fall", "camera_distance": 0.8, "view_angle": 150},
            marks=pytest.mark.slow,
        ),
    ],
)
def test_it_tends_to_the_flat_disk(cpu, view):
    """The two filter the finest eddies differently, so they are compared in blocks of pixels."""
    pictures = (light(GAS | view, thickness=h, res=(320, 180), samples=2) for h in (0, 1e-3, 1e-9))
    flat, *thin = (each.reshape(18, 10, 32, 10, 3).mean(axis=(1, 3)) for each in pictures)
    assert max(apart(each, flat) for each in thin) < 0.03


@pytest.mark.parametrize(
    "backend", ["cpu", pytest.param("cuda", marks=pytest.mark.slow)], indirect=True
)
def test_the_flux_of_each_order_tends_to_the_flat_disks(backend):
    scene = Scene(disk="page-thorne", opacity=1, spin=0.5, inclination=60)
    flat, thin = (
        gpurt.render(scene, thickness=h, res=8, layers="n0,n1", backend=backend) for h in (0, 0.001)
    )
    for name in ("intensity", "n0", "n1"):
        assert thin.layer(name).sum() == pytest.approx(flat.layer(name).sum(), rel=0.01)


def test_the_reference_gives_the_same_orders(cpu):
    scene = {"disk": "page-thorne", "opacity": 1, "thickness": 0.1, "res": 12, "samples": 2}
    own, reference = (
        unscaled_planes(Plan(*configure(scene, {"backend": each})), ("intensity", "n0", "n1"))
        for each in (cpu, "numpy")
    )
    assert all(apart(own[name], reference[name]) < 2e-3 for name in ("n0", "n1"))


def test_far_from_the_hole_it_is_a_gaussian_layer_in_flat_space(backend):
    """Static gas at one temperature shows 1 − exp(−τ), with τ a plain integral along the line."""
    r_in, r_out, h, opacity, tilt = 1e4, 4e4, 0.1, 0.7, np.radians(75)
    scene = {"disk": "power-law", "index": 0, "rotation": "static", "r_in": r_in, "r_out": r_out}
    scene |= {"opacity": opacity, "thickness": h, "inclination": 75, "max_order": 1}
    look = {"shading": "intensity", "fov": 8e4, "res": (12, 6), "samples": 1, "backend": backend}
    seen = light(scene | look, precision="single")[..., 0]

    (x, y), s = centres(12, 6, 8e4), np.linspace(-r_out, r_out, 4001)[:, None, None]
    z, r = y * np.sin(tilt) + s * np.cos(tilt), np.sqrt(x * x + y * y + s * s)
    taper = np.clip((r_out - r) / 22500, 0, 1) ** 3 * np.clip((r - r_in) / 2500, 0, 1) ** 2

    def layer(height):
        return np.exp(-(height**2) / 2) * np.clip(1 - (height / 4.5) ** 4, 0, 1) ** 2

    heights = np.linspace(-5, 5, 1001)
    density = layer(z / np.sqrt(r * r - z * z) / h) / trapezoid(layer(heights), heights) / (h * r)
    expected = 1 - np.exp(-opacity * trapezoid(taper * density, s, axis=0))
    assert expected.max() > 0.7
    np.testing.assert_allclose(seen, expected, atol=0.006)


@pytest.mark.parametrize("spin", [0, 0.9, -0.7])
def test_the_redshift_is_that_of_a_unit_four_velocity(spin):
    """In Boyer-Lindquist components, for gas on the cone at which the photon is."""
    a, r, mu, energy, l_z = spin, 11.0, 0.6, 1.0, 2.5
    sin2, sigma, delta = 1 - mu**2, r * r + (a * mu) ** 2, r * r - 2 * r + a * a
    omega = 1 / (r**1.5 + a)
    # Against Carter's observer, the orbit in the plane has this speed.
    speed = ((r * r + a * a) * omega - a) / ((1 - a * omega) * np.sqrt(delta))
    proper = speed / np.sqrt(1 - speed**2) * np.sqrt(sin2)
    u = np.sqrt(1 + proper**2) * np.array([r * r + a * a, a]) / np.sqrt(delta * sigma)
    u += proper * np.array([a * sin2, 1]) / np.sqrt(sigma * sin2)
    cross, around = -2 * a * r * sin2 / sigma, (r * r + a * a + 2 * a * a * r * sin2 / sigma) * sin2
    assert u @ [[2 * r / sigma - 1, cross], [cross, around]] @ u == pytest.approx(-1)
    found = redshift_at_height(
        Kerr(spin), Flow(), *np.array([energy, l_z, 1 / r, 0.3, mu])[:, None]
    )
    assert found == pytest.approx(1 / (energy * u[0] - l_z * u[1]))


@pytest.mark.parametrize(
    "view",
    [
        {"time": 30},
        {"camera_distance": 6, "inclination": 89.5, "spot": 10, "rotation": "cw"},
        pytest.param({"thickness": 0.005, "camera_distance": None}, marks=pytest.mark.slow),
        pytest.param(
            {"thickness": 0.4, "precision": "double", "step": 0.2}, marks=pytest.mark.slow
        ),
        pytest.param(
            {"camera_motion": "fall", "camera_distance": 0.8, "view_angle": 150},
            marks=pytest.mark.slow,
        ),
    ],
)
@pytest.mark.parametrize("backend", ["cpu", "cuda"], indirect=True)
def test_the_kernels_match_the_reference(backend, view):
    scene = BLAZE | view | {"res": (32, 18), "samples": 1}
    assert apart(light(scene, backend=backend), light(scene, backend="numpy")) < 5e-3


def test_smooth_gas_looks_the_same_from_above_and_below(backend):
    scene = BLAZE | {"turbulence": 0, "thickness": 0.1, "position_angle": 0, "backend": backend}
    above, below = (light(scene, inclination=i, res=(24, 14), samples=1) for i in (80, 100))
    assert apart(above, below[::-1]) < 1e-3


def test_gas_hides_gas_and_the_sky(cpu):
    """Edge-on, a flat disk shows the sky to its side. A thick one has gas there, and its far side
    lies behind its near one."""
    scene = {"opacity": 100, "r_out": 20, "inclination": 90, "fov": 40, "res": (41, 21)}
    flat, thick = (
        gpurt.render_stack([scene], "alpha", thickness=h, transparent_background=True)[0]
        for h in (0, 0.1)
    )
    assert flat[9, 5] == 0 and thick[9, 5] == 255
    # Opaque gas shows its surface, whose radius on the line to the hole is nearly the outer one.
    gas = {"disk": "power-law", "index": 2, "rotation": "static", "shading": "intensity"}
    middle = scene | gas | {"thickness": 0.1, "fov": 1, "res": 1, "samples": 1}
    assert light(middle, opacity=1e6)[0, 0, 0] == pytest.approx(
        light(middle, opacity=1e6, r_out=10)[0, 0, 0] / 4 * (0.95 / 0.9) ** 2, rel=0.05
    )


@pytest.mark.parametrize("distance", [5, 9, 24])
def test_a_camera_passes_through_the_plane_with_no_flash(cpu, distance):
    views = [{"inclination": i} for i in 90 + 0.02 * np.arange(-6, 7)]
    scene = BLAZE | {"camera_distance": distance, "res": (64, 36), "depth": 32, "samples": 2}
    frames = gpurt.render_stack(views, **scene).astype(float)
    steps = np.abs(np.diff(frames, axis=0)).sum(axis=(1, 2, 3))
    assert np.isfinite(frames).all()
    assert steps.max() < 1.5 * np.median(steps) < 0.15 * frames[6].sum()


@pytest.mark.parametrize("change", [{"time": 0.02}, {"camera_azimuth": 0.01}])
def test_a_film_does_not_sparkle(cpu, change):
    """Smooth change has second differences far below its first, where sparkle has larger ones."""
    views = [{name: n * step for name, step in change.items()} for n in range(3)]
    frames = gpurt.render_stack(views, **BLAZE, res=(320, 180), depth=16).astype(float)
    first, second = (np.sqrt(np.mean(np.diff(frames, n, axis=0) ** 2)) for n in (1, 2))
    assert second < 0.3 * first


def test_the_look_changes_smoothly_with_the_thickness(cpu):
    for edge in (0.002, 0.012):
        thinner, thicker = (BLAZE | {"thickness": edge * factor} for factor in (0.999, 1.001))
        assert {billowing(Scene(**each)) for each in (thinner, thicker)} & {0, 1}
        pictures = (light(each, res=(64, 36), samples=1) for each in (thinner, thicker))
        assert apart(*pictures) < 0.01


def test_smooth_gas_has_no_bands(cpu):
    scene = BLAZE | {"turbulence": 0, "thickness": 0.08, "res": (160, 90), "samples": 1}
    usual, fine = light(scene), light(scene, step=0.02)
    lit = fine > 0.02 * fine.max()
    assert np.percentile(np.abs(usual / np.where(lit, fine, 1) - 1)[lit], 99) < 0.02


def test_a_flux_is_converged_or_warned_of(cpu):
    scene = Scene(disk="page-thorne", opacity=3, thickness=0.1, inclination=80, r_out=10)

    def flux(**options):
        return gpurt.render(scene, res=12, **options).intensity.sum()

    assert not warnings_of(flux)
    assert flux() == pytest.approx(flux(step=0.01), rel=0.005)
    (warning,) = warnings_of(flux, step=0.3, turbulence=2)
    assert "thick disk is not converged" in warning


@pytest.mark.slow
def test_a_curve_agrees_with_the_frames(cpu):
    scene = Scene(disk="page-thorne", opacity=2, thickness=0.05, inclination=70, spot=20)
    curve = gpurt.light_curve(scene, [0, 30])
    frames = [gpurt.render(scene, time=time, res=24).intensity.sum() for time in (0, 30)]
    np.testing.assert_allclose(curve.flux, frames, rtol=0.005)


def test_what_it_cannot_do_is_said():
    scene = Scene(opacity=1, thickness=0.05)
    for change in ({"metric": "hayward"}, {"transparent": True}, {"polarization": "scattering"}):
        with pytest.raises(InputError, match="thickness"):
            scene.replace(**change)
        assert not Scene(preset="blaze", **change).thickness
    with pytest.raises(InputError, match=r"0\.001 or more"):
        Scene(disk="riaf", thickness=0)
    assert "without an opacity" in warnings_of(gpurt.render, thickness=0.1, res=8)[0]
    assert "flat disk" in warnings_of(gpurt.line_profile, scene, [0, 1, 2])[0]
    hits, flat = (gpurt.trace(each, [-5, 4], 1) for each in (scene, scene.replace(thickness=0)))
    assert (hits.shade() == flat.shade()).all()
