"""The cells of a table in HTML or LaTeX. One whose markup is not understood stays as written."""

import re
from html.parser import HTMLParser

from gpurt.formats import latex
from gpurt.formats.numerals import with_plain_exponent

Row = list[str]

_SIGNS = {
    r"(\{\})?\^(\\circ|\{ *(\\circ|°) *\})|\\(textdegree|degree|degr|arcdeg)(?![A-Za-z])": "°",
    r"(\{\})?\^\{\\prime *\\prime\}|\\arcsec": " arcsec",
    r"\\mathring\{A\}|\\AA": "Å",
    r"\\(text)?mu(?![A-Za-z]) *\$?": "µ",
    r"\\(odot|sun)(?![A-Za-z])": "sun",
    r"\\(times|cdot)(?![A-Za-z])": "×",
    r"\\(nodata|l?dots|cdots)(?![A-Za-z])|^-{2,3}$": "",
    r"\{,\}": ",",
    r"\$|\{\}": "",
}
_TABLE = re.compile(
    r"\\begin\{(tabular[x*]?|longtable|deluxetable\*?)\}(.*?)(?:\\end\{\1\}|\Z)", re.S
)
_RULES = re.compile(
    r"\\(hline|tableline|(top|mid|bottom)rule|addlinespace|end(first)?head|end(last)?foot)\b"
    r"(\[.*?\])?|\\(cline|cmidrule(\(.*?\))?|noalign|rowcolor)\{.*?\}+|^\s*\*?\[[-\d.]+ ?[a-z]{2}\]"
)
_SPAN = re.compile(r"\\multi(row|column) *(?:\[.\])?\{(\d+)\} *(?:\*|\{(?:[^{}]|\{[^{}]*\})*\}) *")
_INLINE = {"b", "i", "u", "em", "strong", "span", "a", "font", "code", "tt", "nobr", "var"}
_BLOCKS = {"br", "p", "div"}
_MAX_SPAN = 1000  # columns, as in the HTML standard


def _plain(marked: str, written: str) -> str:
    """`marked` has its superscripts and subscripts in LaTeX's braces."""
    text = re.sub(r"\^\{ *([-+−]?\d+) *\}", r"^\1", marked)
    text = re.sub(r"(?<=[^\W\d])_\{ *(\w+) *\}", r"_\1", text)
    has_script_on_number = re.search(r"\d *(\^|_[{\d])", with_plain_exponent(text.strip()))
    if has_script_on_number or re.search(r"[{}]|\\(?![_%&#])", text):
        return " ".join(written.split())
    return " ".join(re.sub(r"\\(.)", r"\1", text).split())


def latex_rows(text: str) -> list[Row]:
    """astropy's reader misreads a row of units, pandas's rules, and cells that span."""
    rows: list[Row] = []
    for kind, body in _TABLE.findall(re.sub(r"(?<!\\)%.*", "", text)):
        below: dict[int, tuple[int, str]] = {}  # by column: where a \multirow ends, and its text
        for line in re.split(r"\\\\|\\tabularnewline", _rows_of(kind, body)):
            row: Row = []
            for written in re.split(r"(?<!\\)&", _RULES.sub("", line)):
                cell, spans = _latex_cell(written.strip())
                for _ in range(min(spans["column"], _MAX_SPAN)):
                    if cell:
                        below[len(row)] = len(rows) + spans["row"], cell
                    end, above = below.get(len(row), (0, ""))
                    row.append(above if len(rows) < end else "")
            rows.append(row)
    return rows


def _rows_of(kind: str, body: str) -> str:
    """An environment's text without its arguments, or a deluxetable's head and data."""
    if kind.startswith("deluxetable"):
        head = latex.braced(body.partition(r"\tablehead")[2].lstrip()) or ("", "")
        data = body.partition(r"\startdata")[2].partition(r"\enddata")[0]
        return rf"{head[0]}\\{data}"
    body = re.sub(r"(?s)\\endfirsthead.*\\end(head|foot|lastfoot)", "", body)  # of later pages
    for _ in range(1 + kind.endswith(("x", "*"))):  # any width, and the columns' alignment
        body = re.sub(r"^\s*(\[.\])?\s*", "", body)
        body = (latex.braced(body) or ("", body))[1]
    return body


