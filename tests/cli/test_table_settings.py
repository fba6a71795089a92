"""A table or its plot carries its scene, and opens as it would without that."""

import csv
import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from astropy.table import Table

import gpurt
from gpurt import InputError, Scene

LINE = "line --disk power-law --r-out 80M --metric 1-2*M/r+q^2/r^2 --metric-parameter 0.5 --bins 9"


def test_every_reader_still_gets_its_numbers(cli):
    printed = pd.read_csv(io.StringIO(cli(LINE)[1]))
    assert list(printed) == ["g_low", "g_high", "share"]
    for name in ("a.csv", "a.json"):
        assert cli(LINE, "-o", name)[0] == 0
    with open("a.csv") as file:
        by_row = [{k: float(v) for k, v in row.items()} for row in csv.DictReader(file)]
    tables = [
        pd.read_csv("a.csv"),
        pd.read_json("a.json"),
        Table.read("a.csv").to_pandas(),
        Table.read("a.csv", format="ascii").to_pandas(),
        Table(json.loads(Path("a.json").read_text())).to_pandas(),
        pd.DataFrame(np.genfromtxt("a.csv", delimiter=",", names=True)),
        pd.DataFrame(by_row),
    ]
    for table in tables:
        pd.testing.assert_frame_equal(table.dropna().iloc[:, :-1], printed)
        assert table.mean().iloc[-1] == 0
    assert np.loadtxt("a.csv", delimiter=",", skiprows=1)[:, :3] == pytest.approx(
        printed.to_numpy()
    )


@pytest.mark.parametrize("ending", ["csv", "json", "png", "pdf", "svg"])
def test_the_file_is_a_scene(cli, ending):
    cli(LINE, "-o", f"a.{ending}")
    status, again, said = cli(f"line a.{ending} --bins 9")
    assert (status, again, said) == (0, cli(LINE)[1], "")
    assert cli(f"render a.{ending} --res 8 -o b.png")[0] == 0
    assert cli(f"line a.{ending} -o a.{ending}")[0] == 2


@pytest.mark.parametrize(
    "options",
    [
        {"preset": "sgra", "spot_flux": 1, "spot_rise": "3 min", "field": (1, 2, 3)},
        {"disk": {"radius": [3, 5, 9], "emissivity": [1, 2, 0.5]}, "spot": 2, "transparent": True},
        {"disk": "page-thorne", "r_out": "1000 au", "source_redshift": 1, "spot": 1},
    ],
    ids=range(3),
)
def test_every_kind_of_value_comes_back_even_through_a_spreadsheet(cli, options):
    scene = Scene(**options)
    gpurt.render_to_file(scene, "scene.png", res=4)
    assert cli("curve scene.png --points 2 -o a.csv")[0] == 0
    assert gpurt.load_scene("a.csv") == gpurt.load_scene("scene.png")
    pd.read_csv("a.csv").to_csv("b.csv", sep=";", encoding="utf-16", quoting=csv.QUOTE_ALL)
    assert gpurt.load_scene("b.csv") == gpurt.load_scene("scene.png")


def test_a_table_without_its_scene(cli):
    Path("plain.csv").write_text("g_low,g_high,share\n0,1,1\n")
    with pytest.raises(InputError, match="holds no gpurt settings"):
        gpurt.load_scene("plain.csv")
    radius = np.geomspace(3, 9, 3000)
    np.savetxt("disk.txt", np.column_stack([radius, radius**-3]), header="radius emissivity")
    assert "too long" in cli("line --disk disk.txt --r-out 9 -o a.csv")[2]
    assert len(pd.read_csv("a.csv")) == 180
    with pytest.raises(InputError, match="too long"):
        gpurt.load_scene("a.csv")
