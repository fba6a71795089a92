// The travel time in a static metric. This Escort does the job of the one in escort.h.
//
// The time itself diverges far away and at the horizon. But with the tortoise coordinate r* added
// on the way in, and taken away on the way out, it grows smoothly: by b / (E + |du|) a radian.
// Python tabulates r*, which is needed only at the ray's ends and where it changes over.
#pragma once
#include "light/table.h"
#include "spacetimes/departure.h"
#include "spacetimes/formula.h"

namespace gpurt {

struct Escort : Orbit {
  Real reach, way, turn, plain, swept, stray, stray_rate;  // `turn` is u where `way` last changed

  Escort() = default;
  INLINE Escort(const Geometry& g, const Photon& p)
      : Orbit(g, p),
        reach(p.energy * force.photon_sphere() / b),
        way(select(p.du < 0, -1, 1)),
        turn(g.spacetime.u_inner_orbit),
        plain(0),
        swept(0),
        stray(0),
        stray_rate(1) {}

  // Takes those lanes on to that Mino time, by leaps or in steps of about `pace` radians.
  INLINE void catch_up(const Spacetime& s, const Mask& lanes, const Real& time, scalar pace) {
    Real left = select(lanes, time * b - swept, 0);
    swept = select(lanes, time * b, swept);
    const auto rate = [&](const Real*, const Real& slope)
                          LAMBDA { return force.photon_sphere() / mul_add(way, slope, reach); };
    for (int n = 0; n < s.max_steps; ++n) {
      const Mask moving = (left > 0) & (now.q[0] >= 0) & (now.q[0] < force.horizon());
      if (!any(moving)) break;
      const Phase<1> from = now;
      const Real w = now.q[0], pull = force.at(w), speed = magnitude(now.dq[0]);
      // No step may take the slope far past 0, towards the pole of the rate.
      const Real room = (reach + speed) / magnitude(pull) * (LEAP ? s.leap * 0.5f : pace);
      const Real size = LEAP ? force.leap_size(now) : pace * s.formula.care / larger(speed, 1);
      const Real h = select(moving, smaller(smaller(room, size), left), 0);
      if constexpr (LEAP) {
        plain = plain + leap(now, h, force, rate);
      } else {
        now = rk4(from, Step(h), force);
        const Real middle =
            mul_add(h * 0.125f, pull - force.at(now.q[0]), (from.dq[0] + now.dq[0]) * 0.5f);
        const Real ends = rate(now.q, from.dq[0]) + rate(now.q, now.dq[0]);
        plain = mul_add(h * (scalar(1) / 6), mul_add(rate(now.q, middle), 4, ends), plain);
      }
      if (TIMED) {
        const Real centre = midway(from, now, h, 0);
        const Real stiffness = (force.at(centre + 0.01f) - force.at(centre)) * 100;
        stray = mul_add(h * 0.5f, stray_rate, stray);
        stray_rate = mul_add(h * stiffness, stray, stray_rate);
        stray = mul_add(h * 0.5f, stray_rate, stray);
      }
      const Mask turned = way * now.dq[0] < 0;
      turn = select(turned, u(), turn);
      way = select(turned, -way, way);
      left = left - h;
    }
  }

  INLINE Departure departure(const Geometry& g, const Photon& p, int order) const {
    const Spacetime& s = g.spacetime;
    const auto tortoise = [&](const Real& at) LAMBDA {
      return 1 / at + look_up(s.formula.tortoise, 1 / at - s.r_plus);
    };
    const Mask outwards = p.du < 0;
    const Real time = plain + select(outwards, g.camera.lead[1], g.camera.lead[0]) +
                      (way - select(outwards, -1, 1)) * tortoise(turn) - way * tortoise(u());
    const Real azimuth = azimuth_of_node(g.camera, p.x, p.y, order);
    return departure_of(g, p, azimuth, time * 0.5f, u(), du(), stray / b);
  }
};

}  // namespace gpurt
