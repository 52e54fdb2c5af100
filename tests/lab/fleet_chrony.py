"""The fleet to beat: chrony alone."""

import contextlib
import socket
import struct
from typing import Dict, List, NamedTuple

import programs
from fleet import Fleet, address
from world import SECOND, World

SOCK_MAGIC = 0x534f434b


class Tuning(NamedTuple):
    """How chrony is set up when it works alone."""
    server: str
    sideways: bool = False
    refclock: str = "poll 0 filter 1"

    def __str__(self) -> str:
        return (self.server or self.refclock) + (
            ", sideways" if self.sideways else "")


class ChronyFleet(Fleet):
    """No link carries more than one packet each way in 2^`poll` seconds."""

    poll = 0

    def __init__(self, world: World, cleanup: contextlib.ExitStack,
                 tuning: Tuning) -> None:
        super().__init__(f"chrony, {tuning}", world, cleanup)
        self.socket = cleanup.enter_context(
            socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
        self.socket.setblocking(False)
        self.tuning = tuning
        self.daemons: Dict[int, programs.Process] = {}
        self._start_ready()

    def _servers(self, host: int) -> List[int]:
        hops = self.world.hops()
        return [other for other in self.world.neighbours(host)
                if hops[other] < hops[host] or self.tuning.sideways
                and hops[other] == hops[host] > 0 and other < host]

    def refclock_lines(self, host: int) -> List[str]:
        return [f"refclock SOCK {self.folder}/pulse{host} "
                f"{self.tuning.refclock} precision 1e-7"]

    def config(self, host: int) -> List[str]:
        # The preload needs an address on each send: no connected sockets.
        lines = ["allow", "acquisitionport 1123"]
        lines += [f"server {address(other)} minpoll {self.poll} "
                  f"maxpoll {self.poll} xleave extfield F323 "
                  f"{self.tuning.server}"
                  for other in self._servers(host)]
        if self.world.receiver(host):
            lines += self.refclock_lines(host)
        if self.tuning.sideways:
            lines += ["stratumweight 0", "combinelimit 10"]
        return lines

    def _start_ready(self) -> None:
        """Starts each host once its servers have the time.

        Any sooner, and chrony 4.3 seeds maxdelayquant with a delay of zero,
        and rejects every reply for minutes.
        """
        for host in self.world.hosts:
            if host not in self.daemons and all(
                    other in self.daemons
                    and "Selected source" in self.daemons[other].log()
                    for other in self._servers(host)):
                self.daemons[host] = self.start_chronyd(
                    host, self.config(host))

    def play(self, second: int) -> None:
        """As gpsd would: the pulse's stamp, paired with its second."""
        world = self.world
        self._start_ready()
        for host in filter(world.receiver, world.hosts):
            stamp = world.realtime(host, world.pulse(host, second))
            offset = (world.utc(second * SECOND) - stamp) / SECOND
            sample = struct.pack("qqdiiii", *divmod(stamp // 1000, 10**6),
                                 offset, 0, 0, 0, SOCK_MAGIC)
            # chronyd may not have made its socket yet.
            with contextlib.suppress(OSError):
                self.socket.sendto(sample, f"{self.folder}/pulse{host}")
