"""The one record of rays at the disk (kernels/emission/hit_record.h)."""

from typing import NamedTuple

import numpy as np

from gpurt.physics import Array
from gpurt.physics.polarization import Polarization

NOT_TRACED = np.array(np.nan)  # stands for a field that was not asked for
_POINT_SAMPLE = _IN_PLANE = np.array(0.0)

BASIC_FIELDS = ("order", "radius", "azimuth", "redshift", "emission_cosine")
POLARIZATION_FIELDS = ("e_up", "e_left", "cos_pitch", "emission_cosine")


class HitRecord(NamedTuple):
    """Pictures, layers, `trace`, spectra and curves all start from this.

    A miss has an order of -1, and NaN in the fields that describe the hit.
    """

    order: Array = NOT_TRACED  # how many crossings of the disk's plane came before this one
    radius: Array = NOT_TRACED  # in R_S
    azimuth: Array = NOT_TRACED  # from 0 to 2π
    redshift: Array = NOT_TRACED  # g, the received over the emitted frequency
    emission_cosine: Array = NOT_TRACED  # of the angle to the disk's normal, in the gas's frame
    delay: Array = NOT_TRACED  # the travel time in R_S/c, as travel_time.py defines it
    du: Array = NOT_TRACED  # the derivative of 1/r in Mino time
    escaped: Array = NOT_TRACED  # 1 for a miss that is known to escape, and else 0
    e_up: Array = NOT_TRACED  # these three are as in `Polarization`
    e_left: Array = NOT_TRACED
    cos_pitch: Array = NOT_TRACED
    # The change of ln r and of the azimuth for each R_S of the picture. Only shading finds them.
    radial_footprint: Array = _POINT_SAMPLE
    azimuthal_footprint: Array = _POINT_SAMPLE
    height: Array = _IN_PLANE  # z / R, of a step through a thick disk

    @property
    def polarization(self) -> Polarization:
        return Polarization(self.e_up, self.e_left, self.cos_pitch, self.emission_cosine)

    def where(self, chosen: Array) -> "HitRecord":
        return HitRecord(*(values[chosen] if values.ndim else values for values in self))

    def reshape(self, shape: tuple[int, ...]) -> "HitRecord":
        return HitRecord(*(values.reshape(shape) if values.ndim else values for values in self))
