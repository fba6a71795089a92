// From a place in the picture to the state in which its ray starts.
#pragma once
#include "lanes/functions.h"
#include "params.h"
#if FORMULA
#include "spacetimes/series.h"
#endif

namespace gpurt {

// A photon as it reaches the camera, scaled to an energy of 1 there. For a distant camera x and y
// are the impact parameters and `energy`, the conserved one, is 1. du is the derivative of u in
// Mino time, which runs back along the ray. A clockwise disk is traced as its mirror image.
struct Photon {
  Real x, y, energy, u, du;
  Mask in_view;
  Real zoom = 1;  // the angle that a bit of the picture takes in, over that in its middle

  INLINE Real momentum(const Camera& c) const { return x * -c.sin_i; }

  INLINE Real carter(const Geometry& g) const {
    const Real ae = energy * g.spacetime.spin;
    return y * y + (x * x - ae * ae) * (g.camera.cos_i * g.camera.cos_i);
  }
};

// Kerr's Delta times u^2, or a static metric's f.
INLINE Real delta(const Spacetime& s, const Real& u) {
#if FORMULA
  return 1 - whole(s.formula.depth, u * s.formula.photon_sphere);
#else
  return mul_add(u, -s.r_plus, 1) * mul_add(u, -s.r_minus, 1);
#endif
}

// Where a ray has got to on its way to the next crossing of the disk's plane.
struct Progress {
  Mask crossed, escaped;
};

INLINE Photon photon_at(const Camera& c, const Real& x, const Real& y) {
  if (c.projection == DISTANT) return {x * (2 * c.sense), y * 2, 1, 0, 1, true};

  const Real across = x * (2 * c.u), up = y * (2 * c.u), off_axis = length(across, up);
  Vec3 look;  // right, up, ahead
  Mask in_view = true;
  Real zoom = 1;
  if (c.projection == PINHOLE) {
    look = Vec3{across, up, 1} * (1 / length(off_axis, 1));
    zoom = look.z * root(look.z);
  } else {
    const bool fisheye = c.projection == FISHEYE;
    const Turn t = turn_by(fisheye ? off_axis : up);
    if (fisheye) {
      const Real scale = t.sin / larger(off_axis, TINY);
      look = {across * scale, up * scale, t.cos};
      in_view = off_axis <= c.rim;
    } else {
      const Turn longitude = turn_by(across);
      look = {t.cos * longitude.sin, t.sin, t.cos * longitude.cos};
      in_view = magnitude(up) <= c.rim;
    }
  }
  const Real px = dot({c.turn[0], c.turn[1], c.turn[2]}, look) * (c.x_scale * c.sense);
  const Real py = dot({c.turn[3], c.turn[4], c.turn[5]}, look) * c.y_scale;
  const Real inward = dot({c.turn[6], c.turn[7], c.turn[8]}, look);
  return {px, py, c.lapse - px * (c.drag * c.sin_i), c.u, inward * c.du_scale, in_view, zoom};
}

// `right` and `up` count pixels from the middle of the picture.
INLINE Photon photon_at(const Frame& f, const Real& right, const Real& up) {
  const Grid& g = f.grid;
  const Real x = (right * g.cos_turn + up * g.sin_turn) * g.pixel + g.center_x;
  const Real y = (up * g.cos_turn - right * g.sin_turn) * g.pixel + g.center_y;
  return photon_at(f.geometry.camera, x, y);
}

}  // namespace gpurt
