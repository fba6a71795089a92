"""The one place where a user's bytes become text."""

import codecs
import re
from pathlib import Path

from gpurt.errors import InputError, one_line, warn

MAX_BYTES = 1 << 30

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_INVISIBLE = "[\ufeff\u200b\u200e\u200f\u2060]|\x1a\\s*\\Z"
_NOT_WESTERN = r"[^\x00-\x7f]{3}|Ã[^\x00-\x7f]|[^\x00-\x7fÀ-ÿŒœŠšŽž°µ–—’\xa0]"


def read_text(path: Path, encoding: str | None = None) -> str:
    """A file's text, with plain newlines. `encoding` serves where the file does not mark one."""
    try:
        if path.stat().st_size > MAX_BYTES or path.is_char_device():
            raise InputError(f"{path} is too large: a text file may have up to 1 GiB")
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {one_line(error)}") from None
    try:
        text = _decode(data, encoding, path)
    except LookupError:
        raise InputError(f"encoding = {encoding!r}: unknown; try cp1252 or cp1251") from None
    except UnicodeError as error:
        raise InputError(f"{path} is not readable text: {one_line(error)}") from None
    if "\0" in text:
        raise InputError(f"{path} is not a text file")
    return re.sub(_INVISIBLE, "", re.sub("\r+\n|\r", "\n", text))


def _decode(data: bytes, encoding: str | None, path: Path) -> str:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return data.decode(name)
    if encoding:
        return data.decode(encoding)
    # Options and numbers are ASCII, so UTF-16 with no mark has a zero in most of its pairs.
    for zeros, other, name in ((1, 0, "utf-16-le"), (0, 1, "utf-16-be")):
        if data[zeros::2].count(0) > len(data) / 4 > 4 * data[other::2].count(0):
            return data.decode(name)
    try:
        return data.decode()
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    if "\0" not in text:
        _check_guess(re.sub("#.*", "", text), path)
    return text


def _check_guess(text: str, path: Path) -> None:
    """No file says which code page it is in. A wrong guess does harm only in a file's name."""
    words = [word for word in re.findall(r"[^\s,;=\"']+", text) if not word.isascii()]
    advice = "save it as UTF-8, or give gpurt batch the code page with --encoding"
    for word in words:
        if re.search(r"\.[A-Za-z]{3,4}$", word) and re.search(_NOT_WESTERN, word):
            raise InputError(f"{path} is neither Unicode nor Windows-1252 ({word!r:.60}); {advice}")
    if words:
        warn(f"{path} was read as Windows-1252, giving {words[0]!r:.60}; if wrong, {advice}")


def normalise_key(key: str) -> str:
    """`R-Out `, `--r-out` and `r out` all name `r_out`."""
    return re.sub(r"[\s_-]+", "_", key.strip().lstrip("-").casefold())
