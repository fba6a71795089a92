// From a point in the picture to the state in which its ray starts.
#pragma once
#include "spacetime/photon.h"

namespace gpurt {

// Where a near camera looks at a point of its picture.
struct Sight {
  Vec3 direction;  // right, up, ahead
  Mask in_view;
  Real pixel_scale;
};

// x and y are in R_S. For a near camera, they are angles times its distance.
INLINE Sight sight_at(const Camera& c, const Real& x, const Real& y) {
  const Real right = x * c.radians_per_rs, up = y * c.radians_per_rs, off_axis = hypot(right, up);
  Vec3 direction;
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
  return {direction, in_view, pixel_scale};
}

// The solid angle of a pixel at (x, y), over that of one on the camera's axis.
INLINE Real solid_angle(const Camera& c, const Real& x, const Real& y) {
  if (c.projection == DISTANT) return 1;
  if (c.projection == EQUIRECTANGULAR)
    return max(sincos(min(abs(y) * c.radians_per_rs, PI)).cos, 0);
  const Real off_axis = max(hypot(x, y) * c.radians_per_rs, scalar(1e-6));
  if (c.projection == FISHEYE) return max(sincos(off_axis).sin / off_axis, 0);
  const Real cosine = 1 / hypot(off_axis, 1);
  return cosine * cosine * cosine;
}

INLINE Photon camera_ray(const Camera& c, const Real& x, const Real& y) {
  if (c.projection == DISTANT) return {x * (2 * c.rotation_sign), y * 2, 1, 0, 1};

  const Sight sight = sight_at(c, x, y);
  // In the camera's frame the photon is (1, direction). The tetrad takes it to the hole's.
  const auto component = [&](int row) LAMBDA {
    const scalar* e = c.tetrad + 4 * row;
    return dot({e[1], e[2], e[3]}, sight.direction) + e[0];
  };
  return {component(1), component(2),  component(0),     c.u,
          component(3), sight.in_view, sight.pixel_scale};
}

struct Point {
  Real x, y;
};

// A step to the right and up in the picture, along the axes of x and y.
INLINE Point rolled(const Grid& g, const Real& right, const Real& up) {
  return {right * g.cos_roll + up * g.sin_roll, up * g.cos_roll - right * g.sin_roll};
}

// `right` and `up` count pixels from the middle of the picture.
INLINE Point point_at(const Grid& g, const Real& right, const Real& up) {
  const Point step = rolled(g, right, up);
  return {step.x * g.pixel + g.center_x, step.y * g.pixel + g.center_y};
}

INLINE Point pixel_centre(const Grid& g, const Real& row, const Real& column) {
  return point_at(g, column - 0.5f * (g.width - 1), 0.5f * (g.height - 1) - row);
}

INLINE Photon camera_ray(const Frame& f, const Real& right, const Real& up) {
  const Point p = point_at(f.grid, right, up);
  return camera_ray(f.geometry.camera, p.x, p.y);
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
