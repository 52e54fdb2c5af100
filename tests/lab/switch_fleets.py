"""Five hosts on a switch. They share one clock, so every offset is error."""

import contextlib
import math
import os
import socket
import struct
import time
from typing import Dict, List, Optional, Tuple

import nmea
import programs
from fleet_ctpd import write_keyfile
from shm import Segment
from switch import Switch

# Host 0 has the time. There are two loops, and host 4 is a leaf.
HOSTS = 5
LINKS = [(0, 1), (0, 2), (1, 2), (1, 3), (2, 3), (3, 4)]
HOPS = [0, 1, 1, 2, 3]
EXACT_PPS = programs.BUILD / "tests/lab/.libs/exact_pps.so"

# chronyc's tracking request, padded to the length of the reply.
TRACKING = struct.pack("!BBxxH", 6, 1, 33).ljust(104, b"\0")


def neighbours(host: int) -> List[int]:
    return [a + b - host for a, b in LINKS if host in (a, b)]


class Rival:
    """One way to set the hosts up."""

    def __init__(self, switch: Switch, name: str) -> None:
        self.name = name
        self.switch = switch
        self.ports = switch.take(HOSTS)
        self.folder = switch.folder / self.ports[0].address
        self.folder.mkdir(0o755)
        # For each second, the offset of each host but 0; None if it had none.
        self.errors: List[List[Optional[float]]] = []

    def play(self, second: int) -> None:
        """Called early in each second."""

    def error(self, host: int) -> Optional[float]:
        raise NotImplementedError

    def record(self) -> None:
        self.errors.append([self.error(host) for host in range(1, HOSTS)])


class CtpdRival(Rival):
    """Host 0 has a receiver whose PPS is exact."""

    def __init__(self, switch: Switch, options: str = "") -> None:
        super().__init__(switch, f"ctpd, {options or 'defaults'}")
        keyfile = write_keyfile(self.folder)
        self.receiver, device = nmea.open_pty(switch.scratch)
        pps = nmea.open_pty(switch.scratch)[1]
        self.nodes: List[programs.Ctpd] = []
        self.segments: List[Segment] = []
        for host, port in enumerate(self.ports):
            lines = [f"name host{host}", keyfile, "shm 0",
                     *(f"peer {self.ports[other].address} {options}"
                       for other in neighbours(host))]
            environment = dict(os.environ)
            if not host:
                lines.append(f"receiver {device} pps {pps} accuracy 0.000001")
                environment["LD_PRELOAD"] = str(EXACT_PPS)
            with port.host.entered():
                self.segments.append(Segment())
            self.nodes.append(programs.Ctpd(
                port.host, self.folder / f"ctpd{host}", lines,
                env=environment))
            switch.keep(self.nodes[-1])
            # Real hosts are out of step.
            time.sleep(0.236)
        self.last: Dict[int, Tuple[float, float]] = {}
        self.bounds: List[Tuple[float, float]] = []

    def play(self, second: int) -> None:
        with contextlib.suppress(BlockingIOError):
            os.write(self.receiver, nmea.burst(second))

    def error(self, host: int) -> Optional[float]:
        """Of the latest sample, which may come just after it is looked for."""
        sample = self.segments[host].take()
        if sample:
            self.last[host] = sample.system, sample.offset
        when, offset = self.last.get(host, (0, 0))
        return offset if time.time() - when < 2.5 else None

    def note_bounds(self) -> None:
        for node in self.nodes[1:]:
            status = node.status()
            if status.get("offset_min") is not None:
                self.bounds.append((status["offset_min"],
                                    status["offset_max"]))


class ChronyRival(Rival):
    """Two requests a second and two replies, as ctpd sends two packets."""

    def __init__(self, switch: Switch, server: str, sideways: bool) -> None:
        super().__init__(switch, f"chrony, {server or 'no filter'}"
                         + (", sideways" if sideways else ""))
        self.server = server
        self.sideways = sideways
        self.daemons: Dict[int, programs.Chronyd] = {}
        self.socket = switch.scratch.enter_context(
            socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
        self.socket.bind(str(self.folder / "sock"))
        self.socket.settimeout(5)

    def _servers(self, host: int) -> List[int]:
        return [other for other in neighbours(host)
                if HOPS[other] < HOPS[host] or self.sideways and other < host]

    def _config(self, host: int) -> List[str]:
        lines = ["port 123", "allow"]
        lines += [f"server {self.ports[other].address} minpoll -1 maxpoll -1 "
                  f"xleave extfield F323 {self.server}"
                  for other in self._servers(host)]
        if not host:
            lines.append("local stratum 1")
        if self.sideways:
            lines += ["stratumweight 0", "combinelimit 10"]
        return lines

    def play(self, second: int) -> None:
        """Starts each host once its servers have the time, as in the lab."""
        for host, port in enumerate(self.ports):
            if host not in self.daemons and all(
                    self.error(other) is not None
                    for other in self._servers(host)):
                self.daemons[host] = programs.Chronyd(
                    port.host, self.folder / f"chronyd{host}",
                    self._config(host))
                self.switch.keep(self.daemons[host])

    def error(self, host: int) -> Optional[float]:
        """What `chronyc tracking` calls the system time."""
        if host not in self.daemons:
            return None
        try:
            self.socket.sendto(TRACKING,
                               str(self.daemons[host].folder / "command"))
        except (FileNotFoundError, ConnectionError):
            return None
        stratum, word = struct.unpack_from("!52xH14xi", self.socket.recv(999))
        # Seven bits of exponent and 25 of coefficient, both signed.
        coefficient = (word & 0xffffff) - (word & 0x1000000)
        return math.ldexp(coefficient, (word >> 25) - 25) if stratum else None
