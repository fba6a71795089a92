"""`Backend.trace`: rays that start from their own states, and the fields that it is asked for."""

import numpy as np
import pytest

import gpurt
from gpurt import Scene
from gpurt.backends import get_backend
from gpurt.compile.geometry import geometry_of
from gpurt.physics.camera import RayState
from gpurt.physics.hit_record import BASIC_FIELDS, POLARIZATION_FIELDS

from support import centres


def test_rays_from_different_radii_in_one_call(backend):
    scenes = [Scene(spin=0.7, inclination=60, r_out=30, camera_distance=d) for d in (4, 9, 25)]
    x, y = (values.ravel() for values in centres(6, 6, 12))
    geometries = [geometry_of(scene, "double", None) for scene in scenes]
    states = RayState(*np.hstack([geometry.camera.rays(x, y)[0] for geometry in geometries]))
    found = get_backend(backend).trace(geometries[0], states, BASIC_FIELDS)
    expected = [gpurt.trace(scene, x, y, backend="numpy") for scene in scenes]
    assert (found.order >= 0).sum() > 40
    for name in BASIC_FIELDS:
        each = np.concatenate([getattr(hits, name) for hits in expected])
        assert getattr(found, name) == pytest.approx(each, abs=1e-8, nan_ok=True)


def test_a_ray_on_the_photon_sphere(backend):
    """From the axis it meets the plane after a quarter turn. Each half turn takes π √27 M."""
    scene = Scene(inclination=0, rotation="static")
    geometry = geometry_of(scene, "double", None, unbounded=True)
    state = RayState(*np.array([[27**0.5], [0], [1], [1 / 3], [0]]).repeat(2, axis=1))
    fields = (*BASIC_FIELDS, "delay")
    hits = get_backend(backend).trace(geometry, state, fields, min_order=np.array([0, 1]))
    assert hits.order.tolist() == [0, 1]
    assert hits.radius == pytest.approx(1.5, abs=1e-9)
    assert hits.redshift == pytest.approx(3**-0.5, abs=1e-9)
    assert hits.azimuth == pytest.approx([np.pi / 2, 3 * np.pi / 2], abs=1e-9)
    assert np.diff(hits.delay) == pytest.approx(np.pi * 27**0.5 / 2, abs=1e-8)


@pytest.mark.parametrize(
    "hole", [{}, {"spin": 0.9}, {"metric": "bardeen", "metric_parameter": 0.5}]
)
@pytest.mark.slow
def test_a_field_does_not_depend_on_which_others_are_asked_for(backend, hole):
    geometry = geometry_of(Scene(**hole, inclination=70), "double", None)
    trace, points = get_backend(backend).trace, tuple(v.ravel() for v in centres(9, 9, 16))
    whole = trace(geometry, points, (*BASIC_FIELDS, "delay", "du", *POLARIZATION_FIELDS[:3]))
    assert 10 < (whole.order >= 0).sum() < 70
    for fields in (["du", "order"], ["azimuth"], ["delay"], POLARIZATION_FIELDS):
        part = trace(geometry, points, fields)
        for name in fields:
            assert getattr(part, name) == pytest.approx(getattr(whole, name), abs=1e-7, nan_ok=True)
