// Chooses the metric. Each gives a DiskRay and a FreeRay with the same members, so that another
// metric is another file here.
#pragma once

#if KERR
#include "spacetimes/kerr.h"
#elif FORMULA
#include "spacetimes/formula.h"
#else
#include "spacetimes/schwarzschild.h"
#endif
