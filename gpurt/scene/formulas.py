"""A formula in r. It is data: it is parsed, checked against an allow-list, and is
never run as code. What is wrong raises ValueError with a text that follows "must be"."""

import ast
import functools
import math
import re
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from gpurt.errors import suggestion
from gpurt.physics import Array
from gpurt.scene.metric_parameters import is_parameter
from gpurt.scene.notation import in_plain_notation

LONGEST, DEEPEST = 2000, 50

_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add, ast.Sub: np.subtract, ast.Mult: np.multiply, ast.Div: np.divide,
    ast.Pow: np.power, ast.USub: np.negative, ast.UAdd: np.positive,
}  # fmt: skip
FUNCTIONS: dict[str, Callable[..., Any]] = {
    "sqrt": np.sqrt, "cbrt": np.cbrt, "exp": np.exp, "log": np.log, "ln": np.log,
    "expm1": np.expm1, "log1p": np.log1p, "sin": np.sin, "cos": np.cos, "tan": np.tan,
    "atan": np.arctan, "arctan": np.arctan, "sinh": np.sinh, "cosh": np.cosh, "tanh": np.tanh,
    "erf": np.vectorize(math.erf, otypes=[float]), "abs": np.abs,
}  # fmt: skip
_CONSTANTS = {"M": 1.0, "pi": math.pi, "e": math.e}


def tidied(text: str) -> str:
    """The formula after its check, in ASCII, on one line and with every * written."""
    if len(text) <= LONGEST:
        text = in_plain_notation(text, FUNCTIONS)
    if len(text) > LONGEST:
        raise ValueError(f"a formula of at most {LONGEST} characters")
    evaluate(text, np.ones(1), dict.fromkeys(parameters_of(text), 1))
    return text


@functools.lru_cache(maxsize=256)
def parameters_of(text: str) -> frozenset[str]:
    """Its q and its named parameters."""
    names = re.findall(r"(?<![\w.])[a-z]\w*+(?! *\()", text)
    return frozenset(name for name in names if name == "q" or is_parameter(name))


def evaluate(text: str, r: Array, parameters: Mapping[str, float]) -> Array:
    names = {_as_python(name): float(value) for name, value in parameters.items()}
    with np.errstate(all="ignore"):
        found = _value(_tree(text), _CONSTANTS | {"r": r} | names, DEEPEST)
    return np.broadcast_to(found, r.shape).astype(float)


def _as_python(text: str) -> str:
    return re.sub(r"\blambda\b", "lambda_", text).replace("^", "**")


@functools.lru_cache(maxsize=64)
def _tree(text: str) -> ast.expr:
    if stray := re.search(r"\\[A-Za-z]+|[^A-Za-z0-9_ .+*/^()-]", text):
        raise ValueError(f"a formula, which has no '{stray[0]:.30}'")
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(_as_python(text), mode="eval").body
    except (SyntaxError, RecursionError, MemoryError):
        if text.count("(") != text.count(")"):
            raise ValueError("a formula whose brackets match") from None
        raise ValueError("a formula such as 1 - 2M/r + q^2/r^2") from None


def _value(node: ast.expr, names: Mapping[str, Any], room: int) -> Any:
    if not room:
        raise ValueError(f"a formula that is nested at most {DEEPEST} deep")
    match node:
        case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
            return float(str(number))
        case ast.Name(id=name) if name in names:
            return names[name]
        case ast.BinOp(op=operator) if type(operator) in _OPERATORS:
            # A flat sum is a tree that leans to the left, so that side is followed by a loop.
            chain = []
            while isinstance(node, ast.BinOp) and type(node.op) in _OPERATORS:
                chain.append(node)
                node = node.left
            total = _value(node, names, room - 1)
            for link in reversed(chain):
                total = _OPERATORS[type(link.op)](total, _value(link.right, names, room - 1))
            return total
        case ast.UnaryOp(op=operator) if type(operator) in _OPERATORS:
            return _OPERATORS[type(operator)](_value(node.operand, names, room - 1))
        case ast.Call(func=ast.Name(id=name), args=[inner], keywords=[]) if name in FUNCTIONS:
            return FUNCTIONS[name](_value(inner, names, room - 1))
        case ast.Call(func=ast.Name(id=name)) if name not in names and name not in FUNCTIONS:
            raise ValueError(f"a formula with no functions but {', '.join(FUNCTIONS)}")
        case ast.Name(id=name) if name not in FUNCTIONS:
            hint = suggestion(name, {*names, "q"})
            raise ValueError(
                "a formula in r, M, q and parameters such as a, alpha or r_0, and "
                f"{name!r:.30} is none of them{hint}"
            )
    raise ValueError("a formula of numbers, r, M, q, + - * / ^, and functions with brackets")
