// Step 4 of the paper: the ratio g of received to emitted frequency, for gas in the disk's plane.
#pragma once
#include "spacetime/photon.h"

namespace gpurt {

// Gas on a circular orbit, for which g = C norm / (E - kepler (L - aE)). Without spin, `kepler` is
// the angular velocity and C norm is 1 / u^t.
struct CircularOrbit {
  Real kepler, norm;
#if STATIC_METRIC
  INLINE CircularOrbit(const Spacetime& s, const Real& u) {
    const StaticMetric& m = s.metric;
    const Real w = u * m.length, deficit = one_minus_f(s, u);
    const bool has_own = m.orbit_speed2.term_count;
    const Real speed2 =
        times_variable(has_own ? m.orbit_speed2 : m.force_term, w) - (has_own ? Real(0) : deficit);
    kepler = u * sqrt(max(speed2, 0));
    norm = sqrt(fma(kepler, 2 * s.spin, 1 - deficit - speed2));
  }
#else
  INLINE CircularOrbit(const Spacetime& s, const Real& u)
      : kepler(u * sqrt(u)), norm(sqrt(fma(kepler, 2 * s.spin, 1 - 3 * u))) {}
#endif
};

// -dr/dtau of gas that plunges with the energy and angular momentum of the last stable orbit.
INLINE Real plunge_velocity(const Geometry& g, const Real& u) {
#if STATIC_METRIC
  const StaticMetric& m = g.spacetime.metric;
  const Real w = u * m.length, past_isco = max(w - m.w_isco, 0);
  return past_isco * sqrt(max(past_isco * value_at(m.plunge_velocity, w), 0));
#else
  const Real past_isco = max(fma(u, 1 / g.disk.u_isco, -1), 0);
  return past_isco * sqrt(past_isco * (2 * g.disk.u_isco / 3));
#endif
}

// The gas's proper velocity along phi in Carter's frame, and its -dr/dtau.
struct GasMotion {
  Real along_phi = 0, inflow = 0;

  // The inflow is right in those lanes.
  INLINE GasMotion(const Geometry& g, const Real& u, const Mask& lanes) {
    const Disk& disk = g.disk;
    if (disk.flow.is_static) return;
    const scalar a = g.spacetime.spin;
    const CircularOrbit orbit(g.spacetime, u);
    const Mask plunging = u > disk.u_isco;
    const Real conformal = conformal_factor(g.spacetime, u);
    along_phi = select(plunging, u * (disk.isco_l_z - a * disk.isco_energy) / conformal,
                       (orbit.kepler - u * u * a) / (u * orbit.norm));
    if (any(lanes & plunging)) inflow = select(plunging, plunge_velocity(g, u), 0);
    if (MIXED_FLOW) mix_with_free_fall(g, u, conformal);
  }

 private:
  // `keplerian` scales the speed round the hole that the locally non-rotating observer measures, as
  // gas in free fall has none. Speeds are divided by sqrt(delta), so they are finite at the
  // horizon.
  INLINE void mix_with_free_fall(const Geometry& g, const Real& u, const Real& conformal) {
    const Flow& flow = g.disk.flow;
    const Real d = max(delta(g.spacetime, u), TINY), au = u * g.spacetime.spin;
    const Real rho2 = fma(au, au, 1), carter_speed = au / rho2;
    const auto added = [&](const Real& v, const Real& w)
                           LAMBDA { return (v + w) / fma(v * w, d, 1); };
    const Real orbit = along_phi / sqrt(fma(d, fma(along_phi, along_phi, 1), inflow * inflow));
    const Real speed = added(added(orbit, carter_speed) * flow.keplerian, -carter_speed);
    inflow = lerp(inflow, sqrt(max(rho2 * (rho2 / (conformal * conformal) - d), 0)), flow.infall);
    along_phi = speed * sqrt(fma(inflow, inflow, d) / fma(speed * speed, -d, 1));
  }
};

// g of gas at cos(theta) = mu. In Carter's frame its proper velocity is that of the gas in the
// plane at this radius, with the part along phi times sin(theta).
INLINE Real redshift_at_height(const Geometry& g, const Photon& p, const Real& u, const Real& du,
                               const Real& mu, const Mask& lanes) {
  const scalar a = g.spacetime.spin;
  const auto [along_phi, inflow] = GasMotion(g, u, lanes);
  const Real d = delta(g.spacetime, u), sin2 = fma(mu, -mu, 1), tilt = u * mu * a;
  const Real time_part = sqrt(fma(d, fma(along_phi * along_phi, sin2, 1), inflow * inflow));
  const Real angular = along_phi * u * fma(p.energy * -a, sin2, p.l_z(g));
  const Real product = fma(time_part, p.radial_energy(g, u), fma(du, inflow, -(d * angular)));
  return max(conformal_factor(g.spacetime, u) * d * sqrt(fma(tilt, tilt, 1)) / product, 0);
}

// u and du are the ray's, where it meets the gas.
INLINE Real redshift(const Geometry& g, const Photon& p, const Real& u, const Real& du,
                     const Mask& hit) {
  if (MIXED_FLOW) return redshift_at_height(g, p, u, du, 0, hit);
  const Disk& disk = g.disk;
  const Real conformal = conformal_factor(g.spacetime, u);
  if (disk.flow.is_static) return conformal * sqrt(max(delta(g.spacetime, u), 0)) / p.energy;

  const scalar a = g.spacetime.spin;
  const Real l = p.l_minus_ae(g);
  const CircularOrbit orbit(g.spacetime, u);
  const Real circular = conformal * orbit.norm / fma(l, -orbit.kepler, p.energy);
  const Mask plunging = hit & (u > disk.u_isco);
  if (!any(plunging)) return circular;

  // g = -1 / (p . u). The sign of du tells whether the photon left against the inflow or with it.
  const scalar gas_l = disk.isco_l_z - a * disk.isco_energy;
  const Real u2 = u * u, d = delta(g.spacetime, u);
  const Real time_part = (p.energy - l * u2 * a) * (disk.isco_energy - u2 * (a * gas_l));
  const Real inflow = conformal * plunge_velocity(g, u);
  const Real shift = conformal * conformal * d / (fma(du, inflow, time_part) - d * u2 * l * gas_l);
  return select(plunging, max(shift, 0), circular);
}

// g with that fraction of the gas's Doppler shift removed, for pictures. 1/g moves linearly to that
// of gas at rest beside the locally non-rotating observer, which is (E - dragging L) / lapse.
INLINE Real with_less_doppler(const Geometry& g, const Photon& p, const Real& u,
                              const Real& redshift, scalar removed) {
  const scalar a = g.spacetime.spin;
  const Real deficit = one_minus_f(g.spacetime, u);
  const Real big_a = fma(u * u * (a * a), deficit + 1, 1);  // over r^4
  const Real at_rest =
      fma(p.energy, big_a, p.l_z(g) * (u * u * deficit * -a)) /
      (conformal_factor(g.spacetime, u) * sqrt(max(delta(g.spacetime, u) * big_a, TINY)));
  return 1 / lerp(1 / max(redshift, TINY), at_rest, removed);
}

// The cosine of the angle between the photon and the disk's normal, in the gas's frame.
INLINE Real emission_cosine(const Geometry& g, const Photon& p, const Real& u,
                            const Real& redshift) {
  return min(redshift * u * sqrt(max(p.carter(g), 0)) / conformal_factor(g.spacetime, u), 1);
}

}  // namespace gpurt
