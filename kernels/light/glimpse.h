// What a ray saw of the disk at one crossing: all that shading needs, and the same at every time.
#pragma once
#include "light/crossing.h"
#if TIMED
#if FORMULA
#include "spacetimes/clock.h"
#else
#include "spacetimes/escort.h"
#endif
#endif

namespace gpurt {

struct Glimpse {
  Mask hit;
  int order;
  Real radius, redshift, emission_cosine;
#if TIMED
  Departure from;
#endif
#if POLARIZED
  Vec3 shares;  // a factor on each channel
#endif
};

}  // namespace gpurt
