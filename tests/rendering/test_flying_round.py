"""The camera's azimuth, and the stars beside the shadow and on the Einstein ring."""

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

import gpurt
from gpurt import Scene

from support import most_apart, slow_on_numpy

STARS = {"disk": "none", "sky": "stars", "camera_distance": 10, "sky_exposure": 1}
PIXEL = 20 * np.tan(np.radians(35)) / 1280  # in R_S, of a picture 70° and 1280 pixels wide


def part_of_stars(backend, column, row, side, **more):
    center = (column + 0.5 - 640) * PIXEL, (359.5 - row) * PIXEL
    view = STARS | {"center": center, "fov": side * PIXEL} | more
    return gpurt.render_stack([view], res=side, depth=32, backend=backend)[0].mean(axis=2)


@pytest.mark.parametrize("more", [{}, {"spin": 0.8, "rotation": "cw"}])
def test_face_on_flying_round_only_rolls_the_picture(backend, more):
    """Gas, spot and sky all turn, and by the same angle."""
    scene = Scene(inclination=0, turbulence=1, spot=9, sky="grid", fov=20, **more)
    before, after = (
        gpurt.render(scene, camera_azimuth=angle, res=24, samples=2, backend=backend).rgb
        for angle in (0, 90)
    )
    assert most_apart(after, np.rot90(before, -1)) <= 2 < 50 < most_apart(after, before)


@slow_on_numpy
def test_the_camera_is_measured_as_a_spot_is(backend):
    scene = Scene(spin=0.5, spot=30, r_out=7, max_order=1)
    moved = scene.replace(spot_azimuth=70, camera_azimuth=70)
    first, second = (gpurt.render(each, res=24, backend=backend).rgb for each in (scene, moved))
    assert most_apart(first, second) <= 1
    here, there = (gpurt.trace(each, [5, -4], 0.5, backend=backend) for each in (scene, moved))
    assert there.azimuth == pytest.approx((here.azimuth + np.radians(70)) % (2 * np.pi))
    assert most_apart(here.shade(), there.shade()) <= 1
    curves = [gpurt.light_curve(each, [0, 20], backend=backend).flux for each in (scene, moved)]
    assert curves[1] / curves[0] == pytest.approx(1, rel=1e-4)


def test_from_the_right_the_left_of_the_map_lies_ahead():
    Image.fromarray(np.uint8([[255] * 4 + [0] * 4] * 4)).save("west.png")
    view = {"disk": "none", "sky": "west.png", "camera_distance": 1e4, "view_angle": 20, "res": 4}
    assert gpurt.render(camera_azimuth=90, **view).rgb[0, 0, 0] == 255
    assert gpurt.render(camera_azimuth=-90, **view).rgb[0, 0, 0] == 0


@slow_on_numpy
def test_the_sky_goes_on_up_to_the_shadow(backend):
    """Along the edge the light varies as in a picture of four times the size, and is not flat."""
    patch = part_of_stars(backend, 790, 170, 64)
    view = STARS | {"center": (150.5 * PIXEL, 189.5 * PIXEL), "fov": 64 * PIXEL}
    finer = gpurt.render_stack([view], res=256, depth=32)[0].mean(axis=2)
    finer = finer.reshape(64, 4, 64, 4).mean(axis=(1, 3))
    from_shadow = ndimage.distance_transform_edt(ndimage.maximum_filter(finer, 3) > 0)
    collar = (from_shadow > 4) & (from_shadow < 16)
    smooth, smooth_finer = (ndimage.gaussian_filter(each, 1.2)[collar] for each in (patch, finer))
    assert np.corrcoef(smooth, smooth_finer)[0, 1] > 0.9
    assert smooth.mean() == pytest.approx(smooth_finer.mean(), rel=0.05)


@pytest.mark.parametrize("place", [(118, 431), (1156, 289)])
def test_a_star_on_the_einstein_ring_is_round(cpu, place):
    picture = gpurt.render(**STARS, view_angle=70, res=(1280, 720), backend=cpu).rgb
    column, row = place
    rows, columns = np.nonzero(picture[row - 12 : row + 13, column - 12 : column + 13, 1] > 128)
    offsets = columns - columns.mean() + 1j * (rows - rows.mean())
    size = np.mean(abs(offsets) ** 2) ** 0.5
    assert rows.size > 40
    assert max(abs(np.mean((offsets / size) ** k)) for k in (2, 3)) < 0.1


@pytest.mark.parametrize("more", [{}, {"spin": 0.9, "rotation": "cw"}])
def test_every_backend_lenses_the_stars_alike(cuda, more):
    for place in ((118, 431), (872, 360)):
        plain = part_of_stars("numpy", *place, 20, **more)
        for backend in ("cpu", cuda):
            found = part_of_stars(backend, *place, 20, **more)
            assert abs(found - plain).sum() <= 0.03 * plain.sum()
