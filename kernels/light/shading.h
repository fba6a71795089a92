// The linear light that one ray brings to the camera.
#pragma once
#include "light/follow.h"
#include "light/table.h"
#if TIMED
#include "light/spot.h"
#endif

namespace gpurt {

struct Sample {
  Vec3 light;
  Journey journey;
};

// Every shading has the form colour(g * profile(r)) * tint(order) * limb(cosine).
INLINE Sample shade(const Frame& f, const Photon& p) {
  const Geometry& g = f.geometry;
  const Palette& palette = f.palette;
  Vec3 light = {0, 0, 0};
  const auto add = [&](const Crossing<false>& c) LAMBDA {
    const Real from_edge = c.radius() - 0.5f / g.disk.u_in;
    Real emitted = look_up(palette.profile, from_edge);
#if TIMED
    emitted = emitted * boost(palette.spot, c);
#endif
    const Place at(palette.colour, c.redshift * emitted);
    Real weight = select(c.hit, 1, 0);
    if (palette.limb.size) weight = weight * look_up(palette.limb, 1 + c.emission_cosine());
    const float* tint = palette.tints + 3 * c.order;
    light = light + Vec3{at.read(palette.colour, 0) * tint[0], at.read(palette.colour, 1) * tint[1],
                         at.read(palette.colour, 2) * tint[2]} *
                        weight;
    return Mask(c.hit & Mask(!g.disk.transparent));
  };
  const Journey journey = follow<false>(g, p, 0, f.backdrop, add);
  return {light, journey};
}

}  // namespace gpurt
