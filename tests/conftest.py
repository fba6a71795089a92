import importlib.util
import os

# Before NumPy loads. The workers already fill the cores, and BLAS's threads would spin on them.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import hypothesis
import pytest

import gpurt.backends
from gpurt.backends.cpu import toolchain
from gpurt.backends.gpu import gpu_extra
from gpurt.cli import run

from support import CACHE, cannot_check, pretend_gpu

hypothesis.settings.register_profile(
    "quick", derandomize=True, max_examples=25, deadline=None, database=None
)
hypothesis.settings.load_profile("quick")

HAS_GPU = bool(gpu_extra())


def pytest_configure(config):
    """One kernel cache serves every run, its workers and the commands that they start."""
    os.environ.update(GPURT_CACHE_DIR=str(CACHE), CUPY_CACHE_DIR=str(CACHE / "cupy"))
    os.environ.pop("GPURT_BACKEND", None)
    if not HAS_GPU:
        pretend_gpu.install()


def pytest_report_header():
    return f"cuda backend: on {'the GPU' if HAS_GPU else 'pretend devices, running PTX on the CPU'}"


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def cpu():
    if not toolchain.find_compilers():
        cannot_check("there is no C++ compiler")
    return "cpu"


@pytest.fixture
def cuda(request):
    if importlib.util.find_spec("cupy") is None:
        cannot_check("CuPy is not installed")
    if not HAS_GPU:
        request.getfixturevalue("cpu")
    return "cuda"


@pytest.fixture
def pretend(cuda):
    if HAS_GPU:
        pytest.skip("this looks inside the pretend devices, and a real GPU is in use")
    pretend_gpu.launches.clear()
    pretend_gpu.copied_to_host.clear()
    pretend_gpu.contexts.clear()
    return pretend_gpu


@pytest.fixture
def afresh(pretend, monkeypatch):
    """A machine that has the pretend GPUs and their driver, and has opened no backend yet."""
    monkeypatch.setattr(gpurt.backends, "_opened", gpurt.backends._Opened())
    monkeypatch.setattr("gpurt.backends.gpu.nvidia.cuda_extra", lambda: "cuda13")
    monkeypatch.setattr("gpurt.backends.gpu.nvidia.driver_version", lambda: 13000)
    return pretend


@pytest.fixture(params=["numpy", "cpu", "cuda"])
def backend(request):
    return "numpy" if request.param == "numpy" else request.getfixturevalue(request.param)


@pytest.fixture
def cli(capsys):
    """Runs a command line in this process. Gives the exit status, and both outputs."""

    def call(line, *more):
        status = run([*line.split(), *map(str, more)])
        return (status, *capsys.readouterr())

    return call
