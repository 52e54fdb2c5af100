"""The base of every system test.

    class Example(harness.TestCase):
        def test_time_crosses_a_link(self):
            a, b = self.host("a"), self.host("b")
            link = self.link(a, b)
            a.ctpd(a.gps().line, self.peer(link.b), self.keys())
            far = b.ctpd(self.peer(link.a), self.keys())
            self.wait_state(far, "synchronised")

A test runs as root of its own network, IPC and /run, without CAP_SYS_TIME; so
does whatever it starts, by any means. `self.local` is the host it runs on.
What hosts start is stopped afterwards, and its output is shown on failure.
"""

import contextlib
import itertools
import os
import re
import secrets
import shutil
import subprocess
import sys
import tempfile
import time
import unittest
from pathlib import Path
from typing import Any, Callable, Dict, List, Optional, Sequence, TypeVar

import namespaces
import programs
from programs import Chronyd, Ctpd, Ntpd, Process, Receiver, Word
from shm import Sample, Segment

T = TypeVar("T")
P = TypeVar("P", bound=Process)

# No test may end with one of these in the log of a ctpd, unless it says so.
ALARMS = "sandbox refused|Sanitizer|runtime error|killed by SIG(SEGV|ABRT|BUS)"

NOBODY = 65534


def status_of(pid: int) -> Dict[str, str]:
    """The fields of /proc/PID/status."""
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return {name: value.strip()
            for name, _, value in (line.partition(":") for line in lines)}


def alive(pid: int) -> bool:
    try:
        return Path(f"/proc/{pid}/stat").read_text().split(") ")[1][0] != "Z"
    except OSError:
        return False


class Host(namespaces.Namespace):
    """A machine with its own network and SHM segments."""

    def __init__(self, test: "TestCase", name: str) -> None:
        super().__init__()
        self.test = test
        self.name = name
        self._serial = itertools.count()

    def _place(self, program: str) -> Path:
        return self.test.folder / f"{self.name}-{program}{next(self._serial)}"

    def _keep(self, process: P) -> P:
        self.test.processes.append(process)
        return process

    def run(self, *command: Word,
            **options: Any) -> "subprocess.CompletedProcess[str]":
        """Runs a program to its end. Options are subprocess.run()'s."""
        return programs.run(self, *command, **options)

    def start(self, *command: Word, **options: Any) -> Process:
        """Starts any program. Options are subprocess.Popen()'s."""
        log = self._place(Path(command[0]).stem).with_suffix(".log")
        return self._keep(Process(self, log, command, **options))

    def receiver(self, name: str, *arguments: str, **options: Any) -> Receiver:
        """Plays a receiver, with the options of `ctpsim receiver`."""
        path = self.test.folder / name
        played = self._keep(Receiver(
            self, self._place(name).with_suffix(".log"),
            [programs.CTPSIM, "receiver", path, *arguments], **options))
        played.path = path
        self.test.wait_for(path.exists, f"the link {name}")
        return played

    def gps(self, name: str = "gps", offset: float = 0.25) -> Receiver:
        """A receiver that takes orders, and whose `line` is for ctpd.conf."""
        return self.receiver(name, "--offset", str(offset), "--control",
                             stdin=subprocess.PIPE)

    def ctpd(self, *lines: str, **options: Any) -> Ctpd:
        """Starts ctpd with these directives, and does not wait for it."""
        if not any(line.startswith("name ") for line in lines):
            lines += (f"name {self.name}",)
        return self._keep(Ctpd(self, self._place("ctpd"), lines, **options))

    def chronyd(self, *lines: str, **options: Any) -> Chronyd:
        """As a server it needs "port 123", "allow" and "local"."""
        return self._keep(Chronyd(self, self._place("chronyd"), lines,
                                  **options))

    def ntpd(self, *lines: str, **options: Any) -> Ntpd:
        return self._keep(Ntpd(self, self._place("ntpd"), lines, **options))

    def segment(self, unit: int = 0, **options: int) -> Segment:
        with self.entered():
            return Segment(unit, **options)


class Link:
    """A cable. `a` and `b` are its ends' addresses, `a6` and `b6` in IPv6."""

    def __init__(self, number: int, first: Host, second: Host) -> None:
        self.device = f"link{number}"
        self.first = first
        self.a, self.b = (f"198.18.{number}.{end}" for end in (1, 2))
        self.a6, self.b6 = (f"2001:db8:{number}::{end}" for end in (1, 2))
        first.ip(f"link add {self.device} type veth "
                 f"peer name {self.device} netns {second.net_path}")
        for host, v4, v6 in ((first, self.a, self.a6),
                             (second, self.b, self.b6)):
            host.ip(f"address add {v4}/24 dev {self.device}")
            host.ip(f"address add {v6}/64 dev {self.device} nodad")
            host.ip(f"link set {self.device} up")

    def cut(self) -> None:
        self.first.ip(f"link set {self.device} down")

    def mend(self) -> None:
        self.first.ip(f"link set {self.device} up")
        self.first.ip(f"address replace {self.a6}/64 dev {self.device} nodad")


