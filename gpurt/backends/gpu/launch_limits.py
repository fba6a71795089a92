"""How much work goes into one kernel launch on a given GPU.

A block of threads runs on one multiprocessor, and each multiprocessor needs many blocks to hide
their latency. A display's watchdog ends a launch after about 2 s. So a launch should be wide and
short. Costs are in the unit of kernel/cost.py: single-precision RK4 steps without spin.
"""

import math
from typing import NamedTuple

from gpurt.backends.kernel.workspace import SampleSplit

BLOCK = 128  # threads, as in the launch bounds of kernels/simd/lanes.h

# These are all for one multiprocessor. At 15 instructions a step and 64 a cycle, the steps of one
# launch should take 0.1 s or less.
LAUNCH_STEPS = 2e8
_FULL_BLOCKS = 16  # two to eight times as many as are resident at once
_BAND_BLOCKS = 32
_RAY_BLOCKS = 128  # with a thread for each ray, which needs 16 bytes: 260 kB


class LaunchLimits(NamedTuple):
    multiprocessors: float  # a fraction of them, for a frame that shares its launches
    double_slowdown: int  # the time of a double-precision operation over a single-precision one
    watchdog: bool

    def shared_by(self, frames: int) -> "LaunchLimits":
        return self._replace(multiprocessors=self.multiprocessors / frames)

    @property
    def band_pixels(self) -> int:
        """The fewest pixels in a band that keeps the GPU full."""
        return self._threads(_BAND_BLOCKS)

    def max_threads(self, cost: float, double: bool) -> int:
        """The threads in a launch, at `cost` steps each. With no watchdog, they fill the GPU."""
        fewest = 1 if self.watchdog else _FULL_BLOCKS
        return self._threads(max(self._blocks_in_time(cost, double), fewest))

    def split_samples(self, pixels: int, count: int, cost: float, double: bool) -> SampleSplit:
        """Every launch takes all the pixels, and as many of their `count` samples as fit in it."""
        thread_per_ray = count > 1 and pixels < self._threads(_FULL_BLOCKS)
        if thread_per_ray:
            most = min(self.max_threads(cost, double), self._threads(_RAY_BLOCKS)) // pixels
        else:
            most = self._blocks_in_time(cost, double) // math.ceil(pixels / self._threads(1))
        return SampleSplit(_even_size(count, max(most, 1)), thread_per_ray)

    def split_span(self, span: range, cost: float, double: bool) -> list[range]:
        """The thread indices of each launch."""
        blocks = math.ceil(len(span) / BLOCK)
        size = BLOCK * _even_size(blocks, self.max_threads(cost, double) // BLOCK)
        return [span[start : start + size] for start in range(0, len(span), size)]

    def _blocks_in_time(self, cost: float, double: bool) -> int:
        return int(LAUNCH_STEPS / (BLOCK * cost * (self.double_slowdown if double else 1)))

    def _threads(self, blocks_each: int) -> int:
        return BLOCK * math.ceil(blocks_each * self.multiprocessors)


def _even_size(total: int, most: int) -> int:
    """The size of the fewest parts of at most `most`, such that the last is no small remainder."""
    return math.ceil(total / math.ceil(total / most)) if total else most
