"""The stars and the noise tiles that are kept in the cache folder."""

import inspect

import numpy as np
import pytest

from gpurt.backends.kernel import cache
from gpurt.compile import stored_tables
from gpurt.errors import GpurtError

from support import command, pixels_of


def tables_of(seed):
    return np.arange(seed, seed + 21, dtype="f4").reshape(3, 7), np.array([5, -1, 9], "i4")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("GPURT_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def is_built(folder):
    """Asks for a seed's tables, checks them, and tells whether they had to be built."""
    builds = []

    @stored_tables.stored_for_default_seed("trial")
    def stored(seed):
        builds.append(seed)
        return tables_of(seed)

    def ask(seed=0):
        builds.clear()
        for found, right in zip(stored(seed), tables_of(seed), strict=True):
            assert (found.dtype, found.tolist()) == (right.dtype, right.tolist())
            assert builds or not found.flags.writeable
        return bool(builds)

    return ask


def test_only_the_default_seed_is_stored(is_built, folder):
    assert [is_built(seed) for seed in (0, 0, 7, 7, 0)] == [True, False, True, True, False]
    assert len(list(folder.iterdir())) == 1


@pytest.mark.parametrize(
    "damage", [lambda data: b"", lambda data: data[:-4], lambda data: data[:-1] + b"\1"]
)
def test_a_damaged_entry_is_mended(is_built, folder, damage):
    is_built()
    (path,) = folder.iterdir()
    path.write_bytes(damage(path.read_bytes()))
    assert [is_built(), is_built()] == [True, False]
    assert list(folder.iterdir()) == [path]


@pytest.mark.parametrize(
    "change",
    [
        (stored_tables, "__version__", "0.1"),
        (np, "__version__", "0.1"),
        (stored_tables, "processor", lambda: "another"),
        (inspect, "getsource", lambda module: "edited"),
    ],
    ids=["gpurt", "numpy", "processor", "source"],
)
def test_an_entry_serves_only_the_code_and_processor_that_made_it(is_built, monkeypatch, change):
    is_built()
    monkeypatch.setattr(*change)
    assert [is_built(), is_built()] == [True, False]


def refusal(kind):
    def refuse(*arguments):
        raise kind("no")

    return refuse


@pytest.mark.parametrize(
    "lack",
    [
        (cache, "can_write", lambda folder: False),
        (stored_tables, "replacing", refusal(GpurtError)),
        (inspect, "getsource", refusal(OSError)),
    ],
    ids=["folder", "space", "source"],
)
def test_tables_that_cannot_be_stored_are_built_each_time(is_built, monkeypatch, lack):
    monkeypatch.setattr(*lack)
    assert [is_built(), is_built()] == [True, True]


def test_a_later_command_reads_the_tables_and_draws_the_same(folder):
    line = ["render", "--preset", "cinema", "--res", "32x18", "--samples", "1", "--bloom", "0"]

    def draw(name):
        assert command(*line, "--backend", "numpy", "-o", name).returncode == 0
        return {path.name.split("-")[0]: path.stat().st_ino for path in folder.glob("*.tables")}

    stored = draw("built.png")
    assert sorted(stored) == ["noise", "stars"]
    assert draw("read.png") == stored  # files that were written again would be new ones
    assert (pixels_of("built.png") == pixels_of("read.png")).all()
