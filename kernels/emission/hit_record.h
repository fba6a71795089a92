// The one record of a ray at the disk. The shader reads it, the trace kernel writes it out, and the
// hit buffer keeps it. gpurt/physics/hit_record.py has the same fields, and defines them.
#pragma once
#include "simd/math.h"

namespace gpurt {

// for_each_hit sets the first four fields. The others are filled only where they are needed.
struct HitRecord {
  Mask hit;  // the lanes that meet the disk at this crossing
  int order;
  Real radius, redshift;
  Real emission_cosine = 0;
  Real azimuth = 0, delay = 0, radial_footprint = 0, azimuthal_footprint = 0;
  Real height = 0;  // z / R, of a step through a thick disk
  Real e_up = 0, e_left = 0, cos_pitch = 0;
};

}  // namespace gpurt
