import os
import subprocess
import sys
import zipfile

from support import ROOT, command, pixels_of


def test_a_wheel_holds_all_that_it_needs(cpu, tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site := tmp_path / "site")
    assert {name.partition("-")[0] for name in os.listdir(site)} == {"gpurt"}

    where = "from gpurt.system.resources import *; print(KERNELS, EXAMPLES)"
    found = subprocess.check_output(
        [sys.executable, "-c", where], env=os.environ | {"PYTHONPATH": str(site)}, text=True
    )
    assert found.split() == [str(site / "gpurt" / name) for name in ("kernels", "examples")]
    page = "gpurt/viewer/page"
    assert sorted(os.listdir(site / page)) == sorted(os.listdir(ROOT / page))
    scene = site / "gpurt/examples/paper-static-5.toml"
    assert (
        command("render", scene, "--res", 32, "--backend", "cpu", PYTHONPATH=str(site)).returncode
        == 0
    )
    assert pixels_of("blackhole.png").max() == 255
