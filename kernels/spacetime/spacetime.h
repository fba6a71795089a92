// Chooses the metric. Each choice defines two types with the same members:
//
//   DiskRay  goes from one crossing of the disk's plane to the next
//   FreeRay  ignores the disk, and goes on to infinity or the horizon
#pragma once

#if KERR
#include "spacetime/kerr.h"
#else
#include "spacetime/planar.h"
#endif
