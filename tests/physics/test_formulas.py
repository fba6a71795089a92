import numpy as np
import pytest
from scipy import integrate

import gpurt
from gpurt.physics import colour, constants, disks
from gpurt.physics.kerr import Kerr


def test_known_radii():
    assert gpurt.isco_radius([0, 1, -1, 0.9, -0.7, 0.998]) == pytest.approx(
        [3, 0.5, 4.5, 1.160442, 4.071483, 0.618486], abs=1e-6
    )
    assert gpurt.isco_radius(1e-7) == pytest.approx(3 - 1e-7 * np.sqrt(8 / 3), abs=1e-13)
    assert gpurt.horizon_radius([0, 0.6, -1]) == pytest.approx([1, 0.9, 0.5])
    with pytest.raises(ValueError, match=r"spin = 1\.5"):
        gpurt.isco_radius(1.5)


@pytest.mark.parametrize(("a", "inclination"), [(0.9, 75), (-0.6, 30), (0.9999, 90)])
def test_critical_curve_is_bardeens(a, inclination):
    r, theta = np.linspace(1.001, 4, 4000), np.radians(inclination)
    momentum = (r * r * (3 - r) - a * a * (r + 1)) / (a * (r - 1))
    carter = r**3 * (4 * a * a - r * (r - 3) ** 2) / (a * (r - 1)) ** 2
    y2 = carter + (a * np.cos(theta)) ** 2 - (momentum / np.tan(theta)) ** 2
    x, y = -momentum[y2 > 0] / np.sin(theta) / 2, np.sqrt(y2[y2 > 0]) / 2
    ours = gpurt.critical_curve(a, inclination, 20001)
    radius = np.interp(np.arctan2(y, x), np.linspace(0, 2 * np.pi, 20001), np.hypot(*ours))
    assert radius == pytest.approx(np.hypot(x, y), abs=1e-6)


def test_critical_curve_without_spin_is_a_circle():
    assert np.hypot(*gpurt.critical_curve(0, 0)) == pytest.approx(1.5 * np.sqrt(3))


@pytest.mark.parametrize("spin", [0, 1e-9, 0.5, 0.998, -0.9, 0.9999])
def test_page_thorne_radiates_the_binding_energy(spin):
    isco = float(gpurt.isco_radius(spin))

    def power(log_r):
        r = np.exp(log_r)
        return (
            4
            * np.pi
            * (2 * r) ** 2
            * disks.page_thorne_flux(r, spin)
            * Kerr(spin).circular_orbit(r)[0]
        )

    total = integrate.quad(power, np.log(isco), 30, limit=300)[0]
    assert total == pytest.approx(1 - np.sqrt(1 - 1 / (3 * isco)), rel=1e-6)


def test_page_thorne_peaks_where_luminet_says():
    r = np.linspace(3, 8, 5001)
    flux = disks.page_thorne_flux(r, 0)
    assert 2 * r[flux.argmax()] == pytest.approx(9.55, abs=0.01)
    assert flux.max() / (3 / (8 * np.pi)) == pytest.approx(1.146e-4, rel=1e-3)


def test_shakura_sunyaev_peaks_near_5100_k_and_cools_outwards():
    temperature = disks.shakura_sunyaev(np.array([3, 4.32, 1e6, 1.6e7]), 3, 6.5e9, 3e-5, 0.1)
    assert temperature[:2] == pytest.approx([0, 5100], abs=100)
    assert temperature[2] / temperature[3] == pytest.approx(8, rel=1e-3)


def test_limb_darkening_keeps_the_flux():
    cosine = np.linspace(0, 1, 1001)
    assert integrate.trapezoid(2 * cosine * disks.limb_darkening(cosine), cosine) == pytest.approx(
        1, abs=1e-3
    )


def test_planck_against_astropy():
    from astropy import units
    from astropy.modeling.models import BlackBody

    hertz = np.geomspace(1e9, 1e16, 8)
    assert np.exp(colour.log_planck(hertz, 5000)) == pytest.approx(
        BlackBody(5000 * units.K)(hertz * units.Hz).value, rel=1e-9
    )
    assert pytest.approx(units.pc.to("cm")) == constants.PARSEC


def test_colours_of_black_bodies():
    """Illuminant A is (255, 178, 99) in sRGB, and 6500 K all but white."""
    rgb, _ = colour.blackbody(np.array([2856.0, 6500.0]))
    codes = 255 * colour.linear_to_srgb(rgb / rgb.max(axis=0)).T
    assert codes == pytest.approx(np.array([[255, 178, 99], [255, 249, 253]]), abs=3)
    helland = 255 * colour.helland(np.array([10, 3000, 6600, 1e6])).T
    assert helland == pytest.approx(
        np.array([[255, 68, 0], [255, 177, 110], [255] * 3, [152, 186, 255]]), abs=0.6
    )