def _latex_cell(written: str) -> tuple[str, dict[str, int]]:
    spans = {"row": 1, "column": 1}
    while (span := _SPAN.match(written)) and (group := latex.braced(written[span.end() :])):
        if group[1].strip():
            break
        spans[span[1]] = int(span[2])
        written = group[0].strip()
    text = written
    if re.search(r"[\\${~]|--", text):
        text = latex.without_styles(text).strip()
        for pattern, sign in _SIGNS.items():
            text = re.sub(pattern, sign, text)
        if (group := latex.braced(text)) and not group[1]:
            text = group[0]
    return _plain(text, written), spans


def html_rows(text: str) -> list[Row]:
    parser = _TableParser()
    parser.feed(text)
    parser.close()
    parser.end_row()
    return parser.rows


class _TableParser(HTMLParser):
    """Gathers the rows of every table. As in a browser, a cell or a row needs no end tag."""

    def __init__(self) -> None:
        super().__init__()
        self.rows: list[Row] = []
        self._row: Row | None = None
        self._below: dict[int, tuple[float, str]] = {}  # by column: where a span ends, and its text
        self._spans: tuple[float, int] | None = None  # of the open cell: its rows and columns
        self._marked: list[str] = []
        self._written: list[str] = []

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        values = {name: (value or "").strip() for name, value in attrs}
        if tag in ("td", "th"):
            self._end_cell()
            self._row = self._row or []
            rows, columns = (int(values.get(name) or 1) for name in ("rowspan", "colspan"))
            self._spans = rows or float("inf"), min(max(columns, 1), _MAX_SPAN)
        elif tag == "table" and self._spans:  # the cell only lays out another table
            self._spans = self._row = None
            self._marked, self._written = [], []
        elif tag in ("tr", "table", "tbody", "tfoot"):
            self.end_row(ends_spans=tag != "tr")
            self._row = [] if tag == "tr" else None
        elif self._spans:
            is_hidden = "hidden" in values or re.search(
                "none|line-through", values.get("style", "")
            )
            self._add_tag("hidden" if is_hidden else tag, self.get_starttag_text() or "", "{")

    def handle_endtag(self, tag: str) -> None:
        if tag in ("td", "th"):
            self._end_cell()
        elif tag in ("tr", "table", "thead", "tbody"):
            self.end_row(ends_spans=tag != "tr")
        elif self._spans:
            self._add_tag(tag, f"</{tag}>", "}")

    def handle_data(self, data: str) -> None:
        if self._spans:
            self._marked.append(data)
            self._written.append(data)

    def _add_tag(self, tag: str, written: str, brace: str) -> None:
        self._written.append(written)
        if tag in ("sup", "sub"):
            self._marked.append("}" if brace == "}" else "^{" if tag == "sup" else "_{")
        elif tag in _BLOCKS:
            self._marked.append("\0")
        elif tag not in _INLINE:  # such as <s>, which strikes a value out
            self._marked.append(brace)

    def _end_cell(self) -> None:
        if not self._spans or self._row is None:
            return
        marked, written = "".join(self._marked).replace("^{°}", "°"), "".join(self._written)
        # A new line may come before a unit, but not between two numbers.
        marked = re.sub(r"(?<=\d)[\s\0]*\0[\s\0]*(?=[-+\d.])", "{", marked).replace("\0", " ")
        cell, (rows, columns) = _plain(marked, written), self._spans
        for _ in range(columns):
            self._fill_from_above(self._row)
            if rows > 1:
                self._below[len(self._row)] = len(self.rows) + rows, cell
            self._row.append(cell)
        self._spans, self._marked, self._written = None, [], []

    def _fill_from_above(self, row: Row) -> None:
        while len(self.rows) < (above := self._below.get(len(row), (0, "")))[0]:
            row.append(above[1])

    def end_row(self, ends_spans: bool = False) -> None:
        self._end_cell()
        if self._row is not None:
            for column in sorted(self._below):
                self._row += [""] * (column - len(self._row))
                self._fill_from_above(self._row)
            self.rows.append(self._row)
        self._row = None
        if ends_spans:
            self._below.clear()