class TestCase(unittest.TestCase):
    alarms: Optional[str] = ALARMS

    def setUp(self) -> None:
        try:
            namespaces.isolate()
        except OSError as error:
            self.skipTest(f"cannot make private namespaces ({error.strerror})"
                          ": run as root, or allow user namespaces")
        os.umask(0o022)
        # Not under $TMPDIR, which may be too long for a socket, or private.
        self.folder = Path(tempfile.mkdtemp(prefix="ctp-", dir="/tmp"))
        self.folder.chmod(0o755)
        self.addCleanup(shutil.rmtree, self.folder)
        self.processes: List[Process] = []
        self._links = itertools.count(1)
        self.local = self.host("local")
        inside = contextlib.ExitStack()
        inside.enter_context(self.local.entered())
        self.addCleanup(inside.close)
        self.addCleanup(self._stop_all)

    def _stop_all(self) -> None:
        for process in reversed(self.processes):
            process.stop()
            # The runner shows this only if the test fails.
            print(f"--- {process.log_path.stem}",
                  *process.log().splitlines()[-40:], sep="\n", file=sys.stderr)
        for process in self.processes:
            if self.alarms and isinstance(process, Ctpd):
                self.assertNotRegex(process.log(), self.alarms)

    def host(self, name: str) -> Host:
        host = Host(self, name)
        self.addCleanup(host.close)
        return host

    def link(self, first: Host, second: Host) -> Link:
        return Link(next(self._links), first, second)

    def keys(self, name: str = "mesh") -> str:
        """A `keyfile` directive; the same name gives the same key."""
        path = self.folder / "keys" / name
        if not path.exists():
            path.parent.mkdir(exist_ok=True)
            path.touch(0o600)
            path.write_text(f"1 {secrets.token_hex(32)}\n")
        return f"keyfile {path}"

    @staticmethod
    def peer(address: str, interval: float = 0.25) -> str:
        return f"peer {address} interval {interval}"

    def wait_for(self, condition: Callable[[], Optional[T]], what: str,
                 timeout: float = 60, pause: float = 0.25) -> T:
        """Returns the first true result of `condition`, or fails."""
        deadline = time.monotonic() + timeout
        while True:
            late = time.monotonic() > deadline
            result = condition()
            if result:
                return result
            if late:
                self.fail(f"waited {timeout} s for {what}")
            time.sleep(pause)

    def wait_offset(self, node: "Ctpd", offset: float, within: float) -> None:
        """Waits until the node is synchronised at about this offset."""
        def arrived() -> bool:
            # One query, since the state can change between two.
            status = node.status()
            return (status.get("state") == "synchronised"
                    and abs(status["offset"] - offset) < within)

        self.wait_for(arrived, f"an offset of {offset} s")

    def wait_state(self, nodes: "Ctpd | Sequence[Ctpd]", state: str,
                   timeout: float = 60) -> None:
        """Waits until all these nodes are in `state` at once."""
        group = [nodes] if isinstance(nodes, Ctpd) else nodes

        def arrived() -> bool:
            self.assertTrue(all(node.running() for node in group),
                            "ctpd has ended")
            return all(node.state() == state for node in group)

        try:
            self.wait_for(arrived, f"the state {state}", timeout, 0.5)
        except AssertionError:
            for node in group:
                for command in ("status", "sources", "peers"):
                    print(node.ctpc(command).stdout, file=sys.stderr)
            raise

    def wait_log(self, process: Process, pattern: str,
                 timeout: float = 60) -> "re.Match[str]":
        return self.wait_for(lambda: re.search(pattern, process.log()),
                             f"/{pattern}/ in the log", timeout)

    def finds(self, node: Ctpd, level: str, link: str, cause: str,
              advice: str = "", subject: Optional[str] = None) -> Any:
        """Waits for the doctor's finding; its text must match `advice`."""
        def found() -> Any:
            return next((
                each for each in node.query("doctor")["findings"]
                if (each["level"], each["link"], each["cause"])
                == (level, link, cause)
                and subject in (None, each["subject"])
                and re.search(advice, f"{each['message']} {each['cure']}")
            ), None)

        try:
            return self.wait_for(found, f"{level} {link} {cause}", 90)
        except AssertionError as error:
            self.fail(f"{error}\n{node.ctpc('doctor').stdout}")

    def wait_samples(self, segment: Segment, count: int = 1) -> List[Sample]:
        """Takes the next `count` samples, as a time daemon would."""
        samples: List[Sample] = []
        segment.take()
        while len(samples) < count:
            samples.append(self.wait_for(segment.take, "a sample", pause=0.1))
        return samples
