"""Compilers, other systems, and the folders that kernels are kept in."""

import importlib.util
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import gpurt
from gpurt import errors
from gpurt.backends.cpu import compiler, toolchain
from gpurt.backends.cpu.backend import CpuBackend
from gpurt.backends.kernel import cache
from gpurt.backends.kernel.source import ENTRY_POINTS, Variant
from gpurt.rendering.plan import Plan
from gpurt.scene.settings import configure

from support import cannot_check, command, most_apart, pixels_of, stub_compiler
from support.wine import windows_backend


@pytest.fixture
def zig():
    if importlib.util.find_spec("ziglang") is None:
        cannot_check("the compiler extra is not installed")
    return next(filter(toolchain.is_zig, toolchain.find_compilers()))


def test_the_compiler_extra_serves_where_the_systems_is_a_stub(zig, tmp_path):
    Path("asked").touch()  # the stub's log stays empty if the cache holds the kernels
    done = command("render", "--res", 64, "--backend", "cpu", PATH=stub_compiler(tmp_path))
    assert done.returncode == 0, done.stderr
    assert most_apart(pixels_of("blackhole.png"), gpurt.render(res=64, backend="numpy").rgb) <= 3
    assert Path("asked").read_text().count("\n") <= 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("target", "instruction"),
    [
        ("x86_64-linux-gnu -mcpu=skylake_avx512", "zmm"),
        ("aarch64-linux-gnu", "fmla"),
        ("x86_64-windows-gnu -mcpu=haswell", "ymm"),
    ],
)
def test_other_processors_get_their_own_vectors(zig, target, instruction):
    Path("k.cpp").write_text(Variant("picture").host_source())
    line = f"-nostdlib++ -std=c++17 -O1 -w -S -g0 -target {target} k.cpp -o k.s"
    subprocess.run([*zig, *line.split()], check=True)
    assert Path("k.s").read_text().count(instruction) > 100


@pytest.mark.slow
@pytest.mark.parametrize(
    ("system", "target", "magic"),
    [
        ("darwin", "aarch64-macos", b"\xcf\xfa\xed\xfe"),
        ("win32", "x86_64-windows-gnu -mcpu=haswell", b"MZ"),
        ("win32", "x86_64-windows-gnu -mcpu=nehalem", b"MZ"),  # which has no FMA
        ("win32", "aarch64-windows-gnu", b"MZ"),
    ],
)
def test_the_probe_and_kernels_link_for_other_systems(zig, system, target, magic, tmp_path):
    flags = [*toolchain.flags_for(zig, system), "-target", *target.split()]
    for file in ("probe", "picture", "filter", "subdivision"):
        data = compiler.build(Variant(file).host_source(), zig, flags, tmp_path, file).read_bytes()
        assert data.startswith(magic)
        assert all(name.encode() in data for name in ENTRY_POINTS[file])
        assert b".dll" not in data.lower().replace(b"kernel.dll", b"")  # it needs no runtime


@pytest.mark.slow
def test_a_windows_build_gives_the_pixels_of_the_linux_one(zig, tmp_path, monkeypatch):
    if not (shutil.which("wine") and toolchain.is_x86()):
        cannot_check("wine is not installed")
    monkeypatch.setattr(toolchain, "find_compilers", lambda: [zig])
    with windows_backend(zig, tmp_path) as windows:
        assert windows.probe(windows.space) == (linux := CpuBackend()).lanes
        for scene in ({"sky": "grid"}, {"spin": 0.9}):
            plan = Plan(*configure(scene, {"res": 64, "backend": "numpy"}))
            band = plan.prepare().frame, plan.display, range(64)
            pixels = windows.pixels(*band)
            assert pixels.max() > 200
            assert (pixels == linux.pixels(*band)).all()


def test_a_first_build_is_announced_on_a_terminal(cpu, tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("GPURT_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    for said in (1, 0):
        monkeypatch.setattr(compiler, "announce", errors.Announcer())
        compiler.load(f"int unique; // {tmp_path}", "f", toolchain.find_compilers())
        assert capsys.readouterr().err.count("building the kernels") == said


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="needs POSIX owners")
def test_with_no_home_kernels_are_built_once(cpu, tmp_path):
    (tmp_path / "file").touch()
    homeless = dict.fromkeys(("HOME", "XDG_CACHE_HOME"), str(tmp_path / "file"))
    homeless |= {"GPURT_CACHE_DIR": "", "TMPDIR": str(tmp_path)}
    built = []
    for _ in range(2):
        assert command("render", "--res", 64, "--backend", "cpu", **homeless).returncode == 0
        built.append({path: path.stat().st_ino for path in tmp_path.glob("gpurt-cache-*/*.so")})
    assert len(built[0]) == 4
    assert built[0] == built[1]


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX owners")
def test_no_code_is_loaded_from_a_folder_that_others_can_write(tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    folder = tmp_path / f"gpurt-cache-{os.getuid()}"
    assert folder in cache.folders()
    folder.chmod(0o777)
    assert folder not in cache.folders()


def test_hints_suit_every_shell():
    assert errors.install_hint("video").startswith('pip install "gpurt[video]"')
    assert "'" not in errors.install_hint("video")
