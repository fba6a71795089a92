// The diffuse light of a galaxy. gpurt/physics/galaxy.py has the same in NumPy, and describes it.
#pragma once
#include "params.h"
#include "simd/tile.h"

namespace gpurt {

enum GalaxyTile { OLD_STARS, YOUNG_STARS, NEBULAE, DUST, NOISE, GRAIN };
constexpr scalar GALAXY_TEXEL = 2 * PI / TILE_ROWS;  // radians

// A round footprint, in galactic coordinates.
struct GalaxyPatch {
  const Galaxy& galaxy;
  Real row, z, width;  // the longitude in a map's rows, the sine of the latitude, and radians

  INLINE GalaxyPatch(const Galaxy& galaxy, const Vec3& n, const Real& width)
      : galaxy(galaxy),
        row(atan2(n.y * galaxy.pole[2] - n.z * galaxy.pole[1], -n.x) * (1 / GALAXY_TEXEL)),
        z(clamp(n.y * galaxy.pole[1] + n.z * galaxy.pole[2], -1, 1)),
        width(width) {}

  INLINE Vec3 light(const Mask& wanted) const {
    constexpr scalar CROWDING = 0.25f, FOREGROUND = scalar(0.07), BLURRED = scalar(0.2);
    const Real column = fma(z / (abs(z) + CROWDING), 1 + CROWDING, 1) * ((TILE_COLUMNS - 1) * 0.5f);
    const auto log_of = [&](int map) LAMBDA { return sample(map, row, column) * (scalar(1) / 20); };
    const Real detail = noise(wanted);
    const Vec3 stars =
        colour(OLD_STARS) * exp(log_of(OLD_STARS)) + colour(YOUNG_STARS) * exp(log_of(YOUNG_STARS));
    const Vec3 all = stars * grain() + colour(NEBULAE) * exp(fma(detail, -0.5f, log_of(NEBULAE)));
    const Vec3 depth = colour(DUST) * exp(fma(detail, galaxy.dust_sigma, log_of(DUST)));
    const auto passed = [&](const Real& tau)
                            LAMBDA { return fma(exp(-tau), 1 - FOREGROUND, FOREGROUND); };
    const Vec3 seen = {all.x * passed(depth.x), all.y * passed(depth.y), all.z * passed(depth.z)};
    const Vec3 mean = {galaxy.mean[0], galaxy.mean[1], galaxy.mean[2]};
    return lerp(seen, mean, width * width / fma(width, width, BLURRED * BLURRED));
  }

 private:
  INLINE Real sample(int tile, const Real& at_row, const Real& at_column) const {
    return sample_tile(galaxy.tiles + tile * TILE_WORDS, at_row, at_column);
  }
  INLINE Vec3 colour(int source) const {
    const float* const rgb = galaxy.colours + 3 * source;
    return {rgb[0], rgb[1], rgb[2]};
  }

  // Each octave warps the next but one, so that a CPU can work on two at a time.
  INLINE Real noise(const Mask& wanted) const {
    constexpr scalar ROUGHNESS = scalar(0.8), FLATTENING = scalar(1.4), WARP = 2;
    Real total = 0, last = 0, before_last = 0;
    scalar scale = 1, amplitude = 1;
    ROLLED for (int j = 0; j < 12; ++j, scale *= 2, amplitude *= ROUGHNESS) {
      const Real resolved = clamp(fma(width, scale * (-0.625f / GALAXY_TEXEL), 2), 0, 1);
      if (!any(wanted & (resolved > 0))) break;
      const Real warp = before_last * WARP, along = fma(row, scale, warp);
      const Real across = fma(z, scale * (FLATTENING / GALAXY_TEXEL), warp + 37 * j);
      before_last = last;
      last = sample(NOISE, along, fma(along, j & 1 ? 0.25f : -0.25f, across));
      last = last * (resolved * (scalar(1) / 32));
      total = fma(last, amplitude, total);
    }
    return total;
  }

  // A cross-fade of the two scales whose texels are about as wide as the footprint. A wide one
  // holds many stars, and so has less contrast.
  INLINE Real grain() const {
    const Real wanted = clamp(GALAXY_TEXEL / scalar(1.3) / width, 1, 1 << 11);
    const Real scale = from_bits(float_bits(wanted) & 0x7f800000);  // the power of 2 below
    const Real along = row * scale, across = z * scale * (1 / GALAXY_TEXEL);
    const Real level = lerp(sample(GRAIN, along, across), sample(GRAIN, 2 * along, 2 * across),
                            wanted / scale - 1);
    const Real contrast = 1 / sqrt(fma(width, 1 / scalar(7e-4), 1));
    return lerp(1, (level + 127.5f) * galaxy.grain_scale, contrast);
  }
};

}  // namespace gpurt
