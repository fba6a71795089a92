// The entry point that shows whether a compiler or a device works. It is built, given its
// arguments and launched as the others are.
#include "params.h"

namespace gpurt {

// Writes the picture's width times x, and the number of lanes.
KERNEL(probe, Grid, grid, RayBatch, batch) {
  store(batch.results + i, load(batch.start + i) * scalar(grid.width));
  store(batch.results + batch.stride + i, Real(scalar(LANES)));
}

}  // namespace gpurt
