"""The user's own gas, as it is given: functions or arrays over r, θ and φ."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from gpurt.errors import InputError, errors_at, one_line, quoted, suggestion
from gpurt.formats.files import cached_by_file
from gpurt.physics import Array
from gpurt.scene import gas_sampling
from gpurt.scene.arrays import checked_array
from gpurt.scene.gas_grid import QUANTITIES, GasGrid, PowerLaws, StoredGas
from gpurt.scene.gas_values import values_on
from gpurt.scene.options import checked
from gpurt.scene.units import Number

_PLASMA, _PLAIN = ("density", "temperature", "field"), ("emissivity", "absorptivity")
_AXES = {
    "r": Number(1e-3, 1e6, "R_S"),
    "theta": Number(-1e-6, np.pi + 1e-6, "rad"),
    "phi": Number(-7, 13, "rad"),
}
_INDEX = Number(-10, 10)
_SPECTRUM = {
    "frequency": Number(1, 1e25, "Hz"),
    "emission_index": _INDEX,
    "absorption_index": _INDEX,
}


class Gas:
    """Gas round the hole in three dimensions, for the option `disk`.

    Give a plasma, which shines by thermal synchrotron light:

        density          of electrons, in cm⁻³
        temperature      of electrons, in K
        field            in gauss: three components

    or else a plain medium, as it is in its own frame:

        emissivity       in erg / (s cm³ sr Hz), at `frequency` (230 GHz)
        absorptivity     in cm⁻¹, at that frequency; 0 if it is left out
        emission_index, absorption_index    α in ν^−α, for each of the two; 0 if left out

    The gas is at rest beside the locally non-rotating observers, unless it has one of

        velocity         as they measure it, in c: three components
        angular_momentum L/E, in R_S, of gas that circles the axis

    Each quantity is a number, a function of the arrays r, theta and phi, or an array over the axes
    `r`, `theta` and `phi`. r is in R_S, and the angles in radians, of Boyer-Lindquist coordinates.
    Components lie along r, θ and φ. Leave out `phi` for arrays of axisymmetric gas.
    Functions are sampled as finely as they need, or on the axes if those are given.
    """

    def __init__(
        self,
        *,
        density: Any = None,
        temperature: Any = None,
        field: Any = None,
        emissivity: Any = None,
        absorptivity: Any = None,
        emission_index: float | None = None,
        absorption_index: float | None = None,
        frequency: Any = None,
        velocity: Any = None,
        angular_momentum: Any = None,
        r: Any = None,
        theta: Any = None,
        phi: Any = None,
    ) -> None:
        given = {k: value for k, value in locals().items() if k != "self" and value is not None}
        with errors_at("Gas"):
            _check_names(given)
            self._quantities = {name: given[name] for name in QUANTITIES if name in given}
            self._spectrum = PowerLaws(
                **{k: checked(k, given[k], number) for k, number in _SPECTRUM.items() if k in given}
            )
            # Functions with no axes wait for a scene, which knows the radii.
            self._grid = self._on_axes(given) if given.keys() & _AXES.keys() else None

    def __repr__(self) -> str:
        return f"<Gas of {', '.join(self._quantities)}>"

    @property
    def is_plasma(self) -> bool:
        """Whether it has a density, a temperature and a field, and not a plain emissivity."""
        return "density" in self._quantities

    def _on_axes(self, given: Mapping[str, Any]) -> GasGrid:
        if "r" not in given or "theta" not in given:
            raise InputError("arrays need both the axes r and theta")
        axes = [_axis(name, given.get(name, [0.0])) for name in _AXES]
        values = values_on(self._quantities, *axes, are_given=True)
        for name, array in values.items():
            flipped = [1 + k for k, axis in enumerate(axes) if axis[0] > axis[-1]]
            values[name] = np.flip(array, tuple(flipped))
        r, theta, phi = map(np.sort, axes)
        spacing = np.diff(theta)
        if theta[0] > 1.01 * spacing[0] or np.pi - theta[-1] > 1.01 * spacing[-1]:
            raise InputError(
                f"theta runs from {theta[0]:.4g} to {theta[-1]:.4g}, and must come within a step "
                "of both 0 and π; add nodes there, with a density or emissivity of 0"
            )
        if phi.size > 1:
            rest = 2 * np.pi - (phi[-1] - phi[0])
            if not -1e-5 < rest < 2.01 * np.diff(phi).max():
                raise InputError(f"phi runs from {phi[0]:.4g} to {phi[-1]:.4g}, and must span 2π")
            if rest < 1e-5:  # the last node is the first again
                phi = phi[:-1]
                values = {name: array[..., : phi.size] for name, array in values.items()}
        return GasGrid.checked(r, theta.clip(0, np.pi), phi, values, self._spectrum)


def _check_names(given: Mapping[str, Any]) -> None:
    plasma = [name for name in _PLASMA if name in given]
    plain = [name for name in (*_PLAIN, *_SPECTRUM) if name in given]
    if plasma and plain:
        raise InputError(f"{plasma[0]} is for a plasma and {plain[0]} for plain gas; give one kind")
    if len(plasma) < len(_PLASMA) and "emissivity" not in given:
        raise InputError("needs density, temperature and field; or else an emissivity")
    if "velocity" in given and "angular_momentum" in given:
        raise InputError("give velocity or angular_momentum, not both")


def _axis(name: str, values: Any) -> Array:
    nodes = checked_array(name, values, _AXES[name])
    steps = np.diff(nodes) if nodes.ndim == 1 else np.zeros(1)
    if nodes.size < (1 if name == "phi" else 2) or not ((steps > 0).all() or (steps < 0).all()):
        raise InputError(f"{name}: must be a list of two or more values that rise, or that fall")
    return nodes


def read(value: Any) -> Gas | GasGrid:
    """For a value of the option `disk`: a `Gas`, a file's path, or what a file records."""
    if isinstance(value, Gas):
        return value._grid or value
    if isinstance(value, Mapping):
        return _from_record(value)
    return value if isinstance(value, GasGrid) else from_file(value)


