"""A spot that shines by itself, against a plain sum over `trace`'s crossings."""

import numpy as np
import pytest

import gpurt
from gpurt import InputError, Scene
from gpurt.scene.groups.hole import uas_per_rs

from support import centres, slow_on_numpy, warnings_of

ALONE = {"disk": "none", "frequency": 2e11, "spot_flux": 1, "spot_radius": 5, "spot_width": 0.7}


def orbit(scene, count):
    return np.arange(count) * np.pi * ((2 * scene.spot_radius) ** 1.5 + scene.spin) / count


def plain_sum(scene, times, opaque=None):
    """By time, the flux and its moments in x and y, in any unit. `opaque` has a disk's edges."""
    plane = Scene(disk="power-law", r_in="horizon", r_out=20, spin=scene.spin)
    plane = plane.replace(inclination=scene.inclination, transparent=True)
    x, y = centres(400, 400, 20)
    visible, sums = np.ones(x.shape, bool), np.zeros((len(times), 3))
    rate = 2 / ((2 * scene.spot_radius) ** 1.5 + scene.spin)
    for order in range(scene.max_order + 1):
        hits = gpurt.trace(plane, x, y, order=order)
        met = visible & (hits.order == order)
        place, g = (hits.radius * np.exp(1j * hits.azimuth))[met], hits.redshift[met]
        for row, time in zip(sums, times, strict=True):
            emitted = time - hits.delay[met]
            away = abs(place - scene.spot_radius * np.exp(1j * rate * emitted)) / scene.spot_width
            age, light = emitted - scene.spot_peak, g**3 * np.exp(-(away**2) / 2)
            if scene.spot_rise:
                fading = np.where(age < 0, (age / scene.spot_rise) ** 2 / 2, age / scene.spot_decay)
                light *= np.exp(-fading)
            row += light.sum(), light @ x[met], light @ y[met]
        if opaque:
            visible &= ~((hits.radius > opaque[0]) & (hits.radius < opaque[1]))
    return sums


def test_the_curve_with_a_rise_and_a_decay(backend):
    lasting = Scene(**ALONE, spin=0.7, inclination=65, max_order=1)
    fading = lasting.replace(spot_peak=40, spot_rise=15, spot_decay=30)
    times = orbit(lasting, 24)
    mean = plain_sum(lasting, times)[:, 0].mean()
    flux, x, y = plain_sum(fading, times).T
    curve = gpurt.light_curve(fading, times, backend=backend)
    assert curve.unit == "Jy"
    assert curve.flux == pytest.approx(flux / mean, abs=3e-3)
    assert np.hypot(curve.x - x / flux, curve.y - y / flux)[flux > 0.05 * mean].max() < 0.03


def test_an_opaque_disk_hides_its_later_images():
    """The spot straddles the disk's outer edge."""
    scene = Scene(
        **ALONE | {"disk": "power-law"}, r_out=5, total_flux=2, inclination=80, max_order=1
    )
    times = orbit(scene, 24)
    hidden, whole = (plain_sum(scene, times, edges)[:, 0] for edges in ((3, 5), None))
    assert abs(hidden / hidden.mean() - whole / whole.mean()).max() > 0.05
    assert gpurt.light_curve(scene, times).flux - 2 == pytest.approx(
        hidden / hidden.mean(), abs=0.01
    )


@pytest.mark.parametrize("radius", ["6M", "9M", "30M"])
@pytest.mark.parametrize("width", ["0.3M", "2M"])
def test_its_mean_flux_is_added_wherever_it_is(radius, width):
    scene = Scene(preset="sgra", spot_flux="500 mJy", spot_radius=radius, spot_width=width)
    assert gpurt.light_curve(scene, orbit(scene, 64)).flux.mean() == pytest.approx(2.9, rel=2e-4)


