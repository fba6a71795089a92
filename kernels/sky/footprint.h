// A pixel's footprint on the sky, from the directions in which the rays of its corners escape.
#pragma once
#include "camera/camera.h"

namespace gpurt {

// Longitude 0, the middle of a map, lies behind the hole for an edge-on camera, and longitude
// grows to that camera's right.
struct SkyCoordinates {
  Real longitude, latitude, cos_latitude;
  INLINE explicit SkyCoordinates(const Vec3& n) : cos_latitude(max(hypot(n.x, n.y), scalar(1e-6))) {
    longitude = atan2(n.y, -n.x);
    latitude = atan2(n.z, cos_latitude);
  }
};

// From the hole's axes to the sky's own, which are turned about the hole's spin.
INLINE Vec3 on_map(scalar cos, scalar sin, const Vec3& n) {
  return {n.x * cos + n.y * sin, n.y * cos - n.x * sin, n.z};
}
INLINE Vec3 on_map(const Sky& sky, const Vec3& n) {
  return on_map(sky.cos_rotation, sky.sin_rotation, n);
}

// An ellipse about `centre`. Its axes are unit vectors, and its sizes full widths in radians.
struct Footprint {
  Vec3 centre, major_axis, minor_axis;
  Real major, minor;
  // On an Einstein ring the minor size passes through 0. Near one it is |minor + taper * s| at the
  // angle s along the major axis.
  Real taper;
  Real mean_weight;  // rises to 1 where the pixel sees so much sky that only the sky's mean counts
  Real shift = 1;    // with SKY_SHIFT, the sky's g
  Vec3 motion = {0, 0, 0};  // with STREAKS, that of `centre` while the shutter is open
};

// The sky's g = 1/E at the pixels' centres. A centre may lie just within the shadow, where E can
// vanish, so it is held to the least E with which a ray of that angular momentum could escape.
INLINE Real sky_redshift(const Sky& sky, const Band& band, int i) {
  const Point at = pixel_centre(sky.view.grid, Real(band.top + i / band.pitch),
                                to_real(lane_numbers() + i % band.pitch));
  const Photon p = camera_ray(sky.view.camera, at.x, at.y);
  return 1 / max(max(p.energy, hypot(p.alpha, p.beta) * (1 / sky.shift.max_impact)), TINY);
}

// Sets the motion, from the corners at the shutter's closing. The footprint is that of half way.
INLINE void add_motion(const Sky& sky, const Band& band, int i, const Real& swept, Footprint& f) {
  constexpr scalar LONGEST = 0.6f;  // radians
  const int corner_offsets[] = {0, 1, band.pitch, band.pitch + 1};
  Vec3 sum = {0, 0, 0};
  UNROLL
  for (int k = 0; k < 4; ++k) {
    const float* const from = band.later_corners + i + corner_offsets[k];
    const Real later = load(from + 3 * band.plane);
    sum = sum + load3(from, band.plane);
    f.mean_weight = max(f.mean_weight, select(later < 0, 1, min(abs(later - swept) - 1, 1)));
  }
  const Vec3 later = on_map(sky.cos_later, sky.sin_later, sum);
  const Vec3 motion = (later * (1 / sqrt(max(dot(sum, sum), TINY))) - f.centre) * 2;
  f.motion = motion * min(LONGEST / sqrt(max(dot(motion, motion), TINY)), 1);
}

INLINE Footprint footprint(const Sky& sky, const Band& band, int i) {
  const int corner_offsets[] = {0, 1, band.pitch, band.pitch + 1};
  Vec3 corner[4];
  Real swept[4];
  UNROLL
  for (int k = 0; k < 4; ++k) {
    const float* const from = band.corners + i + corner_offsets[k];
    corner[k] = on_map(sky, load3(from, band.plane));
    swept[k] = load(from + 3 * band.plane);
  }
  const Real min_swept = min(min(swept[0], swept[1]), min(swept[2], swept[3]));
  const Real max_swept = max(max(swept[0], swept[1]), max(swept[2], swept[3]));
  Footprint f;
  // Near the photon ring, two corners can point alike although their swept angles differ by 2 pi.
  f.mean_weight = select(min_swept < 0, 1, clamp(max_swept - min_swept - 1, 0, 1));
  const Vec3 sum = (corner[0] + corner[3]) + (corner[1] + corner[2]);
  f.centre = sum * (1 / sqrt(max(dot(sum, sum), TINY)));
  if (SKY_SHIFT) f.shift = sky_redshift(sky, band, i);
  if (STREAKS) add_motion(sky, band, i, (min_swept + max_swept) * 0.5f, f);

  const Vec3& n = f.centre;
  const Real rho = hypot(n.x, n.y);
  const Vec3 east = select(rho > scalar(1e-6), Vec3{n.y, -n.x, 0} * (1 / rho), {0, 1, 0});
  const Vec3 north = {n.z * east.y, -n.z * east.x, n.y * east.x - n.x * east.y};
  const Vec3 diagonal = (corner[3] - corner[0]) * 0.5f,
             antidiagonal = (corner[1] - corner[2]) * 0.5f;
  const Real a = dot(diagonal + antidiagonal, east), b = dot(diagonal - antidiagonal, east);
  const Real c = dot(diagonal + antidiagonal, north), d = dot(diagonal - antidiagonal, north);

  // The ellipse's axes are the singular values and vectors of the Jacobian [a b; c d].
  const Real spread = a * a + b * b - c * c - d * d, skew = 2 * (a * c + b * d);
  const Real gap = hypot(spread, skew);
  f.major = sqrt(max((a * a + b * b + c * c + d * d + gap) * 0.5f, scalar(1e-14)));
  f.minor = abs(a * d - b * c) / f.major;
  const Real cos_double = spread / max(gap, TINY);
  const Real cos = sqrt(max(fma(cos_double, 0.5f, 0.5f), 0));
  const Real sin = sqrt(max(fma(cos_double, -0.5f, 0.5f), 0)) * select(skew < 0, -1, 1);
  f.major_axis = east * cos + north * sin;
  f.minor_axis = north * cos - east * sin;

  f.taper = 0;
  const Mask is_tapered = f.minor < scalar(0.2) * f.major;
  if (!any(is_tapered)) return f;
  // Round a static hole the minor size is sin(swept) / rho, for a pixel that is rho pixels from the
  // hole. It is negative where the image is mirrored, and so where the Jacobian's determinant is.
  const Real right = to_real(lane_numbers() + i % band.pitch) - sky.view.grid.hole_column;
  const Real pixels =
      max(hypot(right, Real(band.top + i / band.pitch - sky.view.grid.hole_row)), 1);
  const Real along_diagonal = swept[3] - swept[0], along_antidiagonal = swept[1] - swept[2];
  const Real rising =
      dot(diagonal * along_diagonal + antidiagonal * along_antidiagonal, f.major_axis);
  const Real is_thin = clamp(2 - 10 * f.minor / f.major, 0, 1);
  const Real taper = sincos((min_swept + max_swept) * 0.5f).cos * is_thin / pixels *
                     select(rising * (b * c - a * d) < 0, -1, 1);
  f.taper = select(is_tapered, taper, 0);
  return f;
}

}  // namespace gpurt
