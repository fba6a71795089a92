// Chooses the metric. Each gives a DiskRay and a FreeRay with the same members, so that another
// metric is another file here.
#pragma once

#if KERR
#include "kerr.h"
#else
#include "schwarzschild.h"
#endif
