// The pixels of a band: which of them a thread has, where their centres are, and their light.
#pragma once
#include "camera/camera.h"

// The planes that sampling fills: the channels, and BACKGROUND.
#define FOR_PLANES \
  UNROLL           \
  for (int c = 0; c <= BACKGROUND; ++c)

namespace gpurt {

constexpr int COLUMN_BITS = 17;  // an entry of pixel_list is row << COLUMN_BITS | column

INLINE bool has_stokes_v(const Frame& f) { return VOLUME && POLARIZED && f.emitter.is_stokes; }
INLINE bool has_fourth_plane(const Frame& f) { return f.has_background || has_stokes_v(f); }

// The pixels of these lanes: those in band.pixel_list or, with no list, the next in the band.
struct Pixel {
  Int row, column;

  INLINE Pixel(const Band& band, int i)
      : row(i / band.pitch), column(lane_numbers() + i % band.pitch) {
    if (!band.pixel_list) return;
    const Int at = to_int(min(to_real(lane_numbers() + i), band.count - 1));
    const Int entry = gather(band.pixel_list, at);
    row = entry >> COLUMN_BITS;
    column = entry & ((1 << COLUMN_BITS) - 1);
  }
  INLINE Int index(const Band& band) const { return row * band.pitch + column; }
};

// A pixel's centre, in pixels from the picture's. The pattern of samples is mirrored from one
// quadrant to the next, so that a symmetric scene gives a symmetric picture.
struct PixelCentre {
  Real right, up, flip_x, flip_y;

  INLINE PixelCentre(const Frame& f, const Band& band, const Pixel& pixel)
      : right(to_real(pixel.column) - 0.5f * (f.grid.width + 1)),
        up(0.5f * (f.grid.height + 1) - to_real(pixel.row + band.top)),
        flip_x(select(right * f.geometry.camera.rotation_sign < 0, -1, 1) *
               f.geometry.camera.rotation_sign),
        flip_y(select(up < 0, -1, 1)) {}
};

// Stores the lanes from index i on the other side of the picture's middle.
INLINE void store_mirrored(float* plane, const Band& band, int i, const Real& value) {
  store(plane + i - 2 * (i % band.pitch) + band.width + 2 - LANES, reversed(value));
}

// The weighted sum of a pixel's samples so far. Its index is recomputed, which saves a register.
struct PixelSum {
  Real planes[BACKGROUND + 1] = {0, 0, 0, 0};

  INLINE void read(const Frame& f, const Band& band, int i) {
    const Int at = Pixel(band, i).index(band);
    FOR_PLANES {
      if (c < CHANNELS || has_fourth_plane(f)) planes[c] = gather(band.light + c * band.plane, at);
    }
  }
  INLINE void write(const Frame& f, const Band& band, int i) const {
    const Int at = Pixel(band, i).index(band);
    FOR_PLANES {
      if (c == BACKGROUND && !has_fourth_plane(f)) break;
      float* const plane = band.light + c * band.plane;
      band.pixel_list ? scatter(plane, at, planes[c]) : store(plane + i, planes[c]);
    }
  }
  INLINE void write_mirrored(const Frame& f, const Band& band, int i) const {
    const Pixel pixel(band, i);
    const Int at = pixel.row * band.pitch + (band.width + 1 - pixel.column);
    FOR_PLANES {
      if (c == BACKGROUND && !has_fourth_plane(f)) break;
      float* const plane = band.light + c * band.plane;
      band.pixel_list ? scatter(plane, at, planes[c]) : store_mirrored(plane, band, i, planes[c]);
    }
  }
};

}  // namespace gpurt
