"""Rewrites a formula as people type and paste it into one with only + - * / ^ and round brackets.

A formula that is in that notation already stays as it is. What is not understood is left in place,
for the check that follows to refuse. An ambiguity raises ValueError.
"""

import re
import unicodedata
from collections.abc import Collection

from gpurt.formats import latex
from gpurt.scene.metric_parameters import GREEK, LETTER, SUBSCRIPT, is_parameter

_SUPERSCRIPT = re.compile("[⁻⁺]?[⁰¹²³⁴-⁹]+(?:[.·˙][⁰¹²³⁴-⁹]+)?")
_PASTED = str.maketrans(
    dict.fromkeys("−–—‐", "-") | dict.fromkeys("×·⋅∗", "*") | dict.fromkeys("÷⁄∕", "/")
    | dict.fromkeys("[{", "(") | dict.fromkeys("]}", ")") | {"π": " pi ", "$": ""}
)  # fmt: skip
_LEFT_SIDE = re.compile(r"^(?:(?:[fFABR] ?(?:\( ?r[ ,\w]*\))? ?)?:?=|lambda r[ ,\w]*:) ?")
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_TOKEN = re.compile(
    rf"( *)({_NUMBER}|(?i:expm1|log1p)|[A-Za-z]+(?:_?\d+|_[A-Za-z](?![A-Za-z]))?|\*\*|.)"
)
_SYMBOLS = {"r": "r", "M": "M", "m": "M", "q": "q", "Q": "q", "pi": "pi", "Pi": "pi", "e": "e"}
_PARAMETER = re.compile(rf"(?i:{LETTER})(?i:{SUBSCRIPT})?")
_SPELT = {ord(sign): f" {name}" for sign, name in (GREEK | {"ϵ": "epsilon", "Λ": "Lambda"}).items()}
_ALSO_FUNCTIONS = ("gamma", "beta", "zeta", "psi", "theta", "delta")  # so no * is implied after one
_GEOMETRIC_UNITS = {"G": "1", "c": "1"}
_ARGUMENT = re.compile(r" *(\\[A-Za-z]+|[^{} ])")  # of a command, if it has no braces


def in_plain_notation(text: str, functions: Collection[str]) -> str:
    text = _SUPERSCRIPT.sub(lambda found: "^" + re.sub("[·˙]", ".", found[0]), text)
    text = re.sub("[¼-¾⅐-⅞]", r"(\g<0>)", text)
    text = _without_latex(unicodedata.normalize("NFKC", text), functions)
    text = re.sub(rf"√ *({_NUMBER}|[A-Za-z]\b)", r"√(\1)", text).replace("√", " sqrt")
    text = re.sub(r"([α-ωΛ])(?=[A-Za-z(])", r"\1 ", text).translate(_SPELT)
    text = " ".join(text.translate(_PASTED).split()).rstrip(",; ")
    text = re.sub(r"(?<![A-Za-z])(np|numpy|math)\.", "", _LEFT_SIDE.sub("", text))
    text = re.sub(r"(?<!\d)\.$", "", re.sub(r"(?i)r_(?:s\b|\( ?s ?\))", "(2*M)", text))
    text = re.sub(r"_\( ?(\d+|[A-Za-z]) ?\)", r"_\1", text)  # a subscript in braces
    # Without a G beside it, c is more likely a parameter than the speed of light.
    symbols = _SYMBOLS | _GEOMETRIC_UNITS if "G" in text else _SYMBOLS
    return _with_products(text, symbols, functions)