def test_a_wide_spots_centroid_is_not_drawn_in_by_the_disk():
    scene = Scene(preset="sgra", inclination=0, spot_flux=1e6, spot_radius="9M", spot_width="1.5M")
    curve = gpurt.light_curve(scene, orbit(scene, 8))
    flux, x, y = plain_sum(scene.replace(max_order=1), [0]).T
    assert np.hypot(curve.x, curve.y) == pytest.approx(np.hypot(x, y)[0] / flux[0], rel=3e-3)
    assert 45 < np.hypot(curve.x, curve.y)[0] * uas_per_rs(scene) < 52


SCENES = {
    "alone": {"spot_rise": 20, "spot_decay": 20, "spot_peak": 30},
    "outside an opaque disk": {"disk": "power-law", "r_out": 4, "total_flux": 3},
    "inside a thermal disk": {
        "disk": "page-thorne", "r_in": 6, "r_out": 9, "frequency": 1e14, "spot_flux": 1e-4,
    },
    "on a disk too cold to shine": {"disk": "page-thorne", "r_out": 7, "frequency": 1e19},
    "with a spot and an opacity": {"disk": "ring", "total_flux": 1, "spot": 5, "opacity": 1},
    "polarised": {"polarization": "synchrotron", "spectral_index": 1, "keplerian": 0.8},
}  # fmt: skip


@pytest.mark.parametrize(
    ("backend", "name"),
    [
        *(("cpu", name) for name in SCENES),
        *(
            pytest.param(backend, name, marks=pytest.mark.slow)
            for backend in ("numpy", "cuda")
            for name in ("outside an opaque disk", "with a spot and an opacity")
        ),
    ],
    indirect=["backend"],
)
def test_frames_have_the_curves_flux(backend, name):
    scene = Scene(**ALONE | {"inclination": 70, "spin": 0.5} | SCENES[name])
    curve = gpurt.light_curve(scene, [25, 70], backend=backend)
    for k, time in enumerate(curve.time):
        image = gpurt.render(scene, time=time, res=16, backend=backend)
        assert image.unit == "Jy"
        assert image.intensity.sum() == pytest.approx(curve.flux[k], rel=5e-3)
        if curve.q is not None:
            assert image.q.sum() == pytest.approx(curve.q[k], abs=5e-3 * curve.flux[k])


@pytest.mark.parametrize("more", [{"turbulence": 1e-6}, {"camera_distance": 1e5}], ids=str)
def test_a_sampled_curve_is_the_same(cpu, more):
    scene = Scene(**ALONE | {"disk": "power-law"}, r_out=4, total_flux=1, spot_decay=50)
    times = [10, 45, 80]
    sampled = gpurt.light_curve(scene, times, **more).flux
    assert sampled == pytest.approx(gpurt.light_curve(scene, times).flux, rel=5e-3)


def test_many_times_are_interpolated_as_well():
    scene = Scene(**ALONE, inclination=50, spot_rise=10, spot_decay=25)
    times = np.linspace(-60, 200, 2601)
    few = gpurt.light_curve(scene, times[::100]).flux
    assert gpurt.light_curve(scene, times).flux[::100] == pytest.approx(few, abs=1e-4 * few.max())


CURVES = {
    "flare": ALONE | {"spot_rise": 30, "spot_decay": 40, "spot_peak": 20},
    "polarised flare": ALONE | {"preset": "sgra", "disk": "ring", "polarization": "synchrotron"},
    "spot": {"disk": "page-thorne", "r_out": 8, "frequency": 2e14, "spot": 20, "spot_radius": 5},
    "spot in thin gas": {"disk": "ring", "opacity": 1, "limb_law": "laor", "spot": 9},
}


