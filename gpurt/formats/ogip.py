"""XSPEC's additive table models, as the memo OGIP/92-009 defines them."""

import itertools
from collections.abc import Sequence
from typing import BinaryIO, NamedTuple

import numpy as np
from astropy.io import fits

from gpurt.formats.fits import add_record
from gpurt.physics import Array

NAME_LENGTH = 12
UNIT = "photons/cm^2/s"


class Parameter(NamedTuple):
    name: str  # of up to NAME_LENGTH characters
    unit: str
    values: Array  # rising
    is_logarithmic: bool  # whether it is interpolated in its logarithm


def write(
    file: BinaryIO,
    record: str,
    name: str,
    parameters: Sequence[Parameter],
    edges: Array,
    spectra: Array,
    has_redshift: bool,
) -> None:
    """`spectra` has the photons in each bin between those edges in keV. It has a row for each node,
    with the last parameter changing fastest. With `has_redshift`, XSPEC adds the parameter z."""
    primary = fits.PrimaryHDU()
    primary.header.update(MODLNAME=name, MODLUNIT=UNIT, REDSHIFT=has_redshift, ADDMODEL=True)
    primary.header.update(LOELIMIT=0.0, HIELIMIT=0.0, **_classes(), HDUVERS="1.1.0")
    add_record(primary.header, record, extensions=3)

    energies = [
        fits.Column("ENERG_LO", "E", "keV", array=edges[:-1]),
        fits.Column("ENERG_HI", "E", "keV", array=edges[1:]),
    ]
    nodes = np.array(list(itertools.product(*(each.values for each in parameters))))
    grid = [
        fits.Column("PARAMVAL", f"{len(parameters)}E", array=nodes),
        fits.Column("INTPSPEC", f"{edges.size - 1}E", UNIT, array=spectra),
    ]
    tables = [
        _table("PARAMETERS", "PARAMETERS", _parameter_columns(parameters)),
        _table("ENERGIES", "ENERGIES", energies),
        _table("SPECTRA", "MODEL SPECTRA", grid),
    ]
    tables[0].header.update(NINTPARM=len(parameters), NADDPARM=0)
    fits.HDUList([primary, *tables]).writeto(file)


def _classes() -> dict[str, str]:
    return {"HDUCLASS": "OGIP", "HDUCLAS1": "XSPEC TABLE MODEL"}


def _table(name: str, kind: str, columns: Sequence[fits.Column]) -> fits.BinTableHDU:
    table = fits.BinTableHDU.from_columns(columns, name=name)
    table.header.update(**_classes(), HDUCLAS2=kind, HDUVERS="1.0.0")
    return table


def _parameter_columns(parameters: Sequence[Parameter]) -> list[fits.Column]:
    names, units, values, is_logarithmic = zip(*parameters, strict=True)
    most, (low, high) = max(map(len, values)), np.array([own[[0, -1]] for own in values]).T
    middle = [own[len(own) // 2] if len(own) > 2 else own.mean() for own in values]
    numbers = {
        "INITIAL": middle,
        "DELTA": [np.diff(own).min() / 100 for own in values],
        "MINIMUM": low,
        "BOTTOM": low,
        "TOP": high,
        "MAXIMUM": high,
    }
    return [
        fits.Column("NAME", f"{NAME_LENGTH}A", array=names),
        fits.Column("METHOD", "J", array=np.array(is_logarithmic, int)),
        *(fits.Column(name, "E", array=column) for name, column in numbers.items()),
        fits.Column("NUMBVALS", "J", array=list(map(len, values))),
        fits.Column(
            "VALUE", f"{most}E", array=[np.pad(own, (0, most - len(own))) for own in values]
        ),
        fits.Column("UNITS", f"{NAME_LENGTH}A", array=units),
    ]
