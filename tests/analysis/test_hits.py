import numpy as np
import pytest

import gpurt
from gpurt import Fate, Hits, Scene

from support import centres, most_apart


def test_shapes_broadcast(backend):
    hits = gpurt.trace(Scene(), np.array([[0], [5], [20]]), [0, 1], backend=backend)
    assert hits.fate.tolist() == [[Fate.CAPTURED] * 2, [Fate.DISK] * 2, [Fate.ESCAPED] * 2]
    assert np.isnan(hits.escape_angle[:2]).all()
    single = gpurt.trace(Scene(), 5, 1, backend=backend)
    assert (single.radius.shape, single.radius, single.fate) == ((), hits.radius[1, 1], Fate.DISK)
    assert gpurt.trace(Scene(), [], [], backend=backend).fate.shape == (0,)


@pytest.mark.parametrize(("x", "y"), [(np.nan, 0), (0, np.inf), ([1, 2], [1, 2, 3])])
def test_bad_points(x, y):
    with pytest.raises(gpurt.InputError):
        gpurt.trace(Scene(), x, y)


def test_saved_hits_shade_as_a_render_does(monkeypatch):
    scene = Scene(spin=0.5, fov=16, limb_darkening=True)
    hits = gpurt.trace(scene, *centres(60, 40, 16))
    hits.save("hits.npz")
    looks = [{}, {"shading": "paper", "alpha": 1}, {"shading": "order"}, {"shading": "intensity"}]
    rendered = [gpurt.render(scene, res=(60, 40), samples=1, **look).rgb for look in looks]

    monkeypatch.setattr("gpurt.analysis.hits.get_backend", None)
    loaded = Hits.load("hits.npz")
    assert loaded.scene == scene
    for name in ("x", "order", "radius", "azimuth", "redshift", "fate", "escape_angle"):
        np.testing.assert_array_equal(getattr(loaded, name), getattr(hits, name))
    for look, picture in zip(looks, rendered, strict=True):
        assert most_apart(loaded.shade(**look), picture) <= 1
    with pytest.raises(gpurt.InputError, match="new trace"):
        loaded.shade(inclination=10)


def test_other_files_are_not_hits():
    gpurt.render_to_file(None, "picture.npz", res=8)
    np.savez("foreign.npz", x=1)
    for name in ("picture.npz", "foreign.npz", "missing.npz"):
        with pytest.raises(gpurt.InputError, match=name):
            Hits.load(name)


def test_hits_on_a_transparent_disk_shade_as_a_render_does(backend):
    scene = Scene(transparent=True, disk="power-law", r_in=1.5, fov=16)
    shaded = gpurt.trace(scene, *centres(40, 40, 16), step=0.05, backend=backend).shade()
    assert most_apart(shaded, gpurt.render(scene, res=40, samples=1).rgb) <= 1
