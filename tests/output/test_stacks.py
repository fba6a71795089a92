import numpy as np
import pytest

import gpurt

SCENES = [
    {"spin": 0.9, "inclination": 60},
    {"spin": 0, "inclination": 20, "disk": "page-thorne"},
    {"spin": -0.5, "inclination": 85, "r_out": 12},
]


@pytest.mark.parametrize("layer", ["rgb", "intensity", "radius"])
def test_a_stack_is_its_renders(backend, layer):
    told = []
    stack = gpurt.render_stack(
        SCENES, layer, res="20x12", backend=backend, progress=lambda *a: told.append(a)
    )
    alone = [getattr(gpurt.render(**s, res="20x12", backend=backend), layer) for s in SCENES]
    np.testing.assert_array_equal(stack, alone, strict=True)
    assert told[-1] == (3, 3)


def test_orders_alpha_skies_and_generators():
    scenes = [gpurt.Scene(inclination=i, sky="stars") for i in (10, 80)]
    ring = gpurt.render_stack(iter(scenes), "n1", res=24)
    assert np.array_equal(ring[1], gpurt.render(scenes[1], res=24).layer("n1"))
    assert np.array_equal(gpurt.render_stack(scenes, res=24)[0], gpurt.render(scenes[0], res=24))
    assert (gpurt.render_stack(scenes, "alpha", res=24, depth=16) == 65535).all()


def test_a_frame_in_double_precision_keeps_it():
    stack = gpurt.render_stack([{}, {"precision": "double"}], "radius", res=8)
    alone = gpurt.render(res=8, precision="double").radius
    np.testing.assert_array_equal(stack[1], alone, strict=True)


def test_a_gpu_takes_many_frames_in_the_launches_of_a_few(pretend):
    options = {"res": 12, "samples": 1, "backend": "cuda", "devices": [0], "threads": 1}
    scenes = [{"spin": 0.05 * k, "r_in": 3} for k in range(1, 17)]
    gpurt.render(**scenes[0], **options).rgb  # noqa: B018, so that the backend is open
    pretend.launches.clear()
    alone = [gpurt.render(**scene, **options).rgb for scene in scenes]
    one_by_one = len(pretend.launches)
    pretend.launches.clear()
    assert np.array_equal(gpurt.render_stack(scenes, **options), alone)
    assert len(pretend.launches) <= one_by_one / 16


def test_frames_go_one_by_one_if_they_cannot_go_together(pretend, monkeypatch):
    options = {"res": 8, "samples": 1, "backend": "cuda", "devices": [0], "threads": 1}
    usual, refused = gpurt.render_stack(SCENES, **options), []

    def refuse(*arguments):
        refused.append(arguments)
        raise MemoryError

    monkeypatch.setattr("gpurt.backends.cuda.DeviceWorkspace.launch_many", refuse)
    assert np.array_equal(gpurt.render_stack(SCENES, **options), usual)
    assert refused


@pytest.mark.parametrize(
    ("scenes", "options", "cause"),
    [
        ([], {}, "at least one"),
        (gpurt.Scene(), {}, "a list"),
        ([{}, {"spin": 2}], {}, "scene 1.*spin"),
        ([{"res": 8}, {"res": 9}], {}, "8x8 .* and 9x9"),
        ([{}], {"layer": "colour"}, "layer"),
        ([{}] * 1000, {"res": 60000}, "1,000 frames"),
    ],
)
def test_bad_stacks(scenes, options, cause):
    with pytest.raises(gpurt.InputError, match=cause):
        gpurt.render_stack(scenes, **options)
