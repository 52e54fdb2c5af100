"""The fleet in which ctpd feeds chrony."""

import contextlib
import os
import re
import secrets
import subprocess
from pathlib import Path
from typing import Dict, List, NamedTuple

import nmea
import programs
from fleet import Fleet, address
from world import MIDNIGHT, SECOND, World

PROBE = programs.BUILD / "tests/lab/probe"
NTP_ERA_TO_POSIX = 2208988800


class Range(NamedTuple):
    """What libctp gave an application, in seconds from true UTC."""
    second: float
    earliest: float
    best: float
    latest: float

    def holds(self) -> bool:
        return self.earliest <= 0 <= self.latest


class CtpdFleet(Fleet):
    """ctpd, feeding a chronyd that has no other source."""

    def __init__(self, world: World, cleanup: contextlib.ExitStack,
                 refclock: str = "", peer: str = "warmup off",
                 receiver: str = "accuracy 0.000005") -> None:
        """`refclock` is "SHM OPTION..." or "SOCK OPTION...", for chronyd.

        `peer` and `receiver` are options for those lines. The lab's paths are
        never cold, so by default ctpd sends no more packets than chrony.
        """
        refclock = refclock or advised_refclock()
        driver, _, options = refclock.partition(" ")
        super().__init__(f"ctpd, {refclock}", world, cleanup)
        self.ports: List[int] = []
        self.nodes: List[programs.Ctpd] = []
        self.probes: Dict[int, programs.Process] = {}
        shared = [write_keyfile(self.folder), self._leapfile(),
                  "notbefore 2027-01-01"]
        for host in world.hosts:
            lines = self.peer_lines(host, peer)
            if world.receiver(host):
                lines.append(f"{self._receiver()} {receiver}")
            output = "0" if driver == "SHM" else f"{self.folder}/sock{host}"
            lines.append(f"{driver.lower()} {output}")
            ctpd = programs.Ctpd(
                self.hosts[host], self.folder / f"ctpd{host}",
                [f"name host{host}", *shared, *lines],
                env=world.environment(host))
            self.processes.append(ctpd)
            self.nodes.append(ctpd)
            self.start_chronyd(
                host, ["port 0", f"refclock {driver} {output} {options}"])
            self.probes[host] = self.start(host, "probe", PROBE, ctpd.rundir)

    def peer_lines(self, host: int, options: str) -> List[str]:
        return [f"peer {address(other)} {options}"
                for other in self.world.neighbours(host)]

    def _leapfile(self) -> str:
        path = self.folder / "leap-seconds.list"
        midnight = MIDNIGHT + NTP_ERA_TO_POSIX
        path.write_text(
            f"#@\t{midnight + 180 * 86400}\n3644697600\t36\n3692217600\t37\n"
            + (f"{midnight}\t38\n" if self.world.leap else ""))
        return f"leapfile {path}"

    def _receiver(self) -> str:
        master, port = nmea.open_pty(self.cleanup)
        self.ports.append(master)
        return f"receiver {port} pps {self.pps_device()}"

    def pps_device(self) -> str:
        return nmea.open_pty(self.cleanup)[1]

    def play(self, second: int) -> None:
        burst = nmea.burst(self.world.utc(second * SECOND) // SECOND,
                           second == self.world.leap)
        for port in self.ports:
            with contextlib.suppress(BlockingIOError):
                os.write(port, burst)

    def ranges(self, host: int) -> List[Range]:
        """One a second, from when the host first had the time."""
        rows = [[int(word) / SECOND for word in line.split()]
                for line in self.probes[host].log().splitlines()]
        return [Range(*row) for row in rows]


def advised_refclock() -> str:
    """What `ctpd --check` tells users to give chronyd."""
    advice = subprocess.check_output(
        [programs.CTPD, "--check", "receiver /dev/absent"], text=True,
        stderr=subprocess.DEVNULL)
    return "SHM " + re.findall("refclock SHM 0 refid CTP (.*)", advice)[0]


def write_keyfile(folder: Path) -> str:
    """Returns the directive."""
    path = folder / "keys"
    path.touch(0o600)
    path.write_text(f"1 {secrets.token_hex(32)}\n")
    return f"keyfile {path}"
