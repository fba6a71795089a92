// What the pilot pass knows of a square of the picture before any ray is traced in it.
// gpurt/physics/radiance_bounds.py has the same, and describes the fields. Lengths are in R_S.
//
// This is built with one lane, so it is ordinary C++.
#pragma once
#include "camera/camera.h"
#include "simd/table.h"

namespace gpurt {

// The index of the last of the images' angles that lies below this one, round the circle.
INLINE int angle_index(const SpotImages& images, scalar angle) {
  angle = fract(angle * (0.5f / PI)) * (2 * PI);
  int low = 0, high = images.angle_count;
  while (low < high) {
    const int middle = (low + high) / 2;
    images.angles[middle] < angle ? low = middle + 1 : high = middle;
  }
  return low ? low - 1 : images.angle_count - 1;
}

// The most light that the images of a spot's orbit have, within `reach` of a point.
INLINE scalar spot_radiance(const SpotImages& images, const Point& p, scalar reach) {
  const int count = images.angle_count;
  const scalar distance = hypot(p.x, p.y), angle = atan2(p.x, p.y);
  int first = 0, length = count, level = 0;
  if (distance > reach) {
    const scalar half = atan2(reach, sqrt(distance * distance - reach * reach));
    first = angle_index(images, angle - half);
    length = (angle_index(images, angle + half) - first + count) % count + 1;
  }
  while (2 << level <= length) ++level;
  const int second = (first + length - (1 << level)) % count;
  scalar radiance = 0;
  ROLLED for (int image = 0; image < images.image_count; ++image) {
    const auto highest = [&](int row) LAMBDA {
      const float* const maxima =
          images.maxima + ((3 * image + row) * images.level_count + level) * count;
      return max(maxima[first], maxima[second]);
    };
    if (distance - reach < highest(1) * (1 + images.margin) &&
        distance + reach > -highest(2) * (1 - images.margin))
      radiance += highest(0);
  }
  return radiance;
}

class SquareBounds {
 public:
  scalar impact;        // the least impact parameter
  scalar feature_size;  // the least size of a feature of the direct image, but for its edges

  INLINE SquareBounds(const RadianceBounds& b, const Camera& c, const Point& centre, scalar width)
      : b(b), centre(centre), width(width) {
    scalar height = abs(centre.y), reach = scalar(0.71) * width;
    if (c.projection == DISTANT) {
      impact = hypot(centre.x, centre.y);
    } else {
      const Photon p = camera_ray(c, centre.x, centre.y);
      const scalar scale = 1 / max(p.doppler_factor(c), scalar(1e-6));
      impact = (p.du > 0 ? hypot(p.alpha, p.beta) * scale : 2 / c.radians_per_rs) / 2;
      height = abs(p.beta) * scale / 2;
      reach *= scalar(1.2) * scale;
    }
    impact -= reach;
    feature_size = min(max(height - reach, b.foreshortening * impact), b.detail * max(impact, 1));
  }

  // The most light that a ray can bring if it misses any spot.
  INLINE scalar max_steady_radiance() const { return tabulated(0) * filled(); }

  INLINE scalar max_radiance() const {
    scalar radiance = tabulated(1);
    if (b.spot_images.maxima) {
      const scalar of_spot = spot_radiance(b.spot_images, centre, scalar(0.71) * width);
      radiance = min(radiance, max(tabulated(0), of_spot));
    }
    return radiance * filled();
  }

 private:
  const RadianceBounds& b;
  Point centre;
  scalar width;

  INLINE scalar tabulated(int row) const {
    if (impact >= b.last_impact) return 0;
    return TablePosition(b.radiance, impact - b.first_impact).below(b.radiance, row);
  }
  INLINE scalar filled() const {
    return impact > b.far_impact ? sqrt(min(b.far_height / width, 1)) : 1;
  }
};

}  // namespace gpurt