def sampled(gas: Gas | GasGrid, r_in: float, r_out: float) -> GasGrid:
    return gas if isinstance(gas, GasGrid) else _sampled(gas, r_in, r_out)


@functools.lru_cache(maxsize=4)
def _sampled(gas: Gas, r_in: float, r_out: float) -> GasGrid:
    with errors_at("Gas"):
        sample = functools.partial(values_on, gas._quantities, are_given=False)
        return gas_sampling.adaptive_grid(sample, r_in, r_out, gas._spectrum)


@cached_by_file(2)
def from_file(path: Path) -> GasGrid:
    """An npz file whose arrays have the names of `Gas`'s arguments."""
    try:
        with path.open("rb") as file, np.load(file) as archive:
            arrays = {name: archive[name] for name in archive.files}
    except Exception as error:  # a damaged archive has many ways to fail
        raise InputError(f"{path} is not an npz file of numbers: {one_line(error)}") from None
    known = [*QUANTITIES, *_AXES, *_SPECTRUM]
    with errors_at(path):
        for name in sorted(arrays.keys() - known):
            raise InputError(
                f"{quoted(name)} is none of the arrays of a Gas{suggestion(name, known)}"
            )
        scalars = {name: array.item() for name, array in arrays.items() if not array.ndim}
        if not (grid := Gas(**arrays | scalars)._grid):
            raise InputError("needs the axes r and theta")
    return dataclasses.replace(grid, file=str(path))


def _from_record(stored: Mapping[str, Any]) -> GasGrid:
    """The gas that `GasGrid.to_dict` names."""
    if isinstance(stored, StoredGas):
        return stored.grid
    path = Path(str(stored.get("file") or ""))
    if not path.is_file():
        where = f"the file {path}, which is not there" if path.name else "a gpurt.Gas"
        raise InputError(f"disk: this was made from {where}; give that gas as disk again")
    if (grid := from_file(path.absolute())).digest != stored["gas"]:
        raise InputError(f"disk: {path} has changed since; give it as disk to use it as it is now")
    return grid
