"""Our files in other people's programs. .ci/other-releases installs those, and runs this."""

import astropy.units as units
import numpy as np
import pytest
from scipy.optimize import least_squares

import gpurt
from gpurt import Scene


@pytest.mark.parametrize("unit", ["Jy/beam", "K"])
def test_casacore_reads_the_four_axes_and_the_beam(unit):
    images = pytest.importorskip("casacore.images")
    beam = {"blur": "24 uas", "blur_minor": "12 uas", "blur_angle": 30}
    scene = Scene(preset="m87-riaf", polarization="synchrotron", fov="200 uas", **beam)
    ours = gpurt.render(scene, res=32)
    image = images.image(
        str(ours.save("a.fits", fits_layout="radio", brightness_unit=unit, date=57854))
    )
    coordinates, info = image.coordinates(), image.info()
    assert (image.shape(), image.unit()) == ([4, 1, 32, 32], unit)
    assert sorted(coordinates.get_names()) == ["direction", "spectral", "stokes"]
    assert coordinates["stokes"].get_stokes() == ["I", "Q", "U", "V"]
    _, frequency, dec, ra = image.toworld([0, 0, 15.5, 15.5])
    assert frequency == 230e9
    to_degrees = units.Unit(coordinates["direction"].get_unit()[0].replace("'", "arcmin")).to("deg")
    assert [ra * to_degrees % 360, dec * to_degrees] == pytest.approx([scene.ra, scene.dec])
    assert info["coordinates"]["obsdate"]["m0"]["value"] == pytest.approx(57854)
    read = {
        k: v["value"] * units.Unit(v["unit"]) for k, v in info["imageinfo"]["restoringbeam"].items()
    }
    assert [read[k].to_value("uas") for k in ("major", "minor")] == pytest.approx([24, 12])
    assert read["positionangle"].to_value("deg") == pytest.approx(30)
    cube = image.getdata()[:, 0, ::-1]
    assert cube[1] / cube[0].sum() == pytest.approx(ours.q / ours.intensity.sum(), abs=1e-6)


@pytest.fixture
def read_table(monkeypatch, tmp_path_factory):
    """Gives a function of the energy and the parameters, in photons / cm² / s / keV."""
    monkeypatch.setenv("HOME", str(tmp_path_factory.getbasetemp()))  # where it keeps its models
    astromodels = pytest.importorskip("astromodels")

    def read(path, name):
        astromodels.XSPECTableModel(path).to_table_model(name, name, overwrite=True)
        model = astromodels.TemplateModel(name, log_interp=False)

        def photons(energy, **values):
            for key, value in values.items():
                model.parameters[key].value = value
            return model(energy)

        return photons

    return read


def test_astromodels_interpolates_a_line_and_fits_its_spin(read_table):
    scene, edges = Scene(disk="power-law", r_out=100), np.arange(16, 129) / 16
    vary = {"spin": {"start": 0, "stop": 0.96, "count": 25}, "inclination": np.arange(34, 47)}
    gpurt.table_model(scene, "line.fits", vary, edges)
    table, energy = read_table("line.fits", "line"), edges[1:] - 1 / 32

    def line(**values):
        return 16 * gpurt.line_profile(scene, edges, rest_energy=6.4, **values)

    node = {"spin": 0.48, "inclination": 38}
    assert table(energy, **node) == pytest.approx(line(**node), abs=1e-4 * line(**node).max())
    seen = line(spin=0.7, inclination=40.4)
    fit = least_squares(
        lambda p: np.cumsum(table(energy, spin=p[0], inclination=p[1]) - seen),
        [0.3, 37], bounds=([0, 34], [0.95, 46]),
    )  # fmt: skip
    assert fit.x == pytest.approx([0.7, 40.4], abs=0.01)


def test_astromodels_interpolates_a_continuum_and_fits_its_spin(read_table):
    scene = Scene(disk="page-thorne", mass=10, distance=2e3, r_out=1e4, inclination=50)
    scene, edges = scene.replace(returning_radiation=True), np.geomspace(0.3, 8, 601)
    vary = {"spin": np.linspace(0.4, 0.9, 21), "mdot": np.geomspace(1e-8, 2e-8, 11)}
    gpurt.table_model(scene, "disk.fits", vary, edges, model="spectrum")
    table, energy = read_table("disk.fits", "disk"), (edges[1:] + edges[:-1]) / 2

    def spectrum(**values):
        return gpurt.spectrum(scene, energy * units.keV, unit="photons", **values)

    node = {"spin": 0.65, "mdot": vary["mdot"][4]}
    assert table(energy, **node) == pytest.approx(spectrum(**node), rel=3e-3)
    seen = spectrum(spin=0.71, mdot=1.45e-8)
    fit = least_squares(
        lambda p: (table(energy, spin=p[0], mdot=p[1] * 1e-8) - seen) / np.sqrt(seen),
        [0.5, 1.2], bounds=([0.41, 1.01], [0.89, 1.99]),
    )  # fmt: skip
    assert fit.x == pytest.approx([0.71, 1.45], abs=0.003)
