"""What a real site has: stock settings, NTP servers, and a PPS cable."""

import contextlib
import os
import re
import socket
import struct
import subprocess
import threading
import time
from pathlib import Path
from typing import Dict, List, Mapping

import programs
from namespaces import Namespace

NTP_ERA_TO_POSIX = 2208988800
ROOT_DISTANCE = 0.015


def settings(path: Path, skip: str) -> List[str]:
    return [line for line in path.read_text().splitlines()
            if not re.match(rf"\s*(#|$|({skip})\b)", line)]


def packaged() -> List[str]:
    """The directives of the packaged ctpd.conf."""
    return settings(programs.SOURCE / "contrib/examples/ctpd.conf", "include")


def stock(daemon: str) -> List[str]:
    """The distribution's settings, without its pool and this host's files."""
    root = programs.daemon(daemon).parents[1] / "root"
    path = ("usr/share/chrony/chrony.conf" if daemon == "chronyd"
            else "etc/ntpsec/ntp.conf")
    return settings(root / path, r"pool|\w+dir|\w+file|rtcsync|leapsectz")


class Cable:
    """A PPS cable that can be pulled; see pulse.c."""

    def __init__(self, folder: Path, plugged: bool = True) -> None:
        self.library, self.switch = folder / "pulse.so", folder / "pulse.on"
        subprocess.run(["cc", "-D_GNU_SOURCE", "-shared", "-fPIC", "-o",
                        self.library, Path(__file__).with_name("pulse.c")],
                       check=True)
        self.switch.write_bytes(bytes([plugged]))

    def environment(self, base: Mapping[str, str]) -> Dict[str, str]:
        return {**base, "CTP_PULSE": str(self.switch),
                "LD_PRELOAD": f"{self.library} {base.get('LD_PRELOAD', '')}",
                "ASAN_OPTIONS": "verify_asan_link_order=0"}

    def plug(self, plugged: bool) -> None:
        with self.switch.open("r+b") as file:
            file.write(bytes([plugged]))


def terminal(cleanup: contextlib.ExitStack) -> str:
    """A device to name as the PPS."""
    master, slave = os.openpty()
    cleanup.callback(os.close, master)
    path = os.ttyname(slave)
    os.close(slave)
    return path


class Server(threading.Thread):
    """An NTP server at stratum 2, `error` ahead of the system clock."""

    def __init__(self, where: Namespace, address: str, error: float,
                 distance: float = ROOT_DISTANCE) -> None:
        super().__init__(daemon=True)
        self.address, self.error, self.distance = address, error, distance
        self.answering = True
        with where.entered():
            self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        # SO_TIMESTAMPNS, so that a busy machine adds no error.
        self.socket.setsockopt(socket.SOL_SOCKET, 35, 1)
        self.socket.bind((address, 123))
        self.start()

    def stamp(self, posix: float) -> bytes:
        return struct.pack("!Q", int((posix + self.error) * 2**32)
                           + (NTP_ERA_TO_POSIX << 32) & 2**64 - 1)

    def run(self) -> None:
        while True:
            request, extra, _, client = self.socket.recvmsg(1024, 64)
            seconds, nanos = struct.unpack("ll", extra[0][2])
            now = seconds + nanos / 1e9
            head = struct.pack("!BBbbII4B", 0x24, 2, request[2], -20, 0,
                               round(self.distance * 2**16), 192, 0, 2, 1)
            head += self.stamp(now - 1) + request[40:48] + self.stamp(now)
            if self.answering:
                self.socket.sendto(head + self.stamp(time.time()), client)