def _without_latex(text: str, functions: Collection[str]) -> str:
    text = re.sub(r"\\(left|right|[bB]igg?[lr]?)(?![A-Za-z])|\\[][()]", "", text)
    text = latex.without_styles(text.replace(r"\{", "(").replace(r"\}", ")"))
    while found := re.search(r"\\(?:[dtc]?frac|sqrt)(?![A-Za-z])(?:\[(\d+)\])?", text):
        first, rest = _argument(text[found.end() :])
        if "frac" in found[0]:
            second, rest = _argument(rest)
            written = f"(({first})/({second}))"
        else:
            written = f"(({first})^(1/{found[1]}))" if found[1] else f" sqrt({first})"
        text = text[: found.start()] + written + rest
    names = {"cdot": "*", "times": "*", "pi": " pi"} | {name: f" {name}" for name in functions}
    names |= {name: sign for sign, name in GREEK.items()} | {
        "varepsilon": "ε",
        "Lambda": "Λ",
        "ell": " ell",
    }
    return re.sub(r"\\([A-Za-z]+)", lambda found: names.get(found[1], found[0]), text)


def _argument(text: str) -> tuple[str, str]:
    """A command's next argument, and the text after it."""
    if found := _ARGUMENT.match(text):
        return found[1], text[found.end() :]
    if group := latex.braced(text.lstrip()):
        return group
    raise ValueError("a formula whose brackets match")


def _tokens(text: str, names: dict[str, str]) -> list[tuple[str, str, bool]]:
    """The blanks before each token, the token, and whether it was written as a number."""
    known = re.compile("|".join(sorted(names, key=len, reverse=True)))
    tokens, spellings = [], dict[str, str]()
    for found in _TOKEN.finditer(text):
        blanks, token = found.groups()
        factors = known.findall(token)  # as in 2Mr
        if "".join(factors) == token:
            parts = [names[factor] for factor in factors]
        elif token[1:].isalpha() and text[found.end() :].startswith("("):  # a function's name
            parts = [token]
        else:
            parts = _with_parameters(token, names, spellings)
        is_number = bool(re.fullmatch(_NUMBER, token))
        tokens += [(blanks * (k == 0), part, is_number) for k, part in enumerate(parts)]
    return tokens


def _with_parameters(token: str, names: dict[str, str], spellings: dict[str, str]) -> list[str]:
    """The factors of a product such as Ma. `spellings` has the parameters that were met so far."""
    factors = _PARAMETER.findall(token)
    parts = [names.get(factor, factor.lower()) for factor in factors]
    own = [factor for factor in factors if factor not in names]
    if "".join(factors) != token or len(own) > 2 or not all(is_parameter(f.lower()) for f in own):
        return [token]
    for factor in own:
        if (other := spellings.setdefault(factor.lower(), factor)) != factor:
            raise ValueError(
                f"a formula whose parameters differ by more than case: {other}, {factor}"
            )
    return parts


def _with_products(text: str, symbols: dict[str, str], functions: Collection[str]) -> str:
    """Writes the * of each implied product."""
    names = symbols | {spelt: name for name in functions for spelt in (name, name.capitalize())}
    written = ""
    follows_value, previous = False, ""
    # For each open bracket, the operators since the last *, or since the term began.
    operators = [""]
    for blanks, token, is_number in _tokens(text, names):
        is_value = is_number or token in symbols.values() or is_parameter(token)
        is_call = token == "(" and not blanks and previous in _ALSO_FUNCTIONS
        if follows_value and not (is_number or is_call) and (token == "(" or token[0].isalnum()):
            if re.search(r"/|\^[-+]|e\^", operators[-1]):
                raise ValueError(
                    "a formula with brackets or a * where a product follows a / or a power, since "
                    f"'{written[-12:]}{blanks}{token}' could be read in two ways"
                )
            blanks = "*"
            operators[-1] = ""
        written += blanks + token
        if token == "(":
            operators.append("")
        elif token == ")":
            is_exponent = len(operators) > 1 and operators[-2].endswith("^")
            operators = operators[:-1] or [""]
            # The brackets show where an exponent ends.
            operators[-1] = "/" * ("/" in operators[-1]) if is_exponent else operators[-1]
        elif token == "*" or (token in "+-" and follows_value):
            operators[-1] = ""
        elif token in ("/", "^", "**", "+", "-", "e"):
            operators[-1] += token.replace("**", "^")
        follows_value, previous = is_value or token == ")", token
    return written
