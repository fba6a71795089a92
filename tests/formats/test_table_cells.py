"""A cell is plainly one value, or it is refused; and no value moves to another column."""

import datetime
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from astropy import units
from astropy.table import MaskedColumn, Table
from hypothesis import given, settings
from hypothesis import strategies as st

from gpurt import InputError, Scene
from gpurt.batch.jobs import read_job


def rows_of(path):
    return [frame.scene.given for frame in read_job(path, {}, None)]


def rows_in(text):
    Path("t").write_text(text, encoding="utf-8")
    return rows_of("t")


def latex(cell, heading="inclination"):
    head = "\\begin{tabular}{l p{2cm}}\n\\toprule\nspin & " + heading
    return head + " \\\\[2pt]\n\\hline\n0.5 & " + cell + " \\\\ % a note\n\\end{tabular}"


def html(cell, heading="inclination"):
    return f"<table><tr><th>spin<th>{heading}<tr><td>0.5</td><td>{cell}</td></tr></table>"


@pytest.mark.parametrize(
    ("table", "cell"),
    [
        *(
            (latex, cell)
            for cell in (
                r"$17\pm3$", r"$17^{+3}_{-2}$", r"17$^{a}$", r"$\sim 17$", r"$<17$", r"$5^2$",
                r"17\tablenotemark{2}", r"$\frac{1}{2}$", r"\sout{17} 3", r"$17_{2}$", "17(3)",
            )
        ),
        *(
            (html, cell)
            for cell in (
                "17<sup>3</sup>", "17<sub>2</sub>", "17<br>3", "<s>17</s>3", "17±3", "17–30",
                '<span style="display:none">1</span>7', "<p>1</p><p>100</p>",
            )
        ),
    ],
)  # fmt: skip
def test_a_cell_that_is_not_one_value_is_quoted_as_written(table, cell):
    with pytest.raises(InputError) as refusal:
        rows_in(table(cell))
    assert f"row 2: inclination = '{cell}'" in str(refusal.value).replace("'<17'", "'$<17$'")


@pytest.mark.parametrize(
    ("text", "name", "value"),
    [
        (latex(r"$2\times10^{3}$", r"$r_{\rm out}$"), "r_out", 2000),
        (latex(r"\textbf{1\,500}", r"r\_out"), "r_out", 1500),
        (latex(r"$30^\circ$"), "inclination", 30),
        (latex(r"$-$12.5", "tilt ($^{\\circ}$)"), "inclination", 77.5),
        (latex(r"$4 \cdot 10^6\,M_\odot$", "mass"), "mass", 4e6),
        (latex(r"$10^{-8}$", r"mdot [$\mathrm{M_{\odot}\,yr^{-1}}$]"), "mdot", 1e-8),
        (latex(r"$1-\frac{2M}{r}$", "notes"), "spin", 0.5),
        (html("10<sup>7</sup>", "peak_temperature"), "peak_temperature", 1e7),
        (html("<b>2</b>&times;10<sup>&minus;3</sup>", "mdot"), "mdot", 2e-3),
        (html("0.5<!-- 3 -->", "inclination<br>(rad)"), "inclination", np.degrees(0.5)),
        ("inclination,distance\ndeg,kpc\n30,8.1", "distance", 8100),
        ("output,r_in,distance\n,M,kpc\na.png,8,8.1", "r_in", 4),
        ('spin,center (M)\n0.5,"4,2"', "center", (2, 1)),
    ],
)
def test_markup_and_units_that_are_read(text, name, value):
    (row,) = rows_in(text)
    assert row[name] == pytest.approx(value)


def test_a_first_row_of_words_is_not_taken_for_units():
    assert [row.get("r_in") for row in rows_in("r_in\nisco\n4")] == ["isco", 4]
    assert len(rows_in("r_out,sky\nauto,grid\n9,stars")) == 2


def test_a_profile_with_powers_and_uncertainties():
    rows = "<tr><td>3<td>10<sup>7</sup><tr><td>7<td>10<sup>6</sup>"
    Path("t").write_text(f"<table><tr><th>radius<th>temperature{rows}</table>")
    assert Scene(disk="t").disk.values.tolist() == [1e7, 1e6]
    for cells in (("9±1", "3±1"), ("9 W", "3 kW"), ("9 to 10", "3 to 10")):
        Path("t").write_text("r,emissivity\n3,{}\n7,{}".format(*cells), encoding="utf-8")
        with pytest.raises(InputError, match="one number"):
            Scene(disk="t")


