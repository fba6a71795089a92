// From a point in the picture to the state in which its ray starts.
#pragma once
#include "spacetime/photon.h"

namespace gpurt {

// x and y are in R_S. For a near camera, they are angles times its distance.
INLINE Photon camera_ray(const Camera& c, const Real& x, const Real& y) {
  if (c.projection == DISTANT) return {x * (2 * c.rotation_sign), y * 2, 1, 0, 1};

  const Real right = x * (2 * c.u), up = y * (2 * c.u), off_axis = hypot(right, up);
  Vec3 direction;  // right, up, ahead
  Mask in_view = true;
  Real pixel_scale = 1;
  if (c.projection == PINHOLE) {
    direction = Vec3{right, up, 1} * (1 / hypot(off_axis, 1));
    pixel_scale = direction.z * sqrt(direction.z);
  } else {
    const bool fisheye = c.projection == FISHEYE;
    const Real angle = fisheye ? off_axis : up;
    const SinCos t = sincos(angle);
    in_view = abs(angle) <= c.max_angle;
    if (fisheye) {
      const Real scale = t.sin / max(off_axis, TINY);
      direction = {right * scale, up * scale, t.cos};
    } else {
      const SinCos longitude = sincos(right);
      direction = {t.cos * longitude.sin, t.sin, t.cos * longitude.cos};
    }
  }
  // In the camera's frame the photon is (1, direction). The tetrad takes it to the hole's.
  const auto component = [&](int row) LAMBDA {
    const scalar* e = c.tetrad + 4 * row;
    return dot({e[1], e[2], e[3]}, direction) + e[0];
  };
  return {component(1), component(2), component(0), c.u, component(3), in_view, pixel_scale};
}

// `right` and `up` count pixels from the middle of the picture.
INLINE Photon camera_ray(const Frame& f, const Real& right, const Real& up) {
  const Grid& g = f.grid;
  const Real x = (right * g.cos_roll + up * g.sin_roll) * g.pixel + g.center_x;
  const Real y = (up * g.cos_roll - right * g.sin_roll) * g.pixel + g.center_y;
  return camera_ray(f.geometry.camera, x, y);
}

// The rays of a batch, from index i.
INLINE Photon batch_ray(const Camera& c, const RayBatch& batch, int i) {
  const auto row = [&](int k) LAMBDA { return load(batch.start + k * batch.stride + i); };
  if (batch.has_states) return {row(0), row(1), row(2), row(3), row(4)};
  return camera_ray(c, row(0), row(1));
}

INLINE Real batch_min_order(const RayBatch& batch, int i) {
  return batch.min_order ? load(batch.min_order + i) : Real(0);
}

}  // namespace gpurt
