"""A host as users set it up: stock settings, printed lines, and servers."""

import contextlib
import multiprocessing
import os
import random
import subprocess
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import List, NamedTuple, Optional, Sequence

import nmea
import programs
import site_parts
from fleet import Fleet, address
from world import SECOND, World


class Claim(NamedTuple):
    """What the daemon said at one moment, and its clock's true error."""
    second: int
    selected: Optional[str]
    false: bool
    distance: float
    error: float


class SiteFleet(Fleet):
    """Host 0 has the receiver, ctpd and chronyd. The others are servers."""

    def __init__(self, world: World, cleanup: contextlib.ExitStack,
                 pulse: bool, jitter: float = 0, servers: str = "",
                 refclocks: Sequence[str] = ()) -> None:
        """`servers` has their options; `refclocks` replace --print's lines."""
        super().__init__("site", world, cleanup)
        self.jitter = jitter
        self.player: Optional[BaseProcess] = None
        self.claims: List[Claim] = []
        self.cable = site_parts.Cable(self.folder)
        self.port, port = nmea.open_pty(cleanup)
        pps = nmea.open_pty(cleanup)[1] if pulse else "none"
        self.ctpd = programs.Ctpd(
            self.hosts[0], self.folder / "ctpd",
            [f"receiver {port} pps {pps}", "notbefore 2027-01-01",
             "maxdrift 50", *self.outputs()],
            env=self.cable.environment(world.environment(0)))
        self.processes.append(self.ctpd)
        self.servers = [self.start_chronyd(host, ["allow", "local stratum 2"])
                        for host in world.hosts[1:]]
        self.start_daemon(servers, refclocks)

    def outputs(self) -> List[str]:
        return site_parts.packaged()

    def start_daemon(self, servers: str, refclocks: Sequence[str]) -> None:
        self.daemon = self.start_chronyd(0, [
            *site_parts.stock("chronyd"), "port 0", "log tracking",
            *(f"server {address(host)} iburst {servers}"
              for host in self.world.hosts[1:]),
            *(refclocks or self.ctpd.printed("chrony"))])

    def burst(self, second: int) -> bytes:
        return nmea.burst(self.world.utc(second * SECOND) // SECOND)

    def play(self, second: int) -> None:
        if not self.jitter:
            os.write(self.port, self.burst(second))
        elif not self.player:
            # On its own, as the lab's speed would magnify any wait for Python.
            self.player = multiprocessing.get_context("fork").Process(
                target=self.play_jittered, args=[second + 1], daemon=True)
            self.player.start()
            self.cleanup.callback(self.player.kill)

    def play_jittered(self, first: int) -> None:
        delays = random.Random(1)
        for second in range(first, self.world.duration()):
            burst = self.burst(second)
            self.world.sleep_until(second + 0.3
                                   + delays.uniform(0, self.jitter))
            os.write(self.port, burst)

    def ask(self, second: int) -> None:
        rows = [row.split(",") for row in programs.run(
            self.hosts[0], programs.daemon("chronyc"), "-n", "-c", "-h",
            self.folder / "chronyd0/command", "-m", "tracking",
            "sources").stdout.splitlines()]
        if not rows:
            return
        tracking, *sources = rows
        self.claims.append(Claim(
            second, next((row[2] for row in sources if row[1] == "*"), None),
            any(row[1] == "x" for row in sources),
            abs(float(tracking[4])) + float(tracking[10]) / 2
            + float(tracking[11]),
            self.world.error(0, self.world.now())))

    def frequencies(self) -> List[float]:
        """chronyd's estimate at each update of the clock, as a ratio."""
        text = (self.folder / "chronyd0/tracking.log").read_text()
        return [float(row.split()[4]) * 1e-6 for row in text.splitlines()
                if row.startswith("2027")]


class NtpdRsFleet(SiteFleet):
    """The same with ntpd-rs, which steers the virtual clock."""

    def outputs(self) -> List[str]:
        return [line.replace("shm ", f"sock {self.folder}/sock")
                for line in site_parts.packaged()]

    def start_daemon(self, servers: str, refclocks: Sequence[str]) -> None:
        config = self.folder / "ntp.toml"
        config.write_text("\n".join([
            *(f'[[source]]\nmode = "server"\naddress = "{address(host)}"'
              for host in self.world.hosts[1:]),
            "[synchronization]", "minimum-agreeing-sources = 1",
            *self.ctpd.printed("ntpd-rs"), ""]))
        library = self.folder / "connected.so"
        subprocess.run(["cc", "-shared", "-fPIC", "-o", library,
                        Path(__file__).with_name("connected.c")], check=True)
        environment = self.world.environment(0)
        environment["LD_PRELOAD"] = f"{library} {environment['LD_PRELOAD']}"
        self.daemon = programs.Process(
            self.hosts[0], self.folder / "ntpd-rs.log",
            [programs.daemon("ntp-daemon"), "-c", config], env=environment)
        self.processes.append(self.daemon)