SPANNED = [{"spin": 0.9, "inclination": 20}, {"spin": 0.9, "inclination": 40}]
SPANNED += [{"spin": 0.1, "inclination": 60}]
INDEXED = pd.DataFrame(SPANNED).assign(notes="a").set_index(["spin", "inclination"])


@pytest.mark.filterwarnings("error::DeprecationWarning:gpurt")
def test_cells_that_span():
    body = "<tr><td rowspan=2>0.9<td>20<tr><td>40<tr><td>0.1<td>60"
    assert rows_in(f"<table><tr><td colspan=2>Spin<tr><th>spin<th>inclination{body}") == SPANNED
    last = "<tr><td>20<td rowspan='2'>0.9<tr><td>40<tr><td>60<td>0.1"
    assert rows_in(f"<table><tr><th>inclination<th>spin{last}</table>") == SPANNED
    lines = r"spin & inclination \\ \multirow[t]{2}{*}{0.9} & 20 \\ & 40 \\ \cline{1-2} 0.1 & 60"
    assert rows_in(rf"\begin{{tabular}}{{ll}} {lines} \end{{tabular}}") == SPANNED
    INDEXED.to_excel("t.xlsx")
    assert rows_of("t.xlsx") == SPANNED


def ods(*rows):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    body = "".join(f"<table:table-row>{''.join(row)}</table:table-row>" for row in rows)
    for tag in ('table:table table:name="a"', "office:spreadsheet", "office:body"):
        body = f"<{tag}>{body}</{tag.split()[0]}>"
    root = "office:document-content"
    with zipfile.ZipFile("t.ods", "w") as file:
        file.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        file.writestr("META-INF/manifest.xml", "<manifest/>")
        file.writestr("content.xml", f"<{root} {spaces}>{body}</{root}>")
    return "t.ods"


@pytest.mark.filterwarnings("error::DeprecationWarning:gpurt")
def test_an_open_document_sheet():
    def cell(value, more=""):
        kind = 'string" office:string-value' if isinstance(value, str) else 'float" office:value'
        return f'<table:table-cell office:value-type="{kind}="{value}" {more}></table:table-cell>'

    head = cell("spin"), cell("inclination")
    span = 'table:number-rows-spanned="2" table:number-columns-spanned="0"'  # as pandas writes it
    rows = (cell(0.9, span), cell(20)), ("<table:table-cell/>", cell(40)), (cell(0.1), cell(60))
    assert rows_of(ods(head, *rows)) == SPANNED
    with pytest.raises(InputError, match=r"row 2: inclination.*no stored value"):
        rows_of(ods(head, (cell(0.9), '<table:table-cell table:formula="of:=[.A2]*2"/>')))


def test_markdown_with_row_numbers():
    assert rows_in("|   | spin |\n|--:|--:|\n| 0 | 0.5 |") == [{"spin": 0.5}]


def test_many_html_rows_with_no_end_tags():
    text = "<table><tr><th>spin<th>inclination" + "<tr><td>0.5<td>30" * 20_000
    Path("t").write_text(text)
    assert read_job("t", {}, None).count == 20_000


