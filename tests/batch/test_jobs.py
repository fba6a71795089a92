import os
from pathlib import Path

import pytest

import gpurt
from gpurt import InputError
from gpurt.batch.jobs import read_job


def frames(text, name="job.csv", encoding="utf-8", declared=None):
    Path(name).write_bytes(text.encode(encoding))
    return [
        (f.name, f.scene.inclination, f.scene.r_out) for f in read_job(Path(name), {}, declared)
    ]


def test_a_sweep_is_a_product():
    text = """
        output = "i{inclination:02.0f}-r{r_out:g}.png"
        [sweep]
        inclination = { start = 0, stop = 90, count = 10 }
        r-out = [7, "40M"]
    """
    found = frames(text, "job.toml")
    assert len(found) == 20
    assert (found[0], found[3], found[-1]) == (
        ("i00-r7.png", 0, 7),
        ("i10-r20.png", 10, 20),
        ("i90-r20.png", 90, 20),
    )


@pytest.mark.filterwarnings("ignore:.*Windows-1252")
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "output,inclination,r_out\né.png,12.5,1200\nb.png,,8\n",
        "Output;Inclination (deg);R-Out\r\né.png;12,5;1 200\r\n;;\r\nb.png;;8",
        "sep=;\nRuns, of May;;\n\n output ; INCLINATION ; r out ;\n"
        " é.png ; 12,500 ; 1.200,0 ;\nb.png;;8;\n",
        "Inclination\n\noutput\tinclination\tr_out\né.png\t12,5°\t1,2E+03\nb\t\t8\n\n",
        ',output,inclination,r_out\r,"é.png","12,5","1200"\r,b.png,,"8"\r',
    ],
)
def test_tables_as_spreadsheets_save_them(text, encoding):
    assert frames(text, encoding=encoding) == [("é.png", 12.5, 1200), ("b.png", 80, 8)]


def test_one_column_and_code_pages():
    assert frames("inclination\n12,5\n") == [("frame-0000.png", 12.5, 7)]
    assert frames("output\nдиск.png\n", encoding="cp1251", declared="cp1251")[0][0] == "диск.png"
    with pytest.raises(InputError, match="--encoding"):
        frames("output\nдиск.png\n", encoding="cp1251")
    with pytest.warns(gpurt.GpurtWarning, match="Windows-1252"):
        assert frames("r_out,Notes\n9,диск\n", encoding="cp1251") == [("frame-0000.png", 80, 9)]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("j.csv", "inclination,r_out\n10,9\n\n20,2\n", "row 4: r_out = 2"),
        ("j.csv", "inclination,rout\n10,9\n", "did you mean r_out"),
        ("j.csv", "inclination,r_out\n10,5,9\n", "row 2.*no heading"),
        ("j.csv", "r_out,R-OUT\n8,9\n", "two columns"),
        ("j.csv", "inclination\tr_out\n10\t7,500\n", "row 2.*ambiguous"),
        ("j.csv", "inclination;r_out\n10,5;7.500\n", "row 2.*ambiguous"),
        ("j.csv", 'output,r_out\n"a.png,8\nb.png,9\n', "row 2"),
        ("j.csv", "", "no header"),
        ("j.toml", "", "empty"),
        ("j.csv", "inclination\n", "0 frames"),
        ("j.csv", "output\na.png\nA.PNG\n", "row 3.*row 2 has the same name"),
        ("j.csv", "output\na.png\na.png/b.png\n", "file and of a folder"),
        ("j.csv", "output\n../a.png\n", "inside the output folder"),
        ("j.csv", "output\nC:\\a.png\n", "inside the output folder"),
        ("j.csv", "output\na.bmp\n", "ending"),
        ("j.toml", 'output = "/a.png"', "inside the output folder"),
        ("j.toml", 'output = "{r_out.real}.png"', "a field must be"),
        ("j.toml", 'output = "{r_out!r}.png"', "a field must be"),
        ("j.toml", 'output = "{r_out:999999999}.png"', "a field must be"),
        ("j.toml", 'output = "{shading:d}.png"', "does not fit"),
        ("j.toml", 'output = "a.png"\n[sweep]\nspin = [0, 0.5]', "same name"),
        ("j.toml", "[sweep]\nspin = [0, 2]", "spin = 2"),
        ("j.toml", "[sweep]\nspin = []", "sweep.spin"),
        ("j.toml", "[sweep]\nspin = { start = 0, stop = 0.5 }", "sweep.spin.*count"),
        ("j.toml", "[sweep]\nspin = { start = 0, stop = 0.5, count = 1e12 }", "million"),
    ],
)
def test_the_whole_job_is_checked_first(name, text, message):
    Path(name).write_text(text)
    with pytest.raises(InputError, match=message):
        gpurt.run_batch(name, "out", res=8)
    assert not os.path.exists("out")


def test_a_link_may_not_lead_out_of_the_folder(tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "link").symlink_to(tmp_path)
    with pytest.raises(InputError, match="leads out"):
        gpurt.run_batch({"output": "link/a.png"}, "out")
