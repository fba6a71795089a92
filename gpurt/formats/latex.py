"""The little of LaTeX that formulas and tables share."""

import re

_SPACES = re.compile(r"\\[,;:! ]|~|\\q?quad(?![A-Za-z])")
_SWITCHES = re.compile(r"\\(rm|bf|it|sf|tt|em|small|footnotesize|displaystyle)(?![A-Za-z]) *")
_STYLES = re.compile(
    r"\\(?:(?:math|text)(?:rm|bf|it|sf|tt)|text|emph|mbox|bm|boldsymbol|operatorname|ensuremath"
    r"|num|si|unit|colhead) *(?=\{)"
)


def braced(text: str) -> tuple[str, str] | None:
    """The inside of the braces with which the text begins, and the text after them."""
    depth = 0
    for found in re.finditer(r"\\.|[{}]", text if text.startswith("{") else ""):
        depth += {"{": 1, "}": -1}.get(found[0], 0)
        if not depth:
            return text[1 : found.start()], text[found.end() :]
    return None


def without_styles(text: str) -> str:
    """Drops the commands that only choose a font, and turns those for spaces into blanks."""
    text = _SWITCHES.sub("", _SPACES.sub(" ", text))
    while (found := _STYLES.search(text)) and (group := braced(text[found.end() :])):
        before, (inside, after) = text[: found.start()], group
        is_script = before.endswith(("^", "_"))
        is_after_command = re.search(r"\\[A-Za-z]+$", before)
        inside = f"{{{inside}}}" if is_script else " " * bool(is_after_command) + inside
        text = before + inside + after
    return text
