// A second ray, which tells where and when light left the disk, and how much of it a pixel sees.
//
// It moves only when the first has hit something that needs this, so empty sky costs nothing. It
// steps u alone, and its last step is cut short, so all that it tells is continuous in the picture.
#pragma once
#include "spacetimes/departure.h"
#include "spacetimes/plane.h"
#include "spacetimes/stopwatch.h"
#include "spacetimes/swing.h"

namespace gpurt {

struct Escort {
  Geodesic<1> ray;
  Stopwatch watch;
  Real elapsed;
  Real stray,
      stray_rate;  // u of a neighbour, less this ray's, for a unit change of du at the start

  Escort() = default;
  INLINE Escort(const Geometry& g, const Photon& p)
      : ray(g, p), watch(ray), elapsed(0), stray(0), stray_rate(1) {}

  // Takes those lanes on to that Mino time, in steps of about `pace` radians.
  INLINE void catch_up(const Spacetime& s, const Mask& lanes, const Real& time, scalar pace) {
    Real left = select(lanes, time - elapsed, 0);
    elapsed = select(lanes, time, elapsed);
    Rates first = rates(s, ray.u(), ray.du());
    for (int n = 0; n < s.max_steps && any(left > 0); ++n) {
      const Real h = smaller(watch.step_size(s, ray) * (pace / reach(s)), left);
      const Step step(h);
      const Phase<1> from = ray.now;
      const Real pull = ray.pull();
      ray.now = rk4(from, step, ray.force);
      const Real u = midway(from, ray.now, h, U);
      const Real du = mul_add(h * 0.125f, pull - ray.pull(), (from.dq[U] + ray.du()) * 0.5f);
      const Rates middle = rates(s, u, du), last = rates(s, ray.u(), ray.du());
      watch.plain =
          mul_add(step.sixth, mul_add(middle.time, 4, first.time + last.time), watch.plain);
      ray.dragged =
          mul_add(step.sixth, mul_add(middle.drag, 4, first.drag + last.drag), ray.dragged);

      const Mino<1>& f = ray.force;
      const Real stiffness = mul_add(u, mul_add(u, 3 * f.cube, 2 * f.square), f.linear);
      stray = mul_add(step.half, stray_rate, stray);
      stray_rate = mul_add(h * stiffness, stray, stray_rate);
      stray = mul_add(step.half, stray_rate, stray);

      left = select(ray.u() > 0, left - h, 0);
      first = watch.turn(ray) ? rates(s, ray.u(), ray.du()) : last;
    }
  }

  // For lanes that have caught up with that crossing.
  //
  // With mu = top sin(chi), the ray's track would be a great circle if chi grew evenly, at
  // sqrt(stiffness + a^2). Its true rate, sqrt(stiffness + a^2 mu^2), has a known mean and mean
  // cube, which give the azimuth and the sum of (a mu)^2 to third order in its small changes.
  INLINE Departure departure(const Geometry& g, const Photon& p, int order) const {
    const Camera& c = g.camera;
    const Real carter = off_the_plane(p).carter(g);
    Real azimuth = 0;
    Delay delay = watch.read(ray, p.u);
    if (g.spacetime.spin == 0) {
      azimuth = azimuth_of_node(c, p.x, p.y, order);
    } else {
      const Real spin2 = ray.force.polar * -0.5f;
      const Real stiffness = Roots(carter, ray.force.linear, spin2).stiffness;
      const Real even = root(stiffness + spin2);
      const Real y = p.y / root(mul_add(spin2, c.cos_i * c.cos_i, stiffness));
      const Real chi = angle_to_disk(c, y, 1) + (order - int(c.cos_i == 0)) * PI;
      const Real mean = chi / elapsed, inverse = 1 / (mean + even);
      const Real height = mul_add(carter / stiffness, chi, y * (c.cos_i * c.sin_i)) / (2 * chi);
      const Real shortfall = mul_add(spin2, height, mul_add(mean, -mean, stiffness));
      const Real variance = clamp(shortfall * (scalar(1) / 3), 0, spin2);
      const Real slip = elapsed * inverse * mul_add(variance, inverse * inverse, 1) / even;
      azimuth =
          azimuth_of_node(c, p.x / even, y, order) + ray.dragged - ray.momentum * spin2 * slip;
      delay.plain =
          mul_add(elapsed * watch.inverse_energy, spin2 * height - 2 * variance, delay.plain);
    }
    const Real time = mul_add(delay.plain, 0.5f, logarithm(delay.factor));
    return departure_of(g, p, azimuth, time, ray.u(), ray.du(), stray);
  }

 private:
  struct Rates {
    Real time, drag;
  };
  INLINE Rates rates(const Spacetime& s, const Real& u, const Real& du) const {
    const Real inverse = 1 / delta(s, u);
    return {watch.rate(s, ray, u, du, inverse), ray.drag_times_delta(s, u) * inverse};
  }
};

}  // namespace gpurt
