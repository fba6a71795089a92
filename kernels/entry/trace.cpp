// Entry point for rays that the caller picks: the record of each one's first hit.
//
// The switches AZIMUTH, DELAY and POLARIZED compile in the fields that cost more than a few
// operations. batch.rows says which fields are written, and where.
#include "camera/camera.h"
#include "integrators/thin_disk.h"
#if DELAY
#include "spacetime/travel_time.h"
#endif
#if POLARIZED
#include "emission/polarization.h"
#endif

namespace gpurt {

KERNEL(trace, Geometry, g, RayBatch, batch) {
  const Photon p = batch_ray(g.camera, batch, i);
  const FieldRows& rows = batch.rows;
  const auto write = [&](int row, const Mask& lanes, const Real& value) LAMBDA {
    scalar* const at = batch.results + row * batch.stride + i;
    if (row >= 0) store(at, select(lanes, value, load(at)));
  };
  ROLLED for (int row = 0; row < batch.result_rows; ++row) {  // all rays begin as misses
    store(batch.results + row * batch.stride + i, row == rows.order ? Real(-1) : not_a_number());
  }

  [[maybe_unused]] Real mino_time = 0;
  const auto record = [&](const DiskRay& ray, HitRecord& hit) LAMBDA {
    write(rows.order, hit.hit, scalar(hit.order));
    write(rows.radius, hit.hit, hit.radius);
    write(rows.redshift, hit.hit, hit.redshift);
    write(rows.emission_cosine, hit.hit, emission_cosine(g, p, ray.u(), hit.redshift));
    write(rows.du, hit.hit, ray.du());
#if AZIMUTH
    const Real turns = ray.azimuth(g, p, hit.order) * (g.camera.rotation_sign / (2 * PI));
    const Real azimuth = fract(turns + g.camera.azimuth / (2 * PI)) * (2 * PI);
    write(rows.azimuth, hit.hit, select(azimuth < 2 * PI, azimuth, 0));
#endif
#if POLARIZED
    add_polarization(g, p, ray.u(), ray.du(), hit);
    write(rows.e_up, hit.hit, hit.e_up);
    write(rows.e_left, hit.hit, hit.e_left);
    write(rows.cos_pitch, hit.hit, hit.cos_pitch);
#endif
    if (DELAY) mino_time = select(hit.hit, ray.mino_time(), mino_time);
    return hit.hit;
  };
  const TraceResult result = for_each_hit(g, p, batch_min_order(batch, i), false, record);
  write(rows.escaped, true, select(result.escaped, 1, 0));

#if DELAY
  Real u;
  const TravelTime time = exact_travel_time(g, p, mino_time, u);
  write(rows.regular_time, (mino_time > 0) & (u > 0), time.regular_time);
  write(rows.signed_u_turn, true, time.signed_u_turn);
  write(rows.signed_u_end, true, time.radial_sign * u);
#endif
}

}  // namespace gpurt
