// The linear light that one ray brings to the camera.
#pragma once
#include "light/exposure.h"
#include "light/tape.h"

namespace gpurt {

struct Sample {
  Exposure exposure;
  Journey journey;
};

INLINE Sample shade(const Frame& f, const Photon& p, const Tape& tape = {}) {
  const Geometry& g = f.geometry;
  Exposure exposure;
#if TIMED
  if (tape.replays && tape.count() <= tape.slots) {
    ROLLED for (int slot = 0; slot < tape.count(); ++slot) exposure.add(f, tape.read(slot));
    return {exposure, tape.journey()};
  }
  const bool records = tape.first && !tape.replays;
  Escort escort;
  int visits = 0;
#endif
  const auto add = [&](const Crossing<false>& c) LAMBDA {
    Glimpse seen = {c.hit, c.order, c.radius(), c.redshift, 0};
    if (TIMED || f.palette.limb.size) seen.emission_cosine = c.emission_cosine();
#if TIMED
    if (!visits) escort = Escort(g, p);
    const Mask changes = f.palette.gas.octave_count ? c.hit : near_orbit(f.palette.spot, seen);
    if (any(changes)) {
      escort.catch_up(g.spacetime, changes, c.ray.mino_time(), f.palette.gas.pace);
      seen.from = escort.departure(g, p, c.order);
    }
    if (records) tape.write(visits, seen);
    ++visits;
#endif
    exposure.add(f, seen);
    return Mask(c.hit & Mask(!g.disk.transparent));
  };
  const Journey journey = follow<false>(g, p, 0, f.backdrop, add);
#if TIMED
  if (records) tape.close(visits, journey);
#else
  (void)tape;
#endif
  return {exposure, journey};
}

}  // namespace gpurt
