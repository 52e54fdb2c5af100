"""Fleets whose hosts' NICs timestamp the packets and the PPS."""

import contextlib
import os
import struct
from pathlib import Path
from typing import Dict, List

import nmea
from fleet_chrony import ChronyFleet, Tuning
from fleet_ctpd import CtpdFleet
from world import SECOND, World

POLL = -4  # 16 packets a second each way


class Cards:
    """The files that preload_nic.c opens for the hosts' NICs."""

    def __init__(self, world: World, cleanup: contextlib.ExitStack) -> None:
        self.world = world
        self.pins: Dict[int, int] = {}
        world.add_nics(world.seed)
        # As chronyd reads it from a veth.
        Path(f"{world.path}.speed").write_text("10000\n")
        for host in world.hosts:
            master, device = nmea.open_pty(cleanup)
            Path(f"{world.path}.ptp{host}").symlink_to(device)
            if world.receiver(host):
                self.pins[host] = master

    def play(self, second: int) -> None:
        for host, pin in self.pins.items():
            stamp = self.world.nic_time(host, self.world.pulse(host, second))
            with contextlib.suppress(BlockingIOError):
                # struct ptp_extts_event
                os.write(pin, struct.pack("qI20x", *divmod(stamp, SECOND)))


class CtpdNicFleet(CtpdFleet):
    def __init__(self, world: World, cleanup: contextlib.ExitStack) -> None:
        self.cards = Cards(world, cleanup)
        super().__init__(world, cleanup, receiver="",
                         peer=f"interval {2**POLL} warmup off")
        self.name = "ctpd"

    def peer_lines(self, host: int, options: str) -> List[str]:
        return [*super().peer_lines(host, options),
                *(f"hwtimestamp to{other}"
                  for other in self.world.neighbours(host))]

    def pps_device(self) -> str:
        return "/dev/ptp0"

    def play(self, second: int) -> None:
        self.cards.play(second)
        super().play(second)


class ChronyNicFleet(ChronyFleet):
    poll = POLL

    def __init__(self, world: World, cleanup: contextlib.ExitStack,
                 tuning: Tuning) -> None:
        self.cards = Cards(world, cleanup)
        super().__init__(world, cleanup, tuning)
        self.name = (f"chrony, {tuning.server or 'no filter'}, PPS "
                     f"{tuning.refclock}" + ", sideways" * tuning.sideways)

    def refclock_lines(self, host: int) -> List[str]:
        return [f"refclock SOCK {self.folder}/pulse{host} refid GPS noselect "
                "poll 0 filter 1",
                "refclock PHC /dev/ptp0:extpps:pin=0 lock GPS "
                f"precision 1e-8 {self.tuning.refclock}"]

    def config(self, host: int) -> List[str]:
        return [*super().config(host), "clockprecision 1e-8",
                "hwtimestamp * minpoll -2 precision 1e-8"]

    def play(self, second: int) -> None:
        super().play(second)
        self.cards.play(second)
