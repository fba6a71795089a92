"""The user's own gas as checked arrays, which is how a scene holds it."""

import functools
import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpurt.errors import InputError
from gpurt.physics import Array
from gpurt.physics.frames import Zamo
from gpurt.physics.table import read_only
from gpurt.physics.volume import MAX_NODES
from gpurt.scene.disks.hot_gas import HOTTEST
from gpurt.scene.units import Number

QUANTITIES = {
    "density": Number(0, 1e30, "cm-3"),
    "temperature": Number(0, HOTTEST, "K"),
    "field": Number(-1e16, 1e16, "G"),
    "emissivity": Number(0, 1e100, "erg / (s cm3 sr Hz)"),
    "absorptivity": Number(0, 1e100, "cm-1"),
    "velocity": Number(-1, 1),
    "angular_momentum": Number(-1e6, 1e6, "R_S"),
}
VECTORS = ("field", "velocity")
AMOUNTS = ("density", "emissivity", "absorptivity")  # which say where there is gas
_NEGLIGIBLE = 1e-9  # of the peak. Where there is less gas, its other quantities need make no sense.


class PowerLaws(NamedTuple):
    """Of plain gas: the frequency of its coefficients, and the powers as which they fall."""

    frequency: float = 230e9
    emission_index: float = 0.0
    absorption_index: float = 0.0


class StoredGas(dict[str, str]):
    """What a file records of a gas: its digest, and any path. In memory it leads back to it."""

    grid: "GasGrid"


@dataclass(frozen=True, eq=False, repr=False)
class GasGrid:
    """The axes rise, with r in R_S. Values are by component, r, θ and φ, or broadcast to that."""

    r: Array
    theta: Array
    phi: Array
    values: Mapping[str, Array]
    spectrum: PowerLaws
    file: str = ""

    @classmethod
    def checked(
        cls, r: Array, theta: Array, phi: Array, values: Mapping[str, Array], spectrum: PowerLaws
    ) -> "GasGrid":
        if (nodes := r.size * theta.size * (phi.size + 1)) > MAX_NODES:
            raise InputError(f"the axes make {nodes:,} nodes, and may make up to {MAX_NODES:,}")
        grid = cls(r, theta, phi, values := dict(values), spectrum)
        for name in sorted(values, key=lambda name: name not in AMOUNTS):
            number, array = QUANTITIES[name], values[name]
            wrong = ~((array >= number.low) & (array <= number.high))
            if name == "velocity":
                wrong = wrong | ~((array * array).sum(axis=0) < 1)
            if wrong.any():
                allowed = "slower than light" if name == "velocity" else number.allowed
                has_gas = True if name in AMOUNTS else grid.has_gas
                grid.refuse(name, wrong & has_gas, f"must be {allowed}")
                array = np.where(wrong, 0, array)
            values[name] = read_only(np.ascontiguousarray(array))
        for name in values.keys() & {"density", "temperature", "field", "emissivity"}:
            if not values[name].any():
                raise InputError(
                    f"the {name} is 0 everywhere from r = {r[0]:.4g} to {r[-1]:.4g} R_S, so "
                    "nothing shines; see to r_in and r_out, or give axes that resolve the gas"
                )
        return grid

    @property
    def is_plasma(self) -> bool:
        return "density" in self.values

    @property
    def has_gas(self) -> Array:
        amounts = [self.values[name] for name in AMOUNTS if name in self.values]
        present = (amount > _NEGLIGIBLE * amount.max() for amount in amounts)
        return np.asarray(functools.reduce(np.logical_or, present))

    def refuse(self, name: str, wrong: Array, reason: str) -> None:
        """Raises an error that names the first node at which a quantity is wrong, if one is."""
        if not wrong.any():
            return
        _, i, j, k = np.unravel_index(wrong.argmax(), wrong.shape)
        values = np.broadcast_to(self.values[name], (len(self.values[name]), *wrong.shape[1:]))
        shown = ", ".join(f"{value:g}" for value in values[:, i, j, k])
        place = f"r = {self.r[i]:.4g} R_S, theta = {self.theta[j]:.4g}, phi = {self.phi[k]:.4g}"
        raise InputError(f"{name} = {shown} at {place}: {reason}")

    def velocity(self, spin: float) -> Array:
        """As the non-rotating observers of that hole measure it."""
        if "angular_momentum" not in self.values:
            return self.values.get("velocity", np.zeros((3, 1, 1, 1)))
        return self._velocity_of_momentum(spin)

    @functools.lru_cache(maxsize=2)  # noqa: B019  (a scene checks it, and then its medium reads it)
    def _velocity_of_momentum(self, spin: float) -> Array:
        zamo = Zamo(spin, 2 * self.r[:, None, None], self.theta[:, None])
        with np.errstate(all="ignore"):
            speed = zamo.speed_of_momentum(2 * self.values["angular_momentum"])
        too_fast, off_axis = ~(abs(speed) < 1), zamo.sin > 1e-6
        reason = "gas with it would be faster than light there; lower it, or leave no gas there"
        self.refuse("angular_momentum", too_fast & off_axis & self.has_gas, reason)
        speed = np.where(too_fast | ~off_axis, 0, speed)
        return np.concatenate([0 * speed, 0 * speed, speed])

    @functools.cached_property
    def digest(self) -> str:
        shapes = {name: array.shape for name, array in self.values.items()}
        digest = hashlib.sha256(repr((shapes, *self.spectrum)).encode())
        for array in (self.r, self.theta, self.phi, *self.values.values()):
            digest.update(np.ascontiguousarray(array).data)
        return digest.hexdigest()[:32]

    def to_dict(self) -> StoredGas:
        stored = StoredGas({"gas": self.digest} | ({"file": self.file} if self.file else {}))
        stored.grid = self
        return stored

    def __eq__(self, other: object) -> bool:
        return isinstance(other, GasGrid) and other.digest == self.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __repr__(self) -> str:
        return f"<gas on {self.r.size} x {self.theta.size} x {self.phi.size} nodes>"
