// The kernels' arguments. Each struct has a Python class of the same name, which documents its
// fields: see gpurt/backends/params.py. gpurt/backends/kernel/layout.py parses this file to lay
// them out, so keep to one plain declaration a line. A struct that is None in Python is all zeros.
//
// Inside the kernels, lengths are in M = GM/c^2 and u = 1/r, but for the metrics of which
// gpurt/physics/hole.py tells. Picture coordinates, and the radii and delays of hits, are in
// R_S = 2M.
#pragma once
#include "simd/lanes.h"

namespace gpurt {

struct Table {
  const float* values;
  float low, high;
  int shift, row_stride;
};

struct SeriesFit {
  const scalar* terms;
  scalar scale, shift, inverse_end;
  int term_count, piece_count, roots, is_rational;
};

struct Passage {
  SeriesFit slower, faster;
  scalar w, potential, force, critical_speed, least_speed;
};

struct Core {
  Passage passage;
  scalar w_start, w_last, w_end, max_b, step_scale, extrapolated_scale, outer_scale;
  int reflects;
};

struct StaticMetric {
  SeriesFit force_fit, force_term, one_minus_f, plunge_velocity;
  SeriesFit conformal_factor, radius_ratio, orbit_speed2;
  Core core;
  scalar length, w_end, safe_capture_b, w_isco, min_step, throat_width;
  scalar force_bound[3];
  int high_degree, has_throat;
};

struct Spacetime {
  StaticMetric metric;
  Table tortoise;
  scalar spin, r_plus, r_minus, u_inner_orbit, u_outer_orbit, step, extrapolated_step, aux_step;
  int max_steps, halvings;
};

enum Projection { DISTANT, PINHOLE, EQUIRECTANGULAR, FISHEYE };

struct Camera {
  scalar sin_i, cos_i, rotation_sign, azimuth, u, radians_per_rs, max_angle;
  scalar tetrad[16];
  scalar time_offset[2];
  scalar doppler_terms[2];
  int projection, first_order;
};

struct Flow {
  scalar keplerian, infall;
  int is_static;
};

struct Disk {
  Flow flow;
  const float* feature_u;
  scalar u_in, u_out, delta_out, mu_max, u_isco, isco_energy, isco_l_z;
  scalar field[3];
  int feature_count, transparent, max_order;
};

struct Geometry {
  Spacetime spacetime;
  Camera camera;
  Disk disk;
};

struct Grid {
  scalar pixel, center_x, center_y, cos_roll, sin_roll, hole_column, hole_row;
  int width, height;
};

struct View {
  Camera camera;
  Grid grid;
};

struct Flare {
  Table response;
  scalar gain, arc_radius, since_peak, rise_falloff, decay_rate;
};

struct DiskBesideFlare {
  scalar r_out, gain;
  int is_opaque;
};

struct Spot {
  Table boost;
  Flare flare;
  scalar radius, azimuth, angular_velocity, falloff, cutoff;
};

struct Turbulence {
  const int* noise;
  const float* octaves;
  const float* zones;
  scalar temperature_sigma, depth_sigma, winding, age_gradient, zones_per_efold, rotation_sign;
  int octave_count, zone_count;
};

struct ThickDisk {
  scalar thickness, peak_density, height_sigma, heating, cooling, billowing;
  scalar vertical_steps, radial_steps, azimuthal_steps;
};

struct GasEffects {
  Table radial;
  Turbulence turbulence;
  ThickDisk thick;
  scalar profile_exponent;
  int has_opacity, absorbs;
};

struct Checkerboard {
  scalar per_efold, per_radian;
};

struct PolarizedEmission {
  Table pitch_factor, degree;
};

struct Axes {
  Table radial, polar, azimuthal;
};

struct EvenAxis {
  scalar start, density, last;
};

struct SnapshotGrid {
  const float* electrons;
  const float* map;
  EvenAxis x1, phi, map_x1, map_theta;
  scalar over_period, sigma_cut;
  int map_stride;
};

struct Medium {
  const float* cells;
  Axes axes;
  SnapshotGrid snapshot;
  scalar first_azimuth, emission_index, absorption_index;
  int radial_stride, polar_stride, has_azimuth, is_plasma;
};

struct Volume {
  Medium medium;
  Table bessel, faraday;
  const float* frequency_terms;
  scalar step, doppler_removed;
  int frequency_count;
};

struct Emitter {
  Volume volume;
  Spot spot;
  DiskBesideFlare disk;
  GasEffects gas;
  Checkerboard checkerboard;
  PolarizedEmission polarization;
  Table profile, response, limb;
  const float* order_weights;
  scalar r_in, doppler_removed;
  int is_stokes;
};

struct Frame {
  Geometry geometry;
  Grid grid;
  Emitter emitter;
  scalar footprint;
  float max_curvature, dark_level;
  int has_background, clear_outside, has_soft_rim;
};

struct StarCatalog {
  const float* stars;
  const int* cells;
  const float* cell_angles;
  float mean[3];
  float max_flux, max_radius, max_search, star_peak;
  int star_count, cell_rows, profile_count;
};

struct Galaxy {
  const int* tiles;
  const float* colours;
  float mean[3], pole[3];
  float dust_sigma, grain_scale;
};

struct SkyShift {
  Table factors, blackbody;
  float max_impact;
};

struct Sky {
  View view;
  SkyShift shift;
  StarCatalog faint, bright;
  Galaxy galaxy;
  const int* texels;
  const int* levels;
  const float* colours;
  float mean[3];
  float gain, cos_rotation, sin_rotation, texel_angle, star_radius;
  float cos_later, sin_later, band_fraction, band_width;
  float band_pole[3];
  int level_count, is_hdr;
};

struct Display {
  Table tone, encoding;
  int depth, alpha, sky, dither;
};

// For each field of a hit record, the row of the results that it goes to; -1 if it is not wanted.
struct FieldRows {
  int order, radius, azimuth, redshift, emission_cosine, du, escaped;
  int e_up, e_left, cos_pitch;
  int regular_time, signed_u_turn, signed_u_end;
};

// Rays that the caller picks. `start` has rows of x and y in the picture or, with `has_states`,
// those of a RayState. `min_order` may be null. Rows are `stride` apart, a whole number of packs.
//
// With a `group_stride`, `start` has the rows of groups of rays instead, which
// subdivision/ray_groups.h describes. Only the first *group_count groups are traced.
struct RayBatch {
  const scalar* start;
  const scalar* min_order;
  scalar* results;
  FieldRows rows;
  int stride, has_states, result_rows;
  const int* group_count;
  float* cache;
  int group_stride, cache_slots, cache_is_filled;
};

// Light has CHANNELS channels, which the Emitter names: those of a colour, the Stokes parameters,
// or the intensities of single orders.
enum { CHANNELS = 3 };
#define FOR_CHANNELS \
  UNROLL             \
  for (int c = 0; c < CHANNELS; ++c)
enum ColourChannel { RED, GREEN, BLUE };
enum StokesChannel { STOKES_I, STOKES_Q, STOKES_U, STOKES_V };

// A band has a plane for each channel. With a background, a plane follows with the fraction of the
// pixel in which that is visible; and then the sky's red, green and blue. Stokes V of a
// volume is a fourth channel, which takes the background's plane: data has no background.
enum Plane { BACKGROUND = CHANNELS, SKY };

// The buffers of a band of rows, which gpurt/backends/kernel/band.py describes. A plane holds
// (rows + 2) x pitch floats. There is a margin of one pixel, so the first pixel is at pitch + 1.
struct Band {
  float* light;
  float* path_id;
  float* refinement_level;
  int* column_counts;
  float* corners;
  float* later_corners;
  float* sky_nodes;
  float* star_lists;
  float* steady_light;
  float* cache;
  float* ray_light;
  const float* offsets;
  int* pixel_list;
  float weight;
  int top, rows, width, pitch, plane, count, first_sample, last_sample, is_mirrored;
  int first_pixel, ray_stride, ray_plane;
  int cache_stride, cache_slots, cache_is_filled;
  int node_shift, node_top, node_pitch, node_plane;
};

// Rows of integers, `stride` apart, for entry/prefix_sum.cpp. Each has *length of them, or
// `max_length` if that pointer is null.
struct PrefixSum {
  int* values;
  int* chunk_sums;
  int* totals;
  const int* length;
  int rows, stride, max_length, chunk;
};

// Planes of light on a device. `values` points at the first pixel of the first plane.
struct PlaneView {
  float* values;
  int pitch, plane, width;
};

struct Taps {
  const int* first;
  const float* weights;
  int start, tap_count, stride;
};

// The arguments of entry/filter.cpp. A kernel's lanes run over `rows` of `pitch` pixels, the first
// of which is row `top` of the picture. The source's first row is `source_top`.
struct FilterPass {
  PlaneView target, source, other;
  float source_weights[7], other_weights[7], threshold;
  int planes, pitch, top, rows, source_top, source_rows, is_turned, only_in_view;
};

// The arguments of entry/tonemap.cpp, whose lanes run over `count` pixels in rows of `pitch`. The
// first is row `top` of the picture.
struct PixelPass {
  PlaneView light;
  int* rgba;
  int* rgb;
  int pitch, count, top;
};

struct SpotImages {
  const float* angles;
  const float* maxima;
  scalar margin;
  int image_count, level_count, angle_count;
};

struct RadianceBounds {
  Table radiance;
  SpotImages spot_images;
  scalar first_impact, last_impact, foreshortening, detail, far_impact, far_height;
};

struct Subdivision {
  RadianceBounds bounds;
  scalar ring_widths[6], ring_rays[6];
  scalar tolerance, smooth, gas_rays, min_rays, rings_within, spot_width, resolution, hole_distance;
  int last_ring, max_cells, is_weighted, watches_channels, is_transparent, takes_every_pixel;
};

// A square of the picture, which entry/subdivision.cpp describes.
struct TreeCell {
  scalar x, y;
  float size;
  float mean[5];
  int seed, origin, parent, is_leaf, rays, pixel_start, pixel_end;
};

// The cells of one round of subdivision. gpurt/backends/kernel/subdivision.py has their buffers.
struct CellLevel {
  TreeCell* cells;
  float* probes;
  int* offsets;
  int* sizes;
  int capacity;
};

// The arguments of entry/subdivision.cpp. `groups` and `results` are those of a RayBatch.
struct SubdivisionPass {
  View view;
  Band band;
  CellLevel level, next;
  void* groups;
  const void* results;
  int channels, rays_are_double, group_stride, first_group, end_group;
};

}  // namespace gpurt
