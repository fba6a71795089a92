// Where a great circle meets the disk's plane. The circle starts at the camera, in the direction
// (alpha, beta), and `side` is Photon::side. Without spin, every ray follows such a circle.
#pragma once
#include "spacetime/photon.h"

namespace gpurt {

// The angle swept up to crossing 0. Later crossings are pi apart. b is the length of (alpha, beta).
INLINE Real angle_to_plane(const Camera& c, const Real& side, const Real& beta, const Real& b) {
  return atan2(b * abs(c.cos_i), beta * side * -c.sin_i);
}

// The azimuth of a crossing. The crossings alternate between the two ends of the line of nodes.
INLINE Real azimuth_of_node(const Camera& c, const Real& side, const Real& alpha, const Real& beta,
                            int order) {
  return atan2(alpha * abs(c.cos_i), -(beta * side)) + (order % 2 ? PI : 0);
}

}  // namespace gpurt
