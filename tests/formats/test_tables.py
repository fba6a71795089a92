"""Tables, written by each tool that users have."""

import itertools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from astropy import units
from astropy.table import QTable, Table
from hypothesis import given, settings
from hypothesis import strategies as st

import gpurt
from gpurt import InputError, Scene
from gpurt.batch.jobs import read_job

R, T = [3, 4.125, 6.25, 10], [9e6, 6.125e6, 4.5e6, 3e6]
FRAME = pd.DataFrame({"radius": R, "temperature": T})


def check(path):
    disk = Scene(disk=path, r_out=10).disk
    assert (disk.quantity, disk.radius.tolist()) == ("temperature", R)
    assert disk.values == pytest.approx(T, rel=1e-5)


@pytest.mark.parametrize(
    ("header", "delimiter", "comments"),
    list(
        itertools.product(
            [
                "radius temperature",
                "r,T_eff (K)",
                "Radius and temperature of a disk\nr [R_S]\tT [K]",
            ],
            " ,\t;",
            ["# ", "", "#"],
        )
    ),
)
def test_numpy(header, delimiter, comments):
    np.savetxt("t.txt", np.c_[R, T], header=header, delimiter=delimiter, comments=comments)
    check("t.txt")


@pytest.mark.parametrize(
    "kind",
    [
        *["ecsv", "ipac", "rdb", "mrt", "latex", "aastex", "html"],
        *["basic", "csv", "tab", "commented_header", "fixed_width", "fixed_width_two_line", "rst"],
        "fits",
        "votable",
    ],
)
def test_astropy(kind):
    with_units = kind in ("ecsv", "ipac", "mrt", "latex", "aastex", "fits", "votable")
    hot = (T * units.K).to("keV", units.temperature_energy()) if with_units else T
    name = kind if kind in ("fits", "votable") else f"ascii.{kind}"
    (QTable if kind == "ecsv" else Table)({"radius": R, "temperature": hot}).write(
        "t.dat", format=name
    )
    check("t.dat")


@pytest.mark.parametrize(
    "write",
    [
        lambda: FRAME.to_csv("t"),
        lambda: FRAME.to_csv("t", sep=";", decimal=",", index=False, encoding="utf-16"),
        lambda: FRAME.to_csv("t", sep=" "),
        lambda: FRAME.to_csv("t", sep="\t", quoting=1),
        lambda: FRAME.to_string("t"),
        lambda: FRAME.to_html("t"),
        lambda: Path("t").write_text(FRAME.to_latex()),
        *(
            lambda o=o: FRAME.to_json("t", orient=o)
            for o in ("columns", "records", "split", "table", "index")
        ),
        lambda: (FRAME.to_excel("t.xlsx", startrow=2), Path("t.xlsx").rename("t")),
        lambda: (np.save("t.npy", FRAME.to_records(index=False)), Path("t.npy").rename("t")),
    ],
)
def test_pandas(write):
    write()
    check("t")


@pytest.mark.parametrize(
    "text",
    [
        "   R/Rs     Teff\n  0.3000D+01  0.9000D+07\n  0.4125D+01  0.6125D+07\n"
        "  6.25d0 4.5d6\n 10. 3.E+6\n",
        "| r | T (MK) |\n|--:|:--|\n| 3 | 9 |\n| 4.125 | 6.125 |\n| 6.25 | 4.5 |\n| 10 | 3 |\n",
        "r,T\nM,K\n6,9×10^6\n8.25,6.125·10⁶\n# 9,1\n12.5,4500000\n20,3e6\nTotal,22625000\n",
        '"radius" "temperature_k"\n"1" 3 9e+06\n"2" 4.125 6125e3\n"3" 6.25 45e5\n"4" 10 3e+06\n',
    ],
)
def test_fortran_markdown_r_and_typists(text):
    Path("t").write_text(text, encoding="utf-8")
    check("t")


