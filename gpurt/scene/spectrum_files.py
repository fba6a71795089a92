"""Reads a user's spectrum from a table: photons in bins, or photons for each keV at energies."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gpurt.errors import InputError, quoted
from gpurt.formats.delimited import DelimitedTable
from gpurt.physics import Array
from gpurt.scene.quantities import split_text
from gpurt.scene.units import ENERGY, PHOTONS

_NAMES = {
    "energy": "energy energy_kev e e_kev",
    "photons_per_kev": "photons_per_kev photons_cm2_s_kev",
    "energy_low": "energy_low energy_low_kev energ_lo e_low e_lo",
    "energy_high": "energy_high energy_high_kev energ_hi e_high e_hi",
    "photons": "photons",
}
_COLUMNS = {name: meaning for meaning, names in _NAMES.items() for name in names.split()}
_BINNED, _SAMPLED = ("energy_low", "energy_high", "photons"), ("energy", "photons_per_kev")
_ROUNDING = 1e-4  # of an energy, by which two bins may miss each other


class RestSpectrum(NamedTuple):
    edges: Array  # rising, in keV
    photons: Array  # in each bin
    energies: Array | None  # at which the file gave a density, if it had no bins


def read_spectrum(path: Path) -> RestSpectrum:
    table = DelimitedTable(path, _COLUMNS, _COLUMNS, others_allowed=True)
    names = [name for name in table.columns if name in _COLUMNS]
    named = {_COLUMNS[name]: name for name in names}
    if len(named) != len(names):
        raise InputError(f"{path}: two of the columns {', '.join(names)} mean the same")
    if not (wanted := next((each for each in (_BINNED, _SAMPLED) if set(each) <= set(named)), ())):
        raise InputError(
            f"{path}: needs the columns {', '.join(_BINNED)}; or {' and '.join(_SAMPLED)}"
        )
    *energies, photons = _columns(table, [named[meaning] for meaning in wanted])
    if len(energies) == 1:
        return _from_samples(path, energies[0], photons)
    low, high = np.sort(energies, axis=0)  # wavelengths come the other way round
    if (empty := low[low == high]).size:
        raise InputError(f"{path}: the bin at {empty[0]:g} keV has no width")
    edges = np.append(low, high[-1])
    apart = abs(low[1:] - high[:-1]) > np.minimum(_ROUNDING * low[1:], (high - low)[:-1] / 2)
    if apart.any():
        raise InputError(
            f"{path}: a bin ends at {high[:-1][apart][0]:g} keV, and the next begins at "
            f"{low[1:][apart][0]:g}; the bins must neither overlap nor leave gaps"
        )
    return RestSpectrum(edges, photons, None)


def _columns(table: DelimitedTable, names: list[str]) -> Array:
    """Sorted by the first. The last has the photons, which may be in any one unit."""
    rows, units, of_column = [], set(), table.units[table.columns.index(names[-1])]
    for number, row in table:
        values = []
        for name in names:
            try:
                if name != names[-1]:
                    values.append(ENERGY(row.get(name, "")))
                    continue
                value, unit = split_text(row.get(name, "").removesuffix(of_column))
                units.add(unit or of_column)
                if len(units) > 1 or re.search(r"(?<![\w^*-])\d", unit):
                    raise ValueError("one number, in the unit of the other rows")
                values.append(PHOTONS(value))
            except ValueError as error:
                raise InputError(
                    f"{table.path}, row {number}: {name} = {quoted(row.get(name, ''))}: must be "
                    f"{str(error) or 'one number'}"
                ) from None
        rows.append(values)
    # Their unit is otherwise the user's own, but it must agree with the column's name.
    per_energy = re.search(r"(?i)\b(\w?ev|erg|hz|angstrom|nm)\b", unit := next(iter(units), ""))
    if per_energy and names[-1] == "photons":
        raise InputError(
            f"{table.path}: photons are those in a bin, not in {unit}; if that is meant, "
            "name the column photons_per_kev"
        )
    if per_energy and (per_energy[0].lower() != "kev" or "erg" in unit):
        raise InputError(f"{table.path}: {names[-1]} must be for each keV, not in {unit}")
    if len(rows) < 2:
        raise InputError(f"{table.path}: needs at least two rows")
    return np.array(sorted(rows)).T


def _from_samples(path: Path, energies: Array, density: Array) -> RestSpectrum:
    """Each sample stands for a bin that reaches halfway to its neighbours, in ln(energy)."""
    if (twice := energies[1:][np.diff(energies) == 0]).size:
        raise InputError(f"{path}: the energy {twice[0]:g} keV comes twice")
    between = np.sqrt(energies[1:] * energies[:-1])
    ends = energies[[0, -1]] ** 2 / between[[0, -1]]
    edges = np.concatenate([ends[:1], between, ends[1:]])
    return RestSpectrum(edges, density * np.diff(edges), energies)
