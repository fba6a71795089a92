// The light of a ray's crossings, added up from the nearest.
#pragma once
#include "light/glimpse.h"
#include "light/table.h"
#if TIMED
#include "light/spot.h"
#include "light/turbulence.h"
#endif

namespace gpurt {

// Every shading has the form colour(g * profile(r)) * tint(order) * limb(cosine).
struct Exposure {
  Vec3 light = {0, 0, 0};
  Real through = 1;  // the share of the light from behind that still gets here
  Real steady = 0;   // the red that a disk would give if nothing on it changed

  INLINE void add(const Frame& f, const Glimpse& seen) {
    const Palette& palette = f.palette;
    const Real from_edge = seen.radius - 0.5f / f.geometry.disk.u_in;
    const Real argument = seen.redshift * look_up(palette.profile, from_edge);
    Real weight = select(seen.hit, 1, 0);
    if (palette.limb.size) weight = weight * look_up(palette.limb, 1 + seen.emission_cosine);
    const float* tint = palette.tints + 3 * seen.order;
#if POLARIZED
    const Vec3 weights = select(seen.hit, seen.shares * weight, {0, 0, 0});
#else
    const Vec3 weights = {weight, weight, weight};
#endif
#if TIMED
    steady = mul_add(look_up(palette.colour, argument), weights.x * tint[0], steady);
    const Vec3 own = moving(f, seen, from_edge, argument);
#else
    const Vec3 own = colour(palette, argument);
#endif
    light = light + Vec3{own.x * tint[0] * weights.x, own.y * tint[1] * weights.y,
                         own.z * tint[2] * weights.z};
  }

 private:
  static INLINE Vec3 colour(const Palette& palette, const Real& argument) {
    const Place at(palette.colour, argument);
    return {at.read(palette.colour, 0), at.read(palette.colour, 1), at.read(palette.colour, 2)};
  }

#if TIMED
  // The part of the pattern that is too fine to see counts as half gas that is a deviation up, and
  // half as far down, so that the gas is as bright and as clear whatever the picture's size.
  INLINE Vec3 moving(const Frame& f, const Glimpse& seen, const Real& from_edge, Real argument) {
    const Gas& gas = f.palette.gas;
    if (f.palette.spot.reach)
      argument = argument * boost(f.palette.spot, seen, f.geometry.camera.sense);
    if (!gas.flow.size) return colour(f.palette, argument);

    const Place at(gas.flow, from_edge);
    Real depth = gas.thin ? at.read(gas.flow, 1) / larger(seen.emission_cosine, scalar(1e-6)) : 0;
    Real hotter = 1, denser = 1;
    const int sides = gas.octave_count ? 2 : 1;
    if (gas.octave_count) {
      const Swirl n = swirl(gas, seen, seen.radius * (2 * f.geometry.disk.u_in),
                            at.read(gas.flow, 0), gas.footprint * f.grid.pixel);
      const Real rest = root(larger(1 - n.variance, 0));
      // The mean of the temperature's fourth power is kept.
      const Real fourth = exponential(rest * (4 * gas.heat));
      const Real warmth = mul_add(n.variance, -2 * gas.heat, n.value) * gas.heat -
                          logarithm((fourth + 1 / fourth) * 0.5f) * 0.25f;
      argument = argument * exponential(warmth * gas.power);
      hotter = exponential(rest * (gas.heat * gas.power));
      if (gas.thin) {
        denser = exponential(rest * gas.clumping);
        depth = depth * exponential((n.value - 0.5f * gas.clumping) * gas.clumping);
      }
    }
    Vec3 own = {0, 0, 0};
    Real clear = 0;
    ROLLED for (int side = 0; side < sides; ++side) {
      const Real passed = gas.thin ? exponential(-smaller(depth * denser, 14)) : 0;
      own = own + colour(f.palette, argument * hotter) * (1 - passed);
      clear = clear + passed;
      hotter = 1 / hotter;
      denser = 1 / denser;
    }
    own = own * (through * (scalar(1) / sides));
    // It never gets to 0, so which pixels see the sky does not change with time.
    if (gas.absorbs)
      through =
          select(seen.hit, larger(through * clear * (scalar(1) / sides), scalar(1e-9)), through);
    return own;
  }
#endif
};

}  // namespace gpurt
