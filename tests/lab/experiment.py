"""Runs fleets side by side, and records the true error of every clock."""

import contextlib
import random
import resource
import shutil
import tempfile
import time
from pathlib import Path
from typing import Any, Callable, List, Optional, TypeVar

import namespaces
from fleet import Fleet
from world import SECOND, World

F = TypeVar("F", bound=Fleet)

# A receiver reports this long after its pulse, or not at all.
LATENCY = 0.1
LATEST = 0.7
# A mistake in the set-up shows by this second.
EARLY_CHECK = 10


class Scratch(contextlib.ExitStack):
    """A folder to work in, away from the machine's network, IPC and clock."""

    def __init__(self, keep: Optional[Path] = None) -> None:
        """Configurations and logs are copied to `keep` at the end."""
        super().__init__()
        namespaces.isolate()
        _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
        resource.setrlimit(resource.RLIMIT_NOFILE, (min(most, 8192), most))
        # Not under $TMPDIR, which may be too long for a socket, or private.
        self.folder = Path(tempfile.mkdtemp(prefix="ctp-lab-", dir="/tmp"))
        self.folder.chmod(0o755)
        self.callback(shutil.rmtree, self.folder)
        if keep:
            skip = shutil.ignore_patterns("*world", "run", "pulse*", "sock*",
                                          "command", "world.ptp*")
            self.callback(shutil.copytree, self.folder, keep, ignore=skip,
                          dirs_exist_ok=True)


class Experiment(Scratch):
    """add() fleets, then run(). Leaving the context stops them all."""

    def __init__(self, keep: Optional[Path] = None) -> None:
        super().__init__(keep)
        self.fleets: List[Fleet] = []

    def add(self, kind: Callable[..., F], scenario: Path, *arguments: Any,
            seed: int = 1, leap: int = 0) -> F:
        """Makes a fleet of this kind, on a world of its own."""
        folder = self.folder / f"{scenario.stem}{len(self.fleets)}"
        folder.mkdir()
        folder.chmod(0o755)
        fleet = kind(World(folder / "world", scenario, seed, leap), self,
                     *arguments)
        self.fleets.append(fleet)
        return fleet

    def begin(self, speed: float = 1) -> None:
        origin = time.monotonic_ns()
        for fleet in self.fleets:
            fleet.world.begin(origin, speed)

    def run(self, speed: float = 1,
            each_second: Callable[[int], None] = lambda second: None) -> None:
        self.begin(speed)
        clock = self.fleets[0].world
        duration = max(fleet.world.duration() for fleet in self.fleets)
        phases = random.Random(1)
        for second in range(1, duration + 1):
            clock.sleep_until(second + LATENCY)
            for fleet in self.fleets:
                if clock.now() < (second + LATEST) * SECOND:
                    fleet.play(second)
            # At a random phase, so as not to keep step with any daemon.
            when = second * SECOND - phases.randrange(SECOND)
            for fleet in self.fleets:
                fleet.record(when)
                if second in (EARLY_CHECK, duration):
                    fleet.check()
            each_second(second)
