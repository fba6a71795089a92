"""A file that names `cinema` keeps the values that gpurt 1.1 gave it at every spin."""

from pathlib import Path

import pytest

import gpurt
from gpurt import Scene
from gpurt.batch.jobs import read_job

RELEASED = Scene(preset="cinema", spin=0.99, peak_temperature=5200, exposure=1.2, sky_exposure=-3.5)


def written(name, text):
    Path(name).write_text(text)
    return Path(name)


def test_a_scene_file():
    file = written("s.toml", 'preset = "Cinema"\nspin = 0.7')
    assert gpurt.load_scene(file, spin=0.99) == RELEASED
    assert gpurt.load_scene(file).replace(spin=0.99) == RELEASED
    assert gpurt.load_scene(file, preset="cinema") == Scene(preset="cinema", spin=0.7)
    assert gpurt.load_scene(file, preset="m87") == Scene(preset="m87", spin=0.7)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("j.toml", 'preset = "cinema"\n[sweep]\nspin = [0.99]'),
        ("j.toml", 'spin = 0.99\n[sweep]\npreset = ["cinema"]'),
        ("j.toml", 'spin = 0.99\n[random]\ncount = 1\npreset = ["cinema"]'),
        ("j.csv", "preset,spin\ncinema,0.99"),
    ],
)
def test_a_job(name, text):
    assert [frame.scene for frame in read_job(written(name, text), {}, None)] == [RELEASED]


def test_the_viewer_opens_and_writes_the_scene_that_it_shows():
    pytest.importorskip("aiohttp")
    from gpurt.viewer.session import Session
    from gpurt.viewer.snippets import snippets_of

    session = Session({"backend": "numpy"})
    opened = session.open(written("old.toml", 'preset = "cinema"\nspin = 0.99'))
    fresh = {"preset": "cinema", "spin": 0.99}
    for options, scene in ((opened, RELEASED), (fresh, Scene(**fresh))):
        assert session.configure(options)[0] == scene
        file = written("view.toml", snippets_of(session, options, ".png")["toml"])
        assert gpurt.load_scene(file) == scene
        assert session.configure(session.open(file))[0] == scene
