// Entry points that keep the quadtree of adaptive subdivision. `shade_points` traces its rays.
//
// The tree grows level by level. The band's pixels are level 0, and those that are chosen have one
// cell each in level 1. A cell's `size` is in pixels, and its `mean` holds each channel's light and
// then the first one's error. Each level has three rows of counts, whose prefix sums say where a
// cell's children and its groups of rays go. So the cells of one pixel stay together, from
// pixel_start to pixel_end, and every sum has a fixed order.
//
// This file is built with one lane, so it is ordinary C++. It works in double precision, since a
// pixel may be 1e9 times as large as its smallest cell.
#include "subdivision/assessment.h"
#include "subdivision/ray_groups.h"

namespace gpurt {

constexpr int PACK_GROUPS = 64 / GROUP_RAYS;  // in the widest pack of lanes
constexpr int MAX_LATTICE = 240;
constexpr scalar MAX_LATTICE_ERROR = LATTICE_ERROR / scalar(60.98);  // 240^(3/4)

// The rows of a level's `offsets`. Its `sizes` are their totals, and then two more.
enum Count { CHILDREN, PROBE_GROUPS, LATTICE_GROUPS, CELLS, GROUPS_TO_TRACE };

// How a cell came to be. 0 to 3 are a cell's quarters, from the bottom left.
enum Origin { PIXEL = 4, SUSPECT_PIXEL, SECOND_LOOK };

INLINE int& offset(const CellLevel& level, Count row, int cell) {
  return level.offsets[row * (level.capacity + 1) + cell];
}
INLINE int count(const CellLevel& level, Count row, int cell) {
  return offset(level, row, cell + 1) - offset(level, row, cell);
}

INLINE Probes probes_of(const SubdivisionPass& pass, const CellLevel& level, int cell) {
  return {level.probes + (long long)cell * PROBES * (pass.channels + 1), pass.channels};
}

// Row `row` of the results for ray k of a group.
INLINE float result(const SubdivisionPass& pass, int row, int group, int k) {
  const long long at = (row * (long long)pass.group_stride + group) * GROUP_RAYS + k;
  return pass.rays_are_double ? float(static_cast<const double*>(pass.results)[at])
                              : static_cast<const float*>(pass.results)[at];
}

// The last of `total` groups fills the rest of its pack, so that no lane traces noise.
INLINE void write_group(const SubdivisionPass& pass, int group, int total, const TreeCell& cell,
                        scalar scale, scalar pattern, scalar right = 0, scalar up = 0) {
  const scalar rows[] = {cell.x,  cell.y, cell.size * scale * pass.view.grid.pixel,
                         pattern, right,  up};
  const int end =
      group + 1 < total ? group + 1 : (total + PACK_GROUPS - 1) / PACK_GROUPS * PACK_GROUPS;
  ROLLED for (; group < end; ++group) {
    UNROLL
    for (int row = 0; row < GROUP_ROWS; ++row) {
      const int at = row * pass.group_stride + group;
      pass.rays_are_double ? store(static_cast<double*>(pass.groups) + at, rows[row])
                           : store(static_cast<float*>(pass.groups) + at, rows[row]);
    }
  }
}

// Wellons's lowbias32 hash.
INLINE int hashed(unsigned key) {
  key = (key ^ key >> 16) * 0x7feb352du;
  key = (key ^ key >> 15) * 0x846ca68bu;
  return int(key ^ key >> 16);
}

INLINE scalar weight_at(const Subdivision& s, const View& view, const Point& p) {
  return s.is_weighted ? solid_angle(view.camera, p.x, p.y) : 1;
}

// Pixel i of a band, counted row by row without the margins.
struct BandPixel {
  int row, column, index;
  INLINE BandPixel(const SubdivisionPass& pass, int i)
      : row(i / pass.view.grid.width), column(i % pass.view.grid.width) {
    index = (row + 1) * pass.band.pitch + column + 1;
    row += pass.band.top;
  }
  INLINE Point centre(const Grid& grid) const { return pixel_centre(grid, row, column); }
};

INLINE bool needs_a_cell(const Subdivision& s, const SubdivisionPass& pass,
                         const BandPixel& pixel) {
  const View& view = pass.view;
  if (s.takes_every_pixel || pass.band.refinement_level[pixel.index] > 0) return true;
  if (is_wide(s, view.camera, view.grid.pixel)) return true;
  const SquareBounds bounds(s.bounds, view.camera, pixel.centre(view.grid), view.grid.pixel);
  // A feature of eight pixels or more shows in the centre of some neighbour.
  if (bounds.feature_size < 8 * view.grid.pixel && matters(s, bounds.max_radiance(), 1))
    return true;
  bool is_lit = false;
  ROLLED for (int c = 0; s.gas_rays && c < pass.channels; ++c) {
    is_lit |= pass.band.light[c * pass.band.plane + pixel.index] != 0;
  }
  return is_lit && s.gas_rays * bounds.max_steady_radiance() > 4;
}

// Level 0 has only the row CHILDREN.
KERNEL(choose_pixels, Subdivision, s, SubdivisionPass, pass) {
  offset(pass.level, CHILDREN, i) = needs_a_cell(s, pass, BandPixel(pass, i));
}

// Whether the next level has room for its cells. Otherwise it stays empty, until the host makes it
// larger and launches again.
INLINE bool open_next_level(const SubdivisionPass& pass, int groups, int i) {
  const bool fits = pass.level.sizes[CHILDREN] <= pass.next.capacity;
  if (i == 0) {
    pass.next.sizes[CELLS] = fits ? pass.level.sizes[CHILDREN] : 0;
    pass.next.sizes[GROUPS_TO_TRACE] = fits ? groups : 0;
  }
  return fits;
}

KERNEL(make_roots, Subdivision, s, SubdivisionPass, pass) {
  (void)s;
  const int total = pass.level.sizes[CHILDREN], root = offset(pass.level, CHILDREN, i);
  if (!open_next_level(pass, total, i) || !count(pass.level, CHILDREN, i)) return;
  const BandPixel pixel(pass, i);
  const Grid& grid = pass.view.grid;
  const Point centre = pixel.centre(grid);
  TreeCell& cell = pass.next.cells[root];
  cell.x = centre.x, cell.y = centre.y, cell.size = 1;
  // In half pixels from the picture's middle, so a margin round the picture changes no lattice.
  const int right = 2 * pixel.column + 1 - grid.width, up = grid.height - 1 - 2 * pixel.row;
  cell.seed = hashed(unsigned(hashed(up)) + (pass.view.camera.rotation_sign > 0 ? right : -right));
  cell.origin = pass.band.refinement_level[pixel.index] > 2 ? SUSPECT_PIXEL : PIXEL;
  cell.parent = pixel.index, cell.pixel_start = root, cell.pixel_end = root + 1;
  write_group(pass, root, total, cell, 1, BORDER);
}

// A cell's quarters share their probes with it and with each other, so only 16 of the 36 are new.
KERNEL(split_cells, Subdivision, s, SubdivisionPass, pass) {
  (void)s;
  const CellLevel& level = pass.level;
  const int groups = level.sizes[PROBE_GROUPS];
  if (!open_next_level(pass, groups, i) || i >= level.sizes[CELLS]) return;
  const int children = count(level, CHILDREN, i), group = offset(level, PROBE_GROUPS, i);
  const TreeCell& cell = level.cells[i];
  if (children == 1) write_group(pass, group, groups, cell, scalar(1.1), BORDER);
  if (children == 4) write_group(pass, group, groups, cell, 0.5f, BORDER);
  if (children == 4) write_group(pass, group + 1, groups, cell, 1, SIDE_QUARTERS);
  ROLLED for (int k = 0; k < children; ++k) {
    TreeCell& child = pass.next.cells[offset(level, CHILDREN, i) + k];
    const scalar shift = children == 4 ? cell.size * pass.view.grid.pixel / 4 : 0;
    const Point step = rolled(pass.view.grid, k & 1 ? shift : -shift, k & 2 ? shift : -shift);
    child.x = cell.x + step.x, child.y = cell.y + step.y;
    child.size = children == 4 ? cell.size / 2 : cell.size;
    const int mirrored = children == 4 ? k ^ (pass.view.camera.rotation_sign < 0) : 0;
    child.seed = hashed(unsigned(cell.seed) + 1 + mirrored);
    child.origin = children == 4 ? k : SECOND_LOOK;
    child.parent = i;
    child.pixel_start = offset(level, CHILDREN, cell.pixel_start);
    child.pixel_end = offset(level, CHILDREN, cell.pixel_end);
  }
}

// The ray of a BORDER pattern that is probe `probe` of 3 x 3.
INLINE int on_border(int probe) { return probe - (probe > MIDDLE_PROBE); }

// Fills in the probes of cell i of the next level, from its parent and from the rays just traced.
INLINE Surroundings collect_probes(const SubdivisionPass& pass, int i) {
  const TreeCell& cell = pass.next.cells[i];
  const Probes probes = probes_of(pass, pass.next, i);
  const bool is_root = cell.origin == PIXEL || cell.origin == SUSPECT_PIXEL;
  const int group = is_root ? i : offset(pass.level, PROBE_GROUPS, cell.parent);
  ROLLED for (int c = 0; c <= pass.channels; ++c) {
    float* const own = probes.row(c);
    if (is_root) {
      UNROLL
      for (int probe = 0; probe < PROBES; ++probe)
        own[probe] = result(pass, c, group, on_border(probe));
      const Band& band = pass.band;
      own[MIDDLE_PROBE] =
          (c < pass.channels ? band.light + c * band.plane : band.path_id)[cell.parent];
      continue;
    }
    const float* const inherited = probes_of(pass, pass.level, cell.parent).row(c);
    UNROLL
    for (int probe = 0; probe < PROBES; ++probe) {
      // The probe's place among the 5 x 5 of the four quarters.
      const int x = probe % 3 + 2 * (cell.origin & 1), y = probe / 3 + (cell.origin & 2);
      if (cell.origin == SECOND_LOOK) {
        own[probe] = inherited[probe];
      } else if (probe % 3 != 1 && probe / 3 != 1) {
        own[probe] = inherited[y / 2 * 3 + x / 2];
      } else if (x % 4 && y % 4) {
        own[probe] = result(pass, c, group, on_border(3 * (y - 1) + x - 1));
      } else {
        own[probe] = result(pass, c, group + 1, (x > 2 ? 1 : 0) + (y > 2 ? 2 * y - 2 : 2 * y));
      }
    }
  }
  if (cell.origin != SECOND_LOOK) return UNKNOWN;
  ROLLED for (int k = 0; k < GROUP_RAYS; ++k) {
    if (result(pass, pass.channels, group, k) != probes.path_ids()[0]) return DIFFERENT;
  }
  return ALIKE;
}

// A cell cannot be split if rounding would show, or if its pixel has too many.
INLINE bool is_at_limit(const Subdivision& s, const Grid& grid, const TreeCell& cell) {
  const scalar finest = (hypot(cell.x, cell.y) + s.hole_distance + 1) * s.resolution;
  return cell.pixel_end - cell.pixel_start > s.max_cells ||
         cell.size * grid.pixel < max(finest, scalar(1e-9));
}

// Gives each cell of the next level Simpson's mean, a lattice, a second look, or four children.
KERNEL(assess_cells, Subdivision, s, SubdivisionPass, pass) {
  const CellLevel& level = pass.next;
  if (i >= level.sizes[CELLS]) return;
  TreeCell& cell = level.cells[i];
  const Surroundings surroundings = collect_probes(pass, i);
  const Probes probes = probes_of(pass, level, i);
  const Assessment found =
      assess(s, pass.view, cell, probes, cell.origin == SUSPECT_PIXEL, surroundings);
  const bool too_many = found.rays > MAX_LATTICE && !found.needs_surroundings;
  const bool stuck = too_many && is_at_limit(s, pass.view.grid, cell);
  const int children = found.needs_surroundings ? 1 : too_many && !stuck ? 4 : 0;
  const int groups = children ? 0 : int(ceil(min(found.rays, MAX_LATTICE) / GROUP_RAYS));
  offset(level, CHILDREN, i) = children;
  offset(level, PROBE_GROUPS, i) = (children + 1) / 2;
  offset(level, LATTICE_GROUPS, i) = groups;
  cell.is_leaf = !children, cell.rays = groups * GROUP_RAYS;

  const scalar weight = weight_at(s, pass.view, {cell.x, cell.y});
  ROLLED for (int c = 0; c < pass.channels; ++c) {
    cell.mean[c] = found.rays > 0 ? 0 : float(means_of(probes.row(c)).simpson * weight);
  }
  cell.mean[pass.channels] = stuck ? float(found.amplitude * MAX_LATTICE_ERROR * weight) : 0;
}

// The groups of a cell's lattice that lie in this pass, from first_group to end_group.
struct GroupSpan {
  int origin, first, end;
  INLINE GroupSpan(const SubdivisionPass& pass, int cell)
      : origin(offset(pass.level, LATTICE_GROUPS, cell)),
        first(origin > pass.first_group ? origin : pass.first_group),
        end(offset(pass.level, LATTICE_GROUPS, cell + 1)) {
    if (end > pass.end_group) end = pass.end_group;
  }
};

// A cell's seed shifts its lattice, so that thin rings are neither missed nor favoured.
KERNEL(list_lattices, Subdivision, s, SubdivisionPass, pass) {
  (void)s;
  const int total = pass.end_group - pass.first_group;
  const TreeCell& cell = pass.level.cells[i];
  const GroupSpan span(pass, i);
  ROLLED for (int group = span.first; group < span.end; ++group) {
    if (group == pass.first_group) pass.level.sizes[GROUPS_TO_TRACE] = total;
    const scalar ray = (group - span.origin) * GROUP_RAYS, spacing = scalar(1) / cell.rays;
    const scalar right = (ray + ((cell.seed & 0xffff) + 0.5f) / 0x10000) * spacing;
    const scalar up = fract(ray * GOLDEN_RATIO + ((cell.seed >> 16 & 0xffff) + 0.5f) / 0x10000);
    write_group(pass, group - pass.first_group, total, cell, 1, spacing, right, up);
  }
}

// Adds the lattices' rays to their cells. A level's first pass also takes the means of the
// children.
KERNEL(sum_cells, Subdivision, s, SubdivisionPass, pass) {
  TreeCell& cell = pass.level.cells[i];
  if (const int children = count(pass.level, CHILDREN, i); children && !pass.first_group) {
    const TreeCell* const child = pass.next.cells + offset(pass.level, CHILDREN, i);
    ROLLED for (int c = 0; c <= pass.channels; ++c) {
      scalar sum = 0;
      ROLLED for (int k = 0; k < children; ++k) sum += child[k].mean[c];
      cell.mean[c] = float(sum / children);
    }
  }
  const GroupSpan span(pass, i);
  if (span.first >= span.end) return;
  const scalar weight = weight_at(s, pass.view, {cell.x, cell.y}) / cell.rays;
  ROLLED for (int c = 0; c < pass.channels; ++c) {
    ROLLED for (int group = span.first; group < span.end; ++group) {
      scalar sum = 0;
      UNROLL
      for (int k = 0; k < GROUP_RAYS; ++k) sum += result(pass, c, group - pass.first_group, k);
      cell.mean[c] += float(sum * weight);
    }
  }
}

// Replaces the light at the pixels' centres with their means, and adds the plane of errors.
KERNEL(finish_pixels, Subdivision, s, SubdivisionPass, pass) {
  const BandPixel pixel(pass, i);
  float* const light = pass.band.light + pixel.index;
  const int plane = pass.band.plane;
  if (count(pass.level, CHILDREN, i)) {
    const TreeCell& root = pass.next.cells[offset(pass.level, CHILDREN, i)];
    ROLLED for (int c = 0; c <= pass.channels; ++c) light[c * plane] = root.mean[c];
    return;
  }
  light[pass.channels * plane] = 0;
  if (!s.is_weighted) return;
  const float weight = float(weight_at(s, pass.view, pixel.centre(pass.view.grid)));
  ROLLED for (int c = 0; c < pass.channels; ++c) light[c * plane] *= weight;
}

}  // namespace gpurt