def test_what_a_table_leaves_open():
    np.savetxt("bare.txt", np.c_[R, T])
    with pytest.raises(InputError, match="what are its 2 columns"):
        Scene(disk="bare.txt")
    Path("kg.csv").write_text("r (kg),T\n30,9\n90,3")
    with pytest.raises(InputError, match="not in 'kg'"):
        Scene(disk="kg.csv")
    Path("fault.csv").write_text("r,T\n3,9\n#DIV/0!,5\n7,3")
    with pytest.raises(InputError, match="row 3"):
        Scene(disk="fault.csv")
    Path("unit.csv").write_text("r,emissivity (erg/s/cm2)\n6,9\n7,3")
    assert Scene(disk="unit.csv").disk.values.tolist() == [9, 3]
    Path("wide.csv").write_text("r,T\n3,9000\n100,3000")
    with pytest.warns(gpurt.GpurtWarning, match="r_out = 100"):
        assert Scene(disk="wide.csv").r_out == 7
    Path("far.csv").write_text("r,T\n10,9000\n100,3000")
    assert (Scene(disk="far.csv").r_in, Scene(disk="far.csv").r_out) == (10, 100)
    assert (
        Scene(disk={"radius": R, "temperature": [1] * 4 * units.keV}, r_out=9).disk.values[0] > 1e7
    )


@pytest.mark.parametrize(
    "text",
    [
        "output,distance (mpc)\na.png,16.8\n#b.png,2\n# c.png,3\n",
        "OUTPUT,DISTANCE (MPC)\na.png,1.68×10^1\nTotal,16.8\n",
        ",output,distance\n0,a.png,16800 KPC\n",
        "output distance/Mpc\na.png 16.8\n",
    ],
)
def test_jobs(text):
    Path("job.csv").write_text(text, encoding="utf-8")
    assert [(f.name, f.scene.distance) for f in read_job("job.csv", {}, None)] == [
        ("a.png", 16.8e6)
    ]


def test_a_job_from_a_spreadsheet():
    rows = {
        "output": ["a", "b"],
        "res": [8, 9],
        "spin": [0.125, None],
        "transparent": [True, False],
    }
    pd.DataFrame(rows).to_excel("job.xlsx")
    found = [
        (f.settings.res, f.scene.spin, f.scene.transparent) for f in read_job("job.xlsx", {}, None)
    ]
    assert found == [(8, 0.125, True), (9, 0, False)]


@pytest.mark.slow
def test_too_long_a_job_is_refused_before_its_values_are_read(monkeypatch):
    Path("job.csv").write_text("spin\n" + "0.5\n" * 1_000_001)
    monkeypatch.setattr("gpurt.formats.delimited.DelimitedTable._plain", None)
    with pytest.raises(InputError, match="over a million"):
        gpurt.run_batch("job.csv", "out")


@pytest.mark.parametrize("text", ["center = " + "[" * 4000, "spin = " + "9" * 5000])
def test_whatever_the_toml_parser_throws(cli, text):
    Path("deep.toml").write_text(text)
    status, _, said = cli("render deep.toml")
    assert (status, said.count("\n")) == (2, 1)


PIECES = (
    "r|T|spin|output|radius (M)|3|4.5|1,5|1e3|1D+3|×10^|nan|Total|#|(K)|[|]|{|\"|'|-|---|<table>|é"
)


@settings(max_examples=300)
@given(
    st.lists(st.sampled_from([*PIECES.split("|"), *",,;\t|  \n\n\n"]), max_size=25), st.booleans()
)
def test_any_table_is_read_or_refused_in_one_line(pieces, headed):
    Path("t.csv").write_text("r,T\n" * headed + "".join(pieces), encoding="utf-8")
    for read in (lambda: Scene(disk="t.csv", r_out=4), lambda: list(read_job("t.csv", {}, None))):
        try:
            read()
        except InputError as error:
            assert "\n" not in str(error)
