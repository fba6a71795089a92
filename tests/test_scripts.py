"""What scripts/run decides, with a made-up driver and with pip left out."""

import os
import shutil
import tomllib
import types
from pathlib import Path

import pytest
from packaging.requirements import Requirement

import environment
from support import ROOT, stub_compiler


@pytest.fixture
def driver(tmp_path, monkeypatch):
    state = types.SimpleNamespace(version=0, rocm=False, starts=0, calls=[])

    def start():
        state.starts += 1
        return {0: "", 12040: "cuda12", 13000: "cuda13"}[state.version]

    def call(command, advice):
        state.calls.append(command)
        if "venv" in command:
            python = Path(command[-1], "Scripts/python.exe" if os.name == "nt" else "bin/python")
            python.parent.mkdir(parents=True)
            python.write_text("#!/bin/sh\n")
            python.chmod(0o755)

    fake = {"driver_version": lambda: state.version, "cuda_extra": start, "driver_fault": str}
    fake |= {"is_installed": lambda: state.rocm, "rocm_extra": lambda: "rocm" * state.rocm}
    locks = environment._borrowed("system/locks.py")
    monkeypatch.setattr(environment, "_borrowed", lambda file: fake | locks)
    monkeypatch.setattr(environment, "_call", call)
    monkeypatch.setattr(environment, "ROOT", tmp_path)
    shutil.copytree(ROOT / "kernels", "kernels")
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    return state


@pytest.mark.skipif(os.name == "nt", reason="needs a shell")
def test_the_driver_is_started_once_and_cupys_are_kept_apart(driver):
    pythons = []
    for driver.version in (12040, 12040, 13000, 13000, 12040):
        pythons.append(environment.prepare(".venv", environment.hardware_extras()))
    assert driver.starts == 2
    assert pythons[0] == pythons[1] == pythons[4] != pythons[2] == pythons[3]
    installs = [(Path(c[0]).parts[-3], c[-1].partition("[")[2]) for c in driver.calls if "pip" in c]
    assert [(folder, extras.removeprefix("compiler,")) for folder, extras in installs] == [
        (".venv-cuda12", "cuda12]"),
        (".venv-cuda13", "cuda13]"),
    ]


@pytest.mark.skipif(os.name == "nt", reason="needs a shell")
def test_an_amd_gpu_gets_its_own_cupy(driver):
    assert "rocm" not in environment.hardware_extras()
    driver.rocm = True
    assert environment.prepare(".venv", environment.hardware_extras()).parts[-3] == ".venv-rocm"
    assert environment.cuda_tools() == ()


@pytest.mark.skipif(os.name == "nt", reason="needs a shell")
def test_a_stub_is_no_compiler(driver, tmp_path, monkeypatch):
    monkeypatch.delenv("CXX", raising=False)
    if shutil.which("g++"):
        assert environment.hardware_extras() == []
    monkeypatch.setenv("PATH", stub_compiler(tmp_path))
    assert [environment.hardware_extras() for _ in range(2)] == [["compiler"]] * 2
    assert Path("asked").read_text().count("\n") == 1


@pytest.mark.skipif(os.name == "nt", reason="needs a shell")
def test_typer_is_pinned_in_the_scripts_and_not_in_the_package(driver):
    environment.prepare(".venv", [])
    (install,) = (call for call in driver.calls if "pip" in call)
    package = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]

    def accepted(requirements):
        (typer,) = (Requirement(each) for each in requirements if each.startswith("typer"))
        return list(typer.specifier.filter(["0.15.4", "0.17.0", "0.20.0", "0.28.0", "0.29.5"]))

    assert accepted(package) == ["0.15.4", "0.20.0", "0.28.0", "0.29.5"]
    assert accepted(install) == ["0.28.0"]
