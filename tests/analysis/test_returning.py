"""Returning radiation. Fluxes are in Ṁc² / (GM/c²)², and luminosities in Ṁc²."""

import numpy as np
import pandas as pd
import pytest

import gpurt
from gpurt import InputError, Scene
from gpurt.compile.returning import returning_radiation
from gpurt.physics.constants import PARSEC, SOLAR_MASS, YEAR, C
from gpurt.physics.kerr import Kerr

from support import DATA, slow_on_numpy, warnings_of

FLUXES, TOTALS = (
    pd.read_csv(DATA / name).query("gap == 'empty'")
    for name in ("returning.csv", "returning-totals.csv")
)
DISK = Scene(disk="page-thorne", returning_radiation=True, r_out=500)


@slow_on_numpy
@pytest.mark.parametrize("spin", FLUXES.spin.unique().tolist())
def test_the_flux_that_leaves_each_radius(backend, spin):
    rows, hole = FLUXES[FLUXES.spin == spin], Kerr(spin)
    radius = rows.radius.to_numpy()
    added = returning_radiation(hole, hole.isco, 500, None, backend).added_flux(radius)
    assert hole.page_thorne_flux(radius) + added == pytest.approx(
        rows.flux_out.to_numpy(), rel=2e-3
    )


def luminosity(scene):
    """At infinity, from the bolometric flux at every inclination."""
    nodes, weights = np.polynomial.legendre.leggauss(16)
    cosines, weights = ((nodes + 1) / 2) ** 2, weights * (nodes + 1) / 2
    with pytest.warns(gpurt.GpurtWarning, match="curve is flat"):
        fluxes = [
            gpurt.light_curve(scene, 0, inclination=angle, max_order=8).flux
            for angle in np.degrees(np.arccos(cosines))
        ]
    accreted = scene.mdot * SOLAR_MASS / YEAR * C**2
    return 4 * np.pi * (scene.distance * PARSEC) ** 2 * (weights @ fluxes) / accreted


@pytest.mark.parametrize("row", TOTALS.to_dict("records"), ids=TOTALS.spin)
def test_energy_is_conserved(cpu, row):
    """What reaches infinity is what the reference gives, whose own balance is good to 3e-5."""
    scene = DISK.replace(spin=row["spin"])
    assert luminosity(scene) == pytest.approx(row["luminosity_at_infinity"], rel=5e-4)


@pytest.mark.parametrize(
    "options",
    [{"limb_law": "laor"}, {"metric": "reissner-nordstrom", "metric_parameter": 0.9}],
    ids=str,
)
def test_all_the_light_of_a_far_ring_gets_out(cpu, options):
    """The hole takes 1e-4 of it, while it adds 1e-3 that returns. Near the hole it is less exact,
    but a sum without returning light lacks ten times as much."""
    scene = DISK.replace(r_in=12, r_out=300, **options)
    hole = gpurt.scene.groups.hole.hole_of(scene)
    r = np.geomspace(12, 300, 4001)
    energy = np.array([hole.circular_orbit(each)[0] for each in r])
    made = 16 * np.pi * hole.page_thorne_flux(r) * energy * r * r
    made = (made[1:] + made[:-1]) / 2 @ np.diff(np.log(r))
    without = 1 - luminosity(scene.replace(returning_radiation=False)) / made
    assert abs(1 - luminosity(scene) / made) < without / 5


def test_pictures_and_layers_have_it(backend):
    scene = DISK.replace(spin=0.998, r_out=20, inclination=0, mass=10, mdot=1e-9, distance=1e3)
    images = [
        gpurt.render(scene, returning_radiation=on, res=32, fov=6, backend=backend) for on in (1, 0)
    ]
    radius, hole = images[0].radius.astype(float), Kerr(0.998)
    added = returning_radiation(hole, hole.isco, 20, None).added_flux(radius[radius > 0.7])
    ratio = (images[0].temperature / images[1].temperature)[radius > 0.7] ** 4
    assert ratio == pytest.approx(1 + added / hole.page_thorne_flux(radius[radius > 0.7]), 1e-4)
    assert ratio.min() > 1.1
    assert (images[0].rgb != images[1].rgb).any()


def test_a_spectrum_is_smooth_in_the_spin(cpu):
    def spectrum(step):
        return np.log(gpurt.spectrum(DISK.replace(spin=0.91 + step), [3e13, 1e14, 5e14]))

    coarse = (spectrum(1e-4) - spectrum(-1e-4)) / 2e-4
    assert (spectrum(1.5e-8) - spectrum(0)) / 1.5e-8 == pytest.approx(coarse, rel=3e-3)


def test_what_cannot_have_it():
    with pytest.raises(InputError, match="absorbs no light"):
        DISK.replace(transparent=True)
    said = warnings_of(gpurt.render, Scene(returning_radiation=True), res=8)
    assert said == ["returning_radiation does nothing without disk = page-thorne"]
