import importlib.util
import os
import subprocess
import types

import pytest

import gpurt
from gpurt.backends.cpu import compiler, toolchain
from gpurt.backends.cpu.backend import CpuBackend
from gpurt.backends.kernel import layout
from gpurt.backends.kernel.source import Variant
from gpurt.rendering.plan import Plan
from gpurt.scene.settings import configure

from support import GPURT, command, most_apart, pixels_of


@pytest.mark.parametrize("double", [False, True])
def test_python_lays_out_the_structs_as_the_compiler_does(cpu, double):
    checks = []
    for struct in layout.structs():
        dtype = layout.dtype_of(struct, double)
        checks.append(f"sizeof(gpurt::{struct}) == {dtype.itemsize}")
        checks += [
            f"__builtin_offsetof(gpurt::{struct}, {n}) == {f[1]}" for n, f in dtype.fields.items()
        ]
    assert len(checks) > 90
    source = "#define SCALAR 1\n" + Variant("tonemap", double).source()
    compiler.load(
        source + "".join(f"static_assert({c});" for c in checks),
        "layout",
        toolchain.find_compilers(),
    )


def test_the_scalar_build_gives_the_same_light(cpu):
    frame = Plan(*configure({"res": 70, "sky": "grid"})).prepare().frame
    simd, scalar = (CpuBackend(scalar=scalar).light(frame, range(70)) for scalar in (False, True))
    assert simd.max() > 1
    assert most_apart(simd, scalar) < 0.02


@pytest.mark.slow
def test_first_runs_at_once_share_a_cache_that_mends_itself(cpu, tmp_path):
    environment = os.environ | {"GPURT_CACHE_DIR": str(tmp_path / "cache")}
    line = [*GPURT, "render", "--res", "32", "--backend", "cpu", "-o"]
    runs = [subprocess.Popen([*line, f"{i}.png"], env=environment) for i in range(3)]
    assert [run.wait() for run in runs] == [0, 0, 0]
    libraries = list((tmp_path / "cache").iterdir())
    names = sorted(path.name.split("-")[0] for path in libraries)
    assert names == ["picture", "prefix_sum", "probe", "tonemap"]
    for path in libraries:
        path.write_bytes(path.read_bytes()[:5000])
    subprocess.run([*line, "3.png"], env=environment, check=True)
    assert all((pixels_of(f"{i}.png") == pixels_of("0.png")).all() for i in (1, 2, 3))


def test_a_cache_that_cannot_be_written_only_costs_time(cpu, tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("GPURT_CACHE_DIR", str(tmp_path / "file" / "cache"))
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    library, _ = compiler.load(
        'extern "C" __attribute__((visibility("default"))) int f() { return 7; }',
        "f",
        toolchain.find_compilers(),
    )
    assert library.f() == 7


def test_with_no_compiler_numpy_serves_and_a_named_backend_does_not_give_way():
    nothing = {"CXX": "no-such-compiler", "CUDA_VISIBLE_DEVICES": ""}
    done = command("render", "--res", 16, **nothing)
    notice, result = done.stderr.splitlines()
    assert "gpurt[compiler]" in notice
    assert "numpy backend" in result
    for name in ("cpu", "cuda"):
        refused = command("render", "--res", 16, "-o", "no.png", GPURT_BACKEND=name, **nothing)
        assert (refused.returncode, refused.stderr.count("\n")) == (1, 1)
        assert "pip install" in refused.stderr
        assert not os.path.exists("no.png")


def test_a_gpu_without_cupy_gets_a_hint(monkeypatch):
    find = importlib.util.find_spec
    monkeypatch.setattr("gpurt.backends.gpu.nvidia.cuda_extra", lambda: "cuda12")
    monkeypatch.setattr(
        importlib.util, "find_spec", lambda name: None if name == "cupy" else find(name)
    )
    with pytest.warns(gpurt.GpurtWarning, match=r"gpurt\[cuda12\]"):
        assert gpurt.backends._first_that_works().name != "cuda"


def test_a_driver_that_does_not_start_is_named(monkeypatch):
    driver = types.SimpleNamespace(cuInit=lambda flags: 803)
    monkeypatch.setattr("gpurt.backends.gpu.nvidia._driver", lambda: driver)
    with pytest.warns(gpurt.GpurtWarning, match="does not start.*803"):
        assert gpurt.backends._first_that_works().name != "cuda"
