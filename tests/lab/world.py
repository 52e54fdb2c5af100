"""The crystals, links and clocks of one fleet: Python's side of world.h."""

import ctypes
import functools
import os
import time
import unittest
from ctypes import (c_bool, c_char_p, c_double, c_int64, c_uint, c_uint64,
                    c_void_p)
from pathlib import Path
from typing import Any, Dict, List

import programs

SECOND = 10**9
LIBRARY = programs.BUILD / "tests/lab/.libs/preload.so"
SCENARIOS = Path(__file__).resolve().parent / "scenarios"
# 2027-07-01: a leap second can come before it. Runs without one start at noon.
MIDNIGHT = 1814400000

# The result, then the arguments that follow the world.
FUNCTIONS: Dict[str, List[Any]] = {
    "build": [c_bool, c_char_p, c_uint64, c_int64, c_int64],
    "add_nics": [None, c_uint64],
    "mute_nic": [None, c_uint],
    "start": [None, c_int64, c_double],
    "duration": [c_uint],
    "settle": [c_uint],
    "count": [c_uint],
    "linked": [c_bool, c_uint, c_uint],
    "receiver": [c_bool, c_uint],
    "measured": [c_bool],
    "now": [c_int64],
    "utc": [c_int64, c_int64],
    "realtime": [c_int64, c_uint, c_int64],
    "nic_time": [c_int64, c_uint, c_int64],
    "pulse": [c_int64, c_uint, c_uint],
    "step": [None, c_uint, c_int64],
}


@functools.lru_cache(maxsize=None)
def library() -> ctypes.CDLL:
    if programs.sanitized():
        raise unittest.SkipTest("the lab needs a build without sanitizers")
    loaded = ctypes.CDLL(str(LIBRARY))
    loaded.world_map.restype = c_void_p
    for name, (result, *arguments) in FUNCTIONS.items():
        function = loaded.__getattr__(f"world_{name}")
        function.restype = result
        function.argtypes = [c_void_p, *arguments]
    return loaded


class World:
    """Has each of FUNCTIONS as a method. Instants are integer nanoseconds."""

    def __init__(self, path: Path, scenario: Path, seed: int = 1,
                 leap: int = 0) -> None:
        """With `leap`, that second of the run is an inserted one."""
        self.path = path
        self.seed = seed
        self.leap = leap
        self.speed = 1.0
        self.epoch = MIDNIGHT - (leap or 12 * 3600)
        self._memory = library().world_map(bytes(path))
        if not self._memory or not self.build(
                bytes(scenario), seed, self.epoch * SECOND, leap * SECOND):
            raise ValueError(f"cannot build a world from {scenario}")
        self.hosts = range(self.count())

    def __getattr__(self, name: str) -> Any:
        return functools.partial(getattr(library(), f"world_{name}"),
                                 self._memory)

    def begin(self, origin: int, speed: float) -> None:
        """Lets the programs go. `origin` is on time.monotonic_ns()."""
        self.speed = speed
        self.start(origin, speed)

    def sleep_until(self, seconds: float) -> None:
        time.sleep(max(0, seconds - self.now() / SECOND) / self.speed)

    def environment(self, host: int) -> Dict[str, str]:
        """What puts a program on this host."""
        return {**os.environ, "LD_PRELOAD": str(LIBRARY),
                "LAB_WORLD": str(self.path), "LAB_HOST": str(host)}

    def error(self, host: int, when: int) -> float:
        """How many seconds the host's system clock was ahead of UTC."""
        return float(self.realtime(host, when) - self.utc(when)) / SECOND

    def neighbours(self, host: int) -> List[int]:
        return [other for other in self.hosts if self.linked(host, other)]

    def clients(self) -> List[int]:
        """The hosts without a receiver."""
        return [host for host in self.hosts if not self.receiver(host)]

    def hops(self) -> Dict[int, int]:
        """How far each host is from a receiver."""
        queue = [host for host in self.hosts if self.receiver(host)]
        hops = dict.fromkeys(queue, 0)
        for host in queue:
            for other in self.neighbours(host):
                if other not in hops:
                    hops[other] = hops[host] + 1
                    queue.append(other)
        return hops