def workbook(*rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save("t.xlsx")
    return "t.xlsx"


@pytest.mark.parametrize(
    ("name", "cell", "message"),
    [
        ("inclination", "=B2+20", r"=B2\+20 \(a formula with no stored value"),
        ("output", '=A3&".png"', "no stored value"),
        ("inclination", "#DIV/0!", "#DIV/0!"),
        ("inclination", datetime.date(2024, 5, 1), "2024-05-01"),
    ],
)
def test_what_a_spreadsheet_does_not_hold(name, cell, message):
    with pytest.raises(InputError, match=f"row 3: {name}.*{message}"):
        rows_of(workbook(["spin", name], [0.5, 20], [0.5, cell]))


def test_a_spreadsheets_durations_and_idle_formulas():
    rows = ["time", "notes"], [datetime.timedelta(hours=30), "=A2*2"]
    assert Scene(**rows_of(workbook(*rows))[0]) == Scene(time="30 h")


def test_a_formula_that_was_stored_as_zero():
    """XlsxWriter stores that, and marks the workbook as in need of calculation."""
    with zipfile.ZipFile(workbook(["spin"], ["=1/2"])) as old, zipfile.ZipFile("z", "w") as new:
        for name in old.namelist():
            data = old.read(name)
            new.writestr(name, data.replace(b"<v />", b"<v>0</v>").replace(b"<v/>", b"<v>0</v>"))
    with pytest.raises(InputError, match="no stored value"):
        rows_of("z")


def test_blank_separated_cells_that_are_missing():
    ruled = "  spin inclination  r_out\n------ ----------- ------\n   0.5               20.0\n"
    assert rows_in(ruled) == [{"spin": 0.5, "r_out": 20}]
    assert rows_in("spin inclination r_out\n0.5 20") == [{"spin": 0.5, "inclination": 20}]
    with pytest.raises(InputError, match="do not line up"):
        rows_in("spin inclination r_out\n 0.5       20")


def test_pandas_row_numbers_are_no_power_law():
    pd.DataFrame({"spin": [0.1, 0.2]}).to_json("t", orient="table")
    assert rows_of("t") == [{"spin": 0.1}, {"spin": 0.2}]


def test_numpys_durations():
    np.savez("t.npz", time=np.array([0, 60 * 10**9], "m8[ns]"))
    assert Scene(**rows_of("t.npz")[1]) == Scene(time="1 min")


# Each column's unit, its values, and the factor to the option's own unit.
COLUMNS = {
    "spin": ("", st.floats(-0.99, 0.99), 1),
    "inclination": ("deg", st.floats(0, 180), 1),
    "position_angle": ("rad", st.floats(-9, 9), 180 / np.pi),
    "distance": ("kpc", st.floats(1e-6, 1e6), 1e3),
    "mass": ("solMass", st.floats(1, 1e11), 1),
    "sky_seed": ("", st.integers(0, 99999), 1),
}
ASTROPY = "basic csv tab ecsv ipac rdb latex aastex html rst commented_header fixed_width"
ASTROPY += " fixed_width_two_line"
WRITERS = {
    **{
        kind: lambda table, kind=kind: table.write("t", format=kind, overwrite=True)
        for kind in ("fits", "votable", *(f"ascii.{name}" for name in ASTROPY.split()))
    },
    "csv": lambda frame: frame.to_csv("t"),
    "german csv": lambda frame: frame.to_csv("t", sep=";", decimal=",", na_rep="NA"),
    "blanks": lambda frame: frame.to_csv("t", sep=" ", index=False),
    "text": lambda frame: frame.to_string("t", float_format=str),
    "text with gaps": lambda frame: frame.to_string("t", na_rep="", float_format=str),
    "text, no index": lambda frame: frame.to_string("t", na_rep="", float_format=str, index=False),
    "html": lambda frame: frame.to_html("t", float_format=str),
    "latex": lambda frame: frame.to_latex("t", float_format=str, escape=True),
    "longtable": lambda frame: frame.to_latex("t", float_format=str, longtable=True, caption="A"),
    "json": lambda frame: frame.to_json("t", double_precision=15),
    "xlsx": lambda frame: (frame.to_excel("t.xlsx"), Path("t.xlsx").replace("t")),
}
WITH_UNITS = ("fits", "votable", "ascii.ecsv", "ascii.ipac", "ascii.latex", "ascii.aastex")


@st.composite
def tables(draw):
    names = draw(st.lists(st.sampled_from(list(COLUMNS)), min_size=2, max_size=4, unique=True))
    digits = draw(st.integers(1, 9))
    cells = {name: COLUMNS[name][1].map(lambda x: float(f"{x:.{digits}g}")) for name in names}
    row = st.fixed_dictionaries({name: st.none() | cells[name] | cells[name] for name in names})
    in_range = row.filter(
        lambda r: abs(r.get("spin") or 0) < 1 and (r.get("inclination") or 0) < 181
    )
    return draw(st.lists(in_range.filter(lambda r: any(r.values())), min_size=1, max_size=4))


@pytest.mark.filterwarnings("ignore")  # astropy's writers warn of masks
@pytest.mark.parametrize("kind", WRITERS)
@settings(max_examples=20)
@given(rows=tables())
def test_a_table_gives_its_own_values_or_is_refused(kind, rows):
    frame, has_units = pd.DataFrame(rows, dtype=float), kind in WITH_UNITS
    table = Table(
        {
            name: MaskedColumn(
                column.fillna(0), mask=column.isna(), unit=units.Unit(COLUMNS[name][0]) or None
            )
            for name, column in frame.items()
        }
    )
    WRITERS[kind](table if has_units or kind.startswith("ascii") else frame)
    expected = [
        {k: v * (COLUMNS[k][2] if has_units else 1) for k, v in row.items() if v is not None}
        for row in rows
    ]
    try:
        found = rows_of("t")
    except InputError as error:
        assert "ambiguous" in str(error) or "line up" in str(error)
    else:
        assert found == [pytest.approx(row, rel=1e-6, abs=1e-12) for row in expected]
