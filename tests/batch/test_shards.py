"""Runs that share a folder, and the ways of Windows."""

import json
import os
import subprocess
import sys
import types
from pathlib import Path

import pytest

import gpurt
from gpurt.batch import names
from gpurt.formats import files
from gpurt.system import locks

from support import GPURT

JOB = {"res": 16, "sweep": {"inclination": {"start": 0, "stop": 90, "count": 7}}}
NAMES = [f"frame-{index:04d}.png" for index in range(7)]


def states():
    return [frame["state"] for frame in json.loads(Path("out/manifest.json").read_text())["frames"]]


def test_shards_at_once_fill_one_folder():
    Path("job.toml").write_text("res = 40\n[sweep]\nspin = { start = 0, stop = 0.9, count = 50 }")
    line = [*GPURT, "batch", "job.toml", "-o", "out", "--json", "--quiet", "--shard"]
    runs = [
        subprocess.Popen([*line, f"{k}/4"], stdout=subprocess.PIPE, stderr=subprocess.PIPE)
        for k in (1, 2, 3, 4)
    ]
    outputs = [run.communicate() for run in runs]
    assert [(run.returncode, said) for run, (_, said) in zip(runs, outputs, strict=True)] == [
        (0, b"")
    ] * 4
    made = [name for printed, _ in outputs for name in json.loads(printed)["rendered"]]
    assert sorted([*made, "manifest.json"]) == sorted(os.listdir("out"))
    assert states() == ["done"] * 50
    assert len(gpurt.run_batch("job.toml", "out").skipped) == 50


def test_a_shard_reports_its_own_and_keeps_what_the_others_wrote():
    assert gpurt.run_batch(JOB, "out", shard="2/3", dry_run=True).pending == NAMES[1::3]
    os.makedirs(f"out/{NAMES[4]}")
    result = gpurt.run_batch(JOB, "out", shard=(2, 3))
    assert (result.rendered, list(result.failed), result.pending) == ([NAMES[1]], [NAMES[4]], [])
    gpurt.run_batch(JOB, "out", shard="1/3")
    assert states() == ["done", "done", "pending", "done", "failed", "pending", "done"]
    assert gpurt.run_batch(JOB | {"res": 8}, "out", shard="9/9").rendered == []
    assert states() == ["pending"] * 7  # those of another job do not count


@pytest.mark.parametrize("shard", ["0/4", "5/4", "3", "1/0", "-1/2", "a/b", (1.5, 2)])
def test_bad_shards(shard):
    with pytest.raises(gpurt.InputError, match="K from 1"):
        gpurt.run_batch(JOB, "out", shard=shard)


@pytest.fixture(params=["this system", "as on Windows"])
def system(request, monkeypatch):
    if request.param == "as on Windows" and os.name != "nt":
        import fcntl

        def locking(handle, mode, size):
            try:
                fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise PermissionError(13, "Permission denied") from None

        msvcrt = types.SimpleNamespace(locking=locking, LK_NBLCK=2)
        monkeypatch.setitem(sys.modules, "msvcrt", msvcrt)
        for module in (locks, files):
            monkeypatch.setattr(module, "sys", types.SimpleNamespace(platform="win32"))


@pytest.mark.parametrize(
    ("first", "second"),
    [(None, None), (None, "1/2"), ("1/2", None), ("1/2", "1/2"), ("1/2", "2/3")],
)
def test_only_shards_of_one_split_run_at_once(system, first, second):
    def meanwhile(done, total):
        with pytest.raises(gpurt.GpurtError, match="another batch"):
            gpurt.run_batch(JOB, "out", shard=second)
        if first:
            gpurt.run_batch(JOB, "out", shard="2/2")

    assert not gpurt.run_batch(JOB, "out", shard=first, progress=meanwhile).failed
    assert sorted(os.listdir("out")) == [*NAMES, "manifest.json"]


@pytest.mark.parametrize("refusals", [1, 99])
def test_a_manifest_that_is_held_open_stops_nothing(monkeypatch, recwarn, refusals):
    replace, left = os.replace, iter(range(refusals))

    def grudging(source, target):
        if Path(target).name == "manifest.json" and next(left, None) is not None:
            raise PermissionError(13, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", grudging)
    monkeypatch.setattr(files, "_RENAME_WAITS", (0.001,) * 3)
    assert gpurt.run_batch(JOB, "out").rendered == NAMES
    if refusals == 1:
        assert states() == ["done"] * 7
    else:
        assert "manifest is behind" in str(recwarn.pop(gpurt.GpurtWarning).message)


def test_names_that_windows_refuses(monkeypatch):
    monkeypatch.setattr(names, "sys", types.SimpleNamespace(platform="win32"))
    assert names.checked_name("console/a.b.png") == "console/a.b.png"
    for name in ("12:30.png", "why?.png", "nul.png", "aux/a.png", "dir./a.png"):
        with pytest.raises(gpurt.InputError, match="Windows"):
            names.checked_name(name)
