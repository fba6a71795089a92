// The one record of rays at the disk's plane, from which shading and tracing both start.
// gpurt/backends/crossing.py has the same quantities. Each costs nothing unless it is asked for.
#pragma once
#include "light/redshift.h"
#include "spacetimes/spacetime.h"

namespace gpurt {

template <bool WITH_AZIMUTH>
struct Crossing {
  const Geometry& g;
  const Photon& photon;
  const DiskRay<WITH_AZIMUTH>& ray;
  int order;
  Mask hit;  // the lanes that meet the disk here
  Real redshift;

  INLINE Crossing(const Geometry& g, const Photon& p, const DiskRay<WITH_AZIMUTH>& ray, int order,
                  const Mask& hit)
      : g(g),
        photon(p),
        ray(ray),
        order(order),
        hit(hit),
        redshift(gpurt::redshift(g, p, ray.u(), ray.du(), hit)) {}

  // In R_S.
  INLINE Real radius() const { return 0.5f / ray.u(); }

  // From 0 to 2 pi.
  INLINE Real azimuth() const {
    const Real turns = ray.azimuth(g, photon, order) * (g.camera.sense / (2 * PI));
    const Real angle = fraction(turns) * (2 * PI);
    return select(angle < 2 * PI, angle, 0);
  }

  // Of the angle to the disk's normal at which the gas emitted the photon.
  INLINE Real emission_cosine() const {
    return smaller(redshift * ray.u() * root(larger(photon.carter(g), 0)), 1);
  }
};

}  // namespace gpurt
