// The light that one ray brings to the camera: traces it, completes the record of each hit with the
// fields that the emitter needs, and shades it.
#pragma once
#include "emission/hit_buffer.h"
#include "emission/shader.h"
#if GAS_EFFECTS
#include "spacetime/ray_differentials.h"
#endif
#if POLARIZED
#include "emission/polarization.h"
#endif

namespace gpurt {

struct Sample {
  Radiance radiance;
  TraceResult result;
};

// Round a hole with no spin, the ray with the opposite alpha takes the mirror image of the same
// path. With `mirrored`, its light is added to that. It holds no gas effects and no polarisation.
INLINE Sample trace_and_shade(const Frame& f, const Photon& p, const Real& min_order,
                              [[maybe_unused]] const HitBuffer& buffer = {},
                              Radiance* mirrored = nullptr) {
  const Geometry& g = f.geometry;
  const Emitter& e = f.emitter;
  Radiance radiance;
#if GAS_EFFECTS
  if (buffer.is_filled && buffer.count() <= buffer.slots) {
    ROLLED for (int slot = 0; slot < buffer.count(); ++slot) radiance.add(f, buffer.read(slot));
    return {radiance, buffer.result()};
  }
  const bool fills_buffer = buffer.start && !buffer.is_filled;
  AuxiliaryRay auxiliary;
  int hits = 0;
#endif
  const auto finish_redshift = [&](const Photon& photon, const Real& u, HitRecord& hit) LAMBDA {
    if (e.doppler_removed)
      hit.redshift = with_less_doppler(g, photon, u, hit.redshift, e.doppler_removed);
    if (GAS_EFFECTS || POLARIZED || e.limb.values)
      hit.emission_cosine = emission_cosine(g, photon, u, hit.redshift);
  };
  const auto shade = [&](const DiskRay& ray, HitRecord& hit) LAMBDA {
#if POLARIZED
    if (e.is_stokes || e.polarization.pitch_factor.values)
      add_polarization(g, p, ray.u(), ray.du(), hit);
#endif
    finish_redshift(p, ray.u(), hit);
#if GAS_EFFECTS
    if (!hits) auxiliary = AuxiliaryRay(g, p);
    const Mask moves = has_pattern(e) ? hit.hit : near_orbit(e.spot, hit);
    if (any(moves)) {
      auxiliary.advance_to(g.spacetime, moves, ray.mino_time());
      auxiliary.complete(g, p, hit);
    }
    if (fills_buffer) buffer.write(hits, hit);
    ++hits;
#endif
    radiance.add(f, hit);
    if (mirrored) {
      Photon twin = p;
      twin.alpha = -p.alpha;
      hit.redshift = redshift(g, twin, ray.u(), ray.du(), hit.hit);
      finish_redshift(twin, ray.u(), hit);
      mirrored->add(f, hit);
    }
    return Mask(hit.hit & Mask(!g.disk.transparent));
  };
  TraceResult result = for_each_hit(g, p, min_order, f.has_background, shade);
  if (PLANAR_METRIC && g.spacetime.metric.has_throat)  // a ray that falls in finds the second sky
    result.escaped = result.escaped | is_captured(result.path_id);
#if GAS_EFFECTS
  if (fills_buffer) buffer.write_header(hits, result);
#endif
  return {radiance, result};
}

}  // namespace gpurt
