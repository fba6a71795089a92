// The kernels' arguments. gpurt/backends/layout.py reads this file to lay them out, and fills
// each field from the attribute of the same name in gpurt/backends/params.py, which says what the
// fields mean. Keep to one plain declaration a line.
//
// Inside the kernels, lengths are in M = GM/c^2 and u = 1/r. Picture coordinates and reported
// radii are in R_S = 2M.
#pragma once
#include "lanes/lanes.h"

namespace gpurt {

struct Table {
  const float* values;
  float low, high;
  int shift, size;
};

struct Series {
  const scalar* terms;
  scalar stretch;
  int count, roots, quotient;
};

struct Formula {
  Series quick, pull, depth, fall;
  Table tortoise;
  scalar photon_sphere, critical, last_orbit, least, care;
  scalar top[3];
  int dear;
};

struct Spacetime {
  Formula formula;
  scalar spin, r_plus, r_minus, u_inner_orbit, u_outer_orbit, step, leap;
  int max_steps, halvings;
};

enum Projection { DISTANT, PINHOLE, EQUIRECTANGULAR, FISHEYE };

struct Camera {
  scalar sin_i, cos_i, sense;
  scalar u, x_scale, y_scale, du_scale, lapse, drag, rim;
  scalar turn[9];
  scalar lead[2];
  int projection;
};

struct Disk {
  const float* marks;
  scalar u_in, u_out, delta_out, u_isco, isco_energy, isco_momentum;
  scalar field[3];
  int mark_count, is_static, transparent, max_order;
};

struct Geometry {
  Spacetime spacetime;
  Camera camera;
  Disk disk;
};

struct Grid {
  scalar pixel, center_x, center_y, cos_turn, sin_turn, hole_column, hole_row;
  int width, height;
};

struct Spot {
  Table boost;
  scalar radius, azimuth, rate, falloff, reach;
};

struct Gas {
  Table flow;
  const int* noise;
  const float* octaves;
  const float* zones;
  scalar power, heat, clumping, spiral, stagger, zone_scale, footprint, pace;
  int octave_count, zone_count, thin, absorbs;
};

struct Polarizer {
  Table pitch, degree;
  int stokes;
};

struct Palette {
  Spot spot;
  Gas gas;
  Polarizer polarizer;
  Table profile, colour, limb;
  const float* tints;
  float curvature, floor;
};

struct Frame {
  Geometry geometry;
  Grid grid;
  Palette palette;
  int backdrop, clear_outside;
};

struct Stars {
  const float* stars;
  const int* cells;
  float mean[3];
  float radius, reach;
  int count, cell_rows;
};

struct Sky {
  Stars faint, bright;
  const int* texels;
  const int* levels;
  const float* colours;
  float mean[3];
  float gain, cos_turn, sin_turn, texel, star_radius, star_peak;
  int level_count, deep;
};

struct Display {
  Table tone, encoding;
  int depth, alpha, sky;
};

// Rays picked by the caller. The arrays are padded to a whole number of packs.
struct Rays {
  const scalar* x;
  const scalar* y;
  const scalar* orders;
  scalar* results;
  int stride, min_order;
};

// The planes of a band's light: red, green and blue; then, with a backdrop, the share of the pixel
// that is open to it; then the sky's red, green and blue.
enum Plane { OPEN = 3, SKY = 4 };

// A band of rows in progress. `light` holds planes of (rows + 2) x pitch floats.
// The band has a margin of one pixel all round, so its first pixel is at pitch + 1.
struct Band {
  float* light;
  float* signature;
  float* tiers;
  float* counts;
  float* corners;
  float* steady;
  float* tape;
  float* ray_light;
  const float* offsets;
  int* list;
  int* words;
  int* bytes;
  float weight;
  int top, rows, pitch, plane, count, first_sample, last_sample;
  int first_pixel, ray_stride, ray_plane;
  int tape_stride, tape_slots, replays;
};

}  // namespace gpurt
