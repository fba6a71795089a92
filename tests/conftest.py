import importlib.util
import os
import shutil
import tempfile

import hypothesis
import pytest

from gpurt.backends import toolchain
from gpurt.backends.nvidia import cuda_extra
from gpurt.cli import run

from support import cannot_check, pretend_gpu

hypothesis.settings.register_profile(
    "quick", derandomize=True, max_examples=25, deadline=None, database=None
)
hypothesis.settings.load_profile("quick")

HAS_GPU = bool(cuda_extra())


def pytest_configure(config):
    """One fresh kernel cache serves the whole run, its workers and the commands it starts."""
    if not hasattr(config, "workerinput"):
        cache = tempfile.mkdtemp(prefix="gpurt-tests-")
        config.add_cleanup(lambda: shutil.rmtree(cache, ignore_errors=True))
        os.environ.update(GPURT_CACHE_DIR=cache, CUPY_CACHE_DIR=cache)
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
    return pretend_gpu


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
