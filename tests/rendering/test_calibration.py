import json

import numpy as np
import pytest
from astropy import constants, units
from scipy import ndimage

import gpurt
from gpurt import Scene

from support import DATA, centres, most_apart, slow_on_numpy

CASES = json.loads((DATA / "flux.json").read_text())


@slow_on_numpy
@pytest.mark.parametrize("case", CASES, ids=lambda case: str(case["inclination"]))
def test_flux_of_each_order(backend, case):
    scene = Scene(disk="page-thorne", inclination=case["inclination"], fov=16)
    image = gpurt.render(scene, res=256, shading="intensity", backend=backend)
    unit = (
        scene.mdot * units.Msun / units.yr * constants.c**2 / (scene.distance * units.pc) ** 2
    ).to_value("erg / (s cm2)")
    for order, allowed in enumerate((0.002, 0.005, 0.02)):
        assert image.layer(f"n{order}").sum() / unit == pytest.approx(
            case["flux_by_order"][order], rel=allowed
        )
    assert image.unit == "erg/s/cm2"


def test_the_ehts_thin_disk(backend):
    scene = Scene(
        spin=0.99,
        mass=10,
        mdot="1.39907e17 g/s",
        disk="page-thorne",
        r_out="100M",
        color_correction=1.8,
        limb_darkening=True,
        inclination=75,
        fov="40M",
        distance="0.05 pc",
        frequency=2.417989e17,
    )
    with pytest.warns(gpurt.GpurtWarning, match="cuts off the disk"):
        flux = gpurt.render(scene, res=80, samples=1, backend=backend).intensity.sum()
    assert flux == pytest.approx(6.845e6, rel=0.003)


@pytest.mark.parametrize(("frequency", "power"), [(None, 4), (230e9, 3)])
def test_a_profile_with_no_temperature(backend, frequency, power):
    scene = Scene(disk="power-law", index=2, r_in=1.5, fov=16, total_flux=0.6, frequency=frequency)
    image = gpurt.render(scene, res=50, samples=1, backend=backend)
    hits = gpurt.trace(scene, *centres(50, 50, 16))
    expected = np.nan_to_num(hits.redshift**power / hits.radius**2)
    assert image.intensity == pytest.approx(0.6 * expected / expected.sum(), rel=1e-3)
    assert image.radius == pytest.approx(hits.radius, rel=1e-3, nan_ok=True)
    assert np.isnan(image.temperature).all()


def test_no_light_cannot_be_scaled_to_a_total_flux(cli):
    status, _, error = cli("render --total-flux 1 --center 500,0 --fov 1 --res 4 -o dark.npz")
    assert status == 1 and "cannot scale to total_flux = 1: no light is in view" in error
    cold = Scene(total_flux=1, frequency=1e22)
    with pytest.raises(gpurt.GpurtError, match="cannot scale to total_flux"):
        gpurt.spectrum(cold, [1e14])


@slow_on_numpy
@pytest.mark.filterwarnings("ignore:the flux of n. is not converged")
def test_transparent_adds_up_the_orders(backend):
    opaque, clear = (
        gpurt.render(res=48, transparent=flag, backend=backend) for flag in (False, True)
    )
    assert sum(clear.layer(f"n{order}") for order in range(5)) == pytest.approx(
        clear.intensity, rel=1e-4
    )
    assert clear.layer("n0").sum() == pytest.approx(opaque.layer("n0").sum(), rel=2e-3, abs=0)

    # Behind the direct image, the next one is what a ray would hit if that part were cut away.
    x, y = centres(96, 96, 16)
    centred = gpurt.render(
        res=96, transparent=True, samples=1, disk="ring", total_flux=1, backend=backend
    )
    scene = centred.scene.replace(transparent=False)
    behind = (centred.layer("n0") > 0) & (centred.layer("n1") > 0)
    assert behind.sum() > 5
    ratios = []
    for row, column in np.argwhere(behind):
        first = gpurt.trace(scene, x[row, column], y[row, column])
        for edges in ({"r_in": first.radius + 1e-3}, {"r_out": first.radius - 1e-3}):
            hit = gpurt.trace(scene.replace(**edges), x[row, column], y[row, column])
            if hit.order == 1:
                emitted = hit.redshift**4 * np.exp(-2 * (hit.radius - 4.5) ** 2)
                ratios.append(centred.layer("n1")[row, column] / emitted)
    assert ratios == pytest.approx([ratios[0]] * behind.sum(), rel=2e-3)


@pytest.mark.parametrize("sigma", [1.5, 19])
@slow_on_numpy
def test_blur_is_a_gaussian_in_linear_light(backend, sigma):
    view = {"res": "200x180", "fov": 40, "backend": backend}
    sharp, blurred = (gpurt.render(blur=s * 0.2 * 2.35482, **view).intensity for s in (0, sigma))
    assert (
        most_apart(blurred, ndimage.gaussian_filter(sharp, sigma, mode="constant"))
        < 3e-3 * blurred.max()
    )


def test_a_near_camera_far_away_gives_the_flux_of_that_distance():
    far = gpurt.render(res=64, fov=16).intensity.sum()
    near = gpurt.render(res=64, fov=16, camera_distance=1e5).intensity.sum()
    assert near / far == pytest.approx(
        (16.8e6 * units.pc / (2e5 * constants.G * 6.5e9 * units.Msun / constants.c**2)).to_value("")
        ** 2,
        rel=1e-3,
    )


@pytest.mark.filterwarnings("ignore:the disk ends at 7 R_S, but its table goes on")
def test_profiles_from_tables_and_functions(tmp_path):
    view = {"res": 40, "total_flux": 1}
    built_in = gpurt.render(disk="power-law", **view).intensity
    rows = [f"{2 * r:.4f};{r**-3:.6e}".replace(".", ",") for r in np.linspace(8, 2, 601)]
    (tmp_path / "disk.csv").write_text(
        "My disk\r\n\r\nRadius (M);EMISSIVITY\r\n" + "\r\n".join(rows), "utf-16"
    )
    for disk in ("disk.csv", lambda r: r**-3, lambda r: max(r, 0) ** -3):
        assert gpurt.render(disk=disk, **view).intensity == pytest.approx(built_in, rel=1e-3)

    warm = gpurt.render(disk=lambda r: 9000 / r * units.K, res=40)
    assert warm.temperature == pytest.approx(9000 / warm.radius, rel=1e-5, nan_ok=True)
    warm.save("warm.png")
    assert (gpurt.render(gpurt.load_scene("warm.png"), res=40).rgb == warm.rgb).all()
    with pytest.raises(gpurt.InputError, match="table, 2 to 8"):
        Scene(disk="disk.csv", r_out=9)
