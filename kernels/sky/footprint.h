// The patch of sky that a pixel sees.
#pragma once
#include "lanes/functions.h"
#include "params.h"

namespace gpurt {

// Longitude 0, the middle of a map, lies behind the hole for an edge-on camera, and longitude
// grows to that camera's right.
struct Bearing {
  Real longitude, latitude, cos_latitude;
  INLINE explicit Bearing(const Vec3& n) : cos_latitude(larger(length(n.x, n.y), scalar(1e-6))) {
    longitude = angle_of(-n.x, n.y);
    latitude = angle_of(cos_latitude, n.z);
  }
};

// An ellipse about `centre`. `along` and `across` are unit vectors, and the sizes full widths.
struct Footprint {
  Vec3 centre, along, across;
  Real major, minor;
  Real blurred;  // rises to 1 where the pixel sees so much sky that only its mean counts
};

INLINE Footprint footprint(const Sky& sky, const Band& band, int i) {
  const int places[] = {0, 1, band.pitch, band.pitch + 1};
  Vec3 corner[4];
  Real least = 1e9f, most = -1;
  UNROLL
  for (int k = 0; k < 4; ++k) {
    const float* const from = band.corners + i + places[k];
    const Vec3 n = load3(from, band.plane);
    corner[k] = {n.x * sky.cos_turn + n.y * sky.sin_turn, n.y * sky.cos_turn - n.x * sky.sin_turn,
                 n.z};
    least = smaller(least, load(from + 3 * band.plane));
    most = larger(most, load(from + 3 * band.plane));
  }
  Footprint f;
  // By the ring, neighbours can point alike and yet be a whole turn apart: the sweep shows it.
  f.blurred = select(least < 0, 1, clamp(most - least - 1, 0, 1));
  const Vec3 sum = (corner[0] + corner[3]) + (corner[1] + corner[2]);
  f.centre = sum * (1 / root(larger(dot(sum, sum), TINY)));

  const Vec3& n = f.centre;
  const Real rho = length(n.x, n.y);
  const Vec3 east = select(rho > scalar(1e-6), Vec3{n.y, -n.x, 0} * (1 / rho), {0, 1, 0});
  const Vec3 north = {n.z * east.y, -n.z * east.x, n.y * east.x - n.x * east.y};
  const Vec3 falling = (corner[3] - corner[0]) * 0.5f, rising = (corner[1] - corner[2]) * 0.5f;
  const Real a = dot(falling + rising, east), b = dot(falling - rising, east);
  const Real c = dot(falling + rising, north), d = dot(falling - rising, north);

  // The singular values of the Jacobian [a b; c d], and the direction of the larger.
  const Real spread = a * a + b * b - c * c - d * d, skew = 2 * (a * c + b * d);
  const Real gap = length(spread, skew);
  f.major = root(larger((a * a + b * b + c * c + d * d + gap) * 0.5f, scalar(1e-14)));
  f.minor = magnitude(a * d - b * c) / f.major;
  const Real cos_double = spread / larger(gap, TINY);
  const Real cos = root(larger(mul_add(cos_double, 0.5f, 0.5f), 0));
  const Real sin = root(larger(mul_add(cos_double, -0.5f, 0.5f), 0)) * select(skew < 0, -1, 1);
  f.along = east * cos + north * sin;
  f.across = north * cos - east * sin;
  return f;
}

}  // namespace gpurt
