// Where and when light left the disk, and how much of the disk a pixel sees there.
#pragma once
#include "spacetimes/camera.h"

namespace gpurt {

struct Departure {
  Real azimuth;        // of the disk as it is traced, which turns counter-clockwise
  Real delay;          // in R_S/c
  Real across, along;  // how fast ln r and the azimuth change, for each R_S of the picture
};

// `stray` is u of a neighbour, less this ray's, for a unit change of du at the start. It is as if
// the ray kept to a plane: a step away from the hole changes u, and one round it turns that plane.
INLINE Departure departure_of(const Geometry& g, const Photon& p, const Real& azimuth,
                              const Real& delay, const Real& u, const Real& du, const Real& stray) {
  const Camera& c = g.camera;
  const Real b = length(p.x, p.y);
  const Real turn = 2 * (c.cos_i < 0 ? -c.cos_i : c.cos_i) / larger(p.carter(g), scalar(1e-9));
  const Real across = length(2 * stray, du * p.momentum(c) * turn) / (b * u + TINY);
  return {azimuth, delay, across * p.zoom, turn * b * p.zoom};
}

}  // namespace gpurt
