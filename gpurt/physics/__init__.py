"""Formulas on arrays. Lengths are in Schwarzschild radii unless a function says otherwise."""

from typing import Any, TypeAlias

from numpy import dtype, ndarray

Array: TypeAlias = ndarray[Any, dtype[Any]]
