"""The ways in which people and programs write a power of ten."""

import re

_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺−", "0123456789-+-")
_POWER = r"10\s*(?:(?:\^|\*\*)\s*[({]?([-+−]?\d+)[)}]?|([⁻⁺]?[⁰¹²³⁴-⁹]+))"
_TIMES = rf"(?:(?<=[\d.,])\s*(?:[×xX*·⋅]|\\times)\s*|^([-+]?)){_POWER}"
_FORTRAN = r"(?<=[\d.])[dD](?=[-+]\d+(?:\s|$)|\d+$)"


def with_plain_exponent(text: str) -> str:
    """`6.5×10^9`, `6.5·10⁹` and Fortran's `6.5D+09` become `6.5e9` or the like."""

    def plain(found: re.Match[str]) -> str:
        mantissa = "" if found[1] is None else f"{found[1]}1"
        return f"{mantissa}e{(found[2] or found[3]).translate(_SUPERSCRIPTS)}"

    if text.replace(".", "").isdecimal():
        return text
    return re.sub(_FORTRAN, "e", re.sub(_TIMES, plain, text, count=1)).replace("−", "-")
