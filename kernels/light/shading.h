// The linear light that one ray brings to the camera.
#pragma once
#include "light/exposure.h"
#include "light/tape.h"
#if POLARIZED
#include "light/polarization.h"
#endif

namespace gpurt {

struct Sample {
  Exposure exposure;
  Journey journey;
};

#if POLARIZED
// What the pitch angle leaves of the light. With `stokes`, the channels are I, Q and U.
INLINE Vec3 shares(const Polarizer& polarizer, const Crossing<false>& c) {
  if (!polarizer.pitch.size && !polarizer.stokes) return {1, 1, 1};
  const Polarization e = polarization(c);
  const Real square = e.up * e.up + e.left * e.left;
  const Real whole = polarizer.pitch.size ? look_up(polarizer.pitch, square) : 1;
  if (!polarizer.stokes) return {whole, whole, whole};
  const Real part = whole * look_up(polarizer.degree, 1 + c.emission_cosine()) / (square + TINY);
  const Mask sound = square < 2;  // not so at the very horizon
  return {whole, select(sound, part * (e.up * e.up - e.left * e.left), 0),
          select(sound, 2 * part * e.up * e.left, 0)};
}
#endif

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
#if POLARIZED
    seen.shares = shares(f.palette.polarizer, c);
#endif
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