@pytest.mark.parametrize("name", CURVES)
def test_the_slopes_are_right_at_scipys_default_step(cpu, name):
    at = {"spin": 0.31, "inclination": 47.0, "spot_radius": 4.7, "spot_azimuth": 13.0}
    at |= {"spot_flux": 1.3, "spot_width": 0.61} if "flare" in name else {"spot": 17.0}

    def curve(option, step):
        options = CURVES[name] | at | {option: at[option] + step}
        found = gpurt.light_curve(Scene(**options), np.linspace(0, 90, 12))
        return np.hstack(
            [found.flux / found.flux.size, found.x * 0 if found.q is None else found.q]
        )

    for option, value in at.items():
        small, large = np.array([1.5e-8, 1e-5]) * max(value, 1)
        fine = (curve(option, small) - curve(option, 0)) / small
        coarse = (curve(option, large) - curve(option, -large)) / (2 * large)
        assert np.linalg.norm(fine - coarse) < 3e-3 * np.linalg.norm(coarse), option


@slow_on_numpy
def test_a_picture_shows_it_beside_the_disk(backend):
    view = {"res": 64, "fov": 24, "inclination": 0, "depth": 32, "max_order": 0, "backend": backend}
    scene = Scene(disk="power-law", r_out=5, spot_flux=0.25, spot_radius=9, spot_width=0.4)
    distance = np.hypot(*centres(64, 64, 24))
    for shading in ("intensity", "blackbody"):
        light = gpurt.render_stack([scene], shading=shading, **view)[0].max(axis=2)
        assert light[(distance > 5.9) & (distance < 7.3)].max() == 0
        assert 0.3 < light.max() / (1 if shading == "intensity" else 4.5) < 3
        if shading == "intensity":
            assert light[distance > 7].sum() / light[distance < 7].sum() == pytest.approx(
                0.25, 0.01
            )
    plain = scene.replace(spot_flux=None)
    orders = [gpurt.render_stack([each], shading="order", **view) for each in (scene, plain)]
    assert abs(orders[0] - orders[1]).mean() < 1e-3
    radii = [gpurt.render(each, res=16, fov=24, backend=backend).radius for each in (scene, plain)]
    np.testing.assert_allclose(*radii, rtol=1e-4)


def test_a_flare_that_has_not_risen_yet():
    scene = Scene(**ALONE, spot_rise=5, spot_peak=1000)
    curve = gpurt.light_curve(scene, [0])
    assert curve.flux == 0
    assert np.isnan(curve.x)
    assert not warnings_of(lambda: np.testing.assert_equal(gpurt.render(scene, res=8).intensity, 0))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"disk": "riaf"}, "needs a thin disk"),
        ({"disk": "ring", "opacity": 1, "thickness": 0.1}, "needs a flat disk"),
        ({"disk": "ring", "spot_flux": "1 Jy"}, "give total_flux too"),
        ({"frequency": None, "spot_flux": "1 Jy"}, "must be in Jy when"),
        ({"spot_radius": 1.2}, "no orbit lies within"),
        ({"spot_flux": -1}, "a positive flux"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        Scene(**ALONE | options)


def test_a_flux_of_zero_and_a_presets_thickness():
    assert not Scene(spot_flux=0).spot_flux
    assert not Scene(preset="blaze", spot_flux=1).thickness


def test_a_disk_in_the_wien_tail_warns_unless_the_flare_outshines_it():
    disk = Scene(disk="power-law", peak_temperature=1e6, r_out=15, mass=10, distance=2000)
    disk = disk.replace(frequency=3e17, turbulence=2, spot_radius=6)
    faint, bright = (
        warnings_of(gpurt.light_curve, disk.replace(spot_flux=flux), [0]) for flux in (1e-15, 1e9)
    )
    assert any("hottest eddies" in text for text in faint)
    assert not bright


@pytest.mark.parametrize("kind", ["rgb", "intensity"])
def test_the_options_of_a_disk_leave_a_lone_flare_as_it_is(backend, kind):
    alone = Scene(**ALONE | {"spot_radius": None, "inclination": 30})
    idle = {"r_in": 2, "r_out": 30, "spot": 9, "turbulence": 1, "opacity": 1, "transparent": True}
    with pytest.warns(gpurt.GpurtWarning, match="does nothing"):
        plain, other = gpurt.render_stack([alone, alone.replace(**idle)], kind, res=12, samples=2)
    assert plain.any()
    assert np.array_equal(plain, other)
