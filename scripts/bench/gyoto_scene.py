"""The benchmark's scene in Gyoto, at its defaults. Prints rays a second, and the fraction lit."""

import json
import math
import time

import gyoto.core
import gyoto.std
import numpy as np

SIDE, DISTANCE = 64, 1e4  # lengths are in M

metric = gyoto.std.KerrBL()
metric.spin(0)
screen = gyoto.core.Screen()
screen.metric(metric)
screen.resolution(SIDE)
screen.distance(DISTANCE, "geometrical")
screen.time(DISTANCE, "geometrical_time")
screen.fieldOfView(32 / DISTANCE)
screen.inclination(math.radians(80))
screen.PALN(math.pi)
disk = gyoto.std.PageThorneDisk()
disk.metric(metric)
disk.innerRadius(6)
disk.outerRadius(14)
disk.rMax(50)
scenery = gyoto.core.Scenery()
scenery.metric(metric)
scenery.screen(screen)
scenery.astrobj(disk)
scenery.nThreads(1)
scenery.requestedQuantitiesString("Redshift")

redshift = np.zeros((SIDE, SIDE))
wanted = gyoto.core.AstrobjProperties()
times = []
for _ in range(3):
    rows, columns = gyoto.core.Range(1, SIDE, 1), gyoto.core.Range(1, SIDE, 1)
    grid = gyoto.core.Grid(rows, columns)
    start = time.process_time()
    wanted.redshift = gyoto.core.array_double.fromnumpy2(redshift)
    scenery.rayTrace(grid, wanted)
    times.append(time.process_time() - start)
print("\n" + json.dumps([SIDE**2 / min(times), float((redshift > 0).mean())]))
