"""Hosts on a real switch, with the kernel's own timestamps, and load."""

import os
import sys
import time
from pathlib import Path
from typing import List, NamedTuple

import programs
from experiment import Scratch
from namespaces import Namespace

# Each runs for a random time and then rests, so that the load keeps changing.
PULSED = """
import random, socket, sys, time
memory = bytearray(32 << 20)
udp = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
udp.bind(("", 9))
while True:
    end = time.monotonic() + random.expovariate(1 / 0.2)
    while time.monotonic() < end:
        {work}
    time.sleep(random.expovariate(1 / 0.2))
"""
CPU_LOAD = PULSED.format(work="bytes(memory)")
# Up to 110 Mb/s, in bursts: more would only fill the queue of vde_switch.
NETWORK_LOAD = PULSED.format(
    work="for _ in range(20): udp.sendto(bytes(1400), (sys.argv[1], 9))\n"
    "        time.sleep(0.002)")


class Port(NamedTuple):
    """A host, and its address on the switch."""
    host: Namespace
    address: str


class Switch:
    """The kernel's bridge, or with `user_space` vde_switch."""

    def __init__(self, scratch: Scratch, user_space: bool, ports: int) -> None:
        self.scratch = scratch
        self.name = "vde-switch" if user_space else "bridge"
        self.folder = scratch.folder / self.name
        self.folder.mkdir(0o755)
        self.processes: List[programs.Process] = []
        self._inside = self._namespace()
        self._free = [Port(self._namespace(), f"198.18.0.{number + 1}")
                      for number in range(ports)]
        if user_space:
            self._start_vde()
        else:
            self._make_bridge()
        for number, (host, address) in enumerate(self._free):
            self._ip(host, [f"address add {address}/24 dev port{number}",
                            f"link set port{number} addrgenmode none",
                            f"link set port{number} up"])

    def _namespace(self) -> Namespace:
        made = Namespace()
        self.scratch.callback(made.close)
        return made

    @staticmethod
    def _ip(where: Namespace, commands: List[str]) -> None:
        programs.run(where, "ip", "-batch", "-", check=True,
                     input="\n".join(commands) + "\n")

    def _make_bridge(self) -> None:
        commands = ["link add bridge type bridge", "link set bridge up"]
        for number, (host, _) in enumerate(self._free):
            commands += [f"link add to{number} type veth peer name "
                         f"port{number} netns {host.net_path}",
                         f"link set to{number} addrgenmode none",
                         f"link set to{number} master bridge up"]
        self._ip(self._inside, commands)

    def _start_vde(self) -> None:
        if not os.access("/dev/net/tun", os.R_OK | os.W_OK):
            raise RuntimeError("vde-switch needs access to /dev/net/tun: run "
                               "as root, or give --switch bridge")
        count = len(self._free)
        # It ends when its standard input does.
        reading, writing = os.pipe()
        for end in (reading, writing):
            self.scratch.callback(os.close, end)
        vde = self.start(
            self._inside, "vde", programs.daemon("vde_switch"), "--numports",
            str(count + 2), "--sock", self.folder / "sock", "--rcfile",
            os.devnull, *(f"--tap=port{number}" for number in range(count)),
            stdin=reading)
        while programs.run(self._inside, "ip", "-o", "link").stdout.count(
                ": port") < count:
            if not vde.running():
                raise RuntimeError(f"vde_switch has ended:\n{vde.log()}")
            time.sleep(0.1)
        self._ip(self._inside, [
            f"link set port{number} netns {host.net_path}"
            for number, (host, _) in enumerate(self._free)])

    def take(self, count: int) -> List[Port]:
        taken, self._free = self._free[:count], self._free[count:]
        return taken

    def keep(self, process: programs.Process) -> None:
        self.scratch.callback(process.stop)
        self.processes.append(process)

    def start(self, where: Namespace, name: str, *command: programs.Word,
              **options: int) -> programs.Process:
        log = Path(self.folder, f"{name}{len(self.processes)}.log")
        self.keep(programs.Process(where, log, command, **options))
        return self.processes[-1]

    def load_network(self) -> None:
        """Takes two ports, which flood each other."""
        first, second = self.take(2)
        for here, there in ((first, second), (second, first)):
            self.start(here.host, "load", sys.executable, "-c", NETWORK_LOAD,
                       there.address)

    def load_processors(self) -> None:
        for _ in os.sched_getaffinity(0):
            self.start(self._namespace(), "load", sys.executable, "-c",
                       CPU_LOAD)

    def check(self) -> None:
        for process in self.processes:
            if not process.running():
                raise RuntimeError(f"{process.log_path.stem} has ended:\n"
                                   f"{process.log()}")
