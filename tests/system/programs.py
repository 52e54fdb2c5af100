"""The programs that tests start. Make them through harness.Host."""

import json
import os
import shutil
import signal
import subprocess
import unittest
from pathlib import Path
from typing import Any, Dict, List, Optional, Sequence, Union

from namespaces import Namespace

Word = Union[str, Path]

SOURCE = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("CTP_BUILD", SOURCE)).resolve()
CTPD = BUILD / "plugin/ctpd"
CTPC = BUILD / "tools/ctpc/ctpc"
CTPSIM = BUILD / "tools/ctpsim/ctpsim"


def sanitized() -> bool:
    """Whether this is a sanitizer build, whose sandbox is loosened."""
    return "#define SANITIZER_BUILD" in (BUILD / "config.h").read_text()


def daemon(name: str) -> Path:
    """A program that contrib/fetch-daemons unpacked; else skips the test."""
    folder = os.environ.get("CTP_DAEMONS")
    if not folder or not Path(folder, "bin", name).exists():
        raise unittest.SkipTest(
            f"needs {name}: export CTP_DAEMONS=$(contrib/fetch-daemons)")
    return Path(folder, "bin", name).resolve()


def _reachable(command: Sequence[Word],
               options: Dict[str, Any]) -> Sequence[Word]:
    """Another user may not be let into the build folder, so gets a copy."""
    if "user" not in options or BUILD not in Path(command[0]).parents:
        return command
    copy = Path("/run", Path(command[0]).name)  # The test's own /run.
    if not copy.exists():
        shutil.copyfile(command[0], copy)
        copy.chmod(0o755)
    return [copy, *command[1:]]


def run(where: Namespace, *command: Word,
        **options: Any) -> "subprocess.CompletedProcess[str]":
    options = {"capture_output": True, "text": True, "errors": "replace",
               "timeout": 60, **options}
    with where.entered():
        return subprocess.run(_reachable(command, options), **options)


class Process:
    """A program in the background, whose output goes to a file."""

    def __init__(self, where: Namespace, log_path: Path,
                 command: Sequence[Word], **options: Any) -> None:
        self.where = where
        self.log_path = log_path
        self.command = _reachable(command, options)
        self.options: Dict[str, Any] = options
        self.start()

    def start(self) -> None:
        """Starts it, or starts it again after stop()."""
        with self.where.entered(), self.log_path.open("ab") as log:
            options: Dict[str, Any] = {"stdin": subprocess.DEVNULL,
                                       "stdout": log, "stderr": log}
            self.popen = subprocess.Popen(self.command,
                                          **{**options, **self.options})
        self.pid = self.popen.pid

    def running(self) -> bool:
        return self.popen.poll() is None

    def kill(self, number: int) -> None:
        self.popen.send_signal(number)

    def stop(self, number: int = signal.SIGTERM) -> int:
        """Returns the exit status, or minus the signal that ended it."""
        self.kill(number)
        self.kill(signal.SIGCONT)
        try:
            return self.popen.wait(15)
        except subprocess.TimeoutExpired:
            self.popen.kill()
            return self.popen.wait()

    def log(self) -> str:
        return self.log_path.read_text(errors="replace")


class Receiver(Process):
    """`ctpsim receiver`, on the pty behind `path`."""

    path: Path

    @property
    def line(self) -> str:
        """Its directive, with room for a busy machine to be late."""
        return f"receiver {self.path} latency 0 0.2"

    def order(self, line: str) -> None:
        """Such as "offset 1.25" or "fault nofix". Needs Host.gps()."""
        assert self.popen.stdin
        self.popen.stdin.write(f"{line}\n".encode())
        self.popen.stdin.flush()


class Ctpd(Process):
    """ctpd, with `config`, `rundir` and `statedir` of its own."""

    def __init__(self, where: Namespace, folder: Path, lines: Sequence[str],
                 wrapper: Sequence[Word] = (), **options: Any) -> None:
        self.config = folder / "etc/ctpd.conf"
        self.tools = str(folder)  # ctpc's $PATH; see Daemon.answer_doctor()
        self.rundir = folder / "run"
        self.statedir = folder / "state"
        self.config.parent.mkdir(parents=True)
        os.chown(folder, options.get("user", -1), -1)
        self.configure(*lines)
        super().__init__(where, folder.with_suffix(".log"),
                         [*wrapper, CTPD, "-f", self.config], **options)

    def configure(self, *lines: str) -> None:
        """Replaces the file as an editor would. Sends no SIGHUP."""
        draft = self.config.with_suffix(".new")
        draft.write_text("\n".join([*lines, f"rundir {self.rundir}",
                                    f"statedir {self.statedir}", ""]))
        draft.replace(self.config)

    def ctpc(self, *arguments: str) -> "subprocess.CompletedProcess[str]":
        return run(self.where, CTPC, "-r", self.rundir, *arguments,
                   env={**os.environ, "PATH": self.tools})

    def query(self, command: str) -> Any:
        """The JSON of a ctpc command; None while ctpd does not answer."""
        text = self.ctpc("--json", command).stdout
        return json.loads(text) if text.strip() else None

    def status(self) -> Dict[str, Any]:
        return self.query("status") or {}

    def state(self) -> Optional[str]:
        return self.status().get("state")

    def sources(self) -> Dict[str, Dict[str, Any]]:
        """By name."""
        return {each["name"]: each for each in self.query("sources") or []}

    def peers(self) -> List[Dict[str, Any]]:
        return self.query("peers") or []

    def advice(self, word: str) -> str:
        """The line with `word` that --check prints for the time daemon."""
        text = run(self.where, CTPD, "--check", "-f", self.config).stdout
        return next(line for line in text.splitlines()
                    if line.startswith(f"refclock {word} "))

    def printed(self, daemon: str) -> List[str]:
        """The lines of the drop-in file that --print gives."""
        return run(self.where, CTPD, "--print", daemon, "-f", self.config,
                   check=True).stdout.splitlines()

    def children(self) -> Dict[str, int]:
        """Process ids by name: ctpd-engine, ctpd-reader0, ctpd-resolver."""
        found = {}
        for stat in Path("/proc").glob("[0-9]*/stat"):
            try:
                head, _, tail = stat.read_text().rpartition(") ")
            except OSError:
                continue
            state, parent = tail.split()[:2]
            if int(parent) == self.pid and state != "Z":
                found[head.partition("(")[2]] = int(stat.parent.name)
        return found


class Daemon(Process):
    """A time daemon."""

    folder: Path

    def client(self) -> Sequence[Word]:
        raise NotImplementedError

    def answer_doctor(self, node: Ctpd) -> None:
        """Gives that node's ctpc a chronyc or ntpq that asks this daemon."""
        command = self.client()
        script = self.folder / Path(command[0]).name
        script.write_text(f"#!/bin/sh\nPATH={os.environ['PATH']} exec "
                          f"{' '.join(map(str, command))} \"$@\"\n")
        script.chmod(0o755)
        node.tools = str(self.folder)


class Chronyd(Daemon):
    """chronyd -x, which only watches the clock."""

    def __init__(self, where: Namespace, folder: Path, lines: Sequence[str],
                 **options: Any) -> None:
        self.folder = folder
        folder.mkdir(0o700)
        config = folder / "chrony.conf"
        config.write_text("\n".join([
            "port 0", "cmdport 0", f"bindcmdaddress {folder}/command",
            f"pidfile {folder}/pid", f"logdir {folder}",
            "log refclocks tracking", *lines, ""]))
        super().__init__(
            where, folder.with_suffix(".log"),
            [daemon("chronyd"), "-x", "-d", "-u", "root", "-f", config],
            **options)

    def client(self) -> Sequence[Word]:
        return [daemon("chronyc"), "-h", self.folder / "command"]

    def chronyc(self, *arguments: str) -> str:
        return run(self.where, *self.client(), "-n", *arguments).stdout

    def selected(self) -> Optional[str]:
        """The name of the source that chronyd follows."""
        rows = [row.split(",")
                for row in self.chronyc("-c", "sources").splitlines()]
        return next((row[2] for row in rows if row[1:2] == ["*"]), None)

    def offsets(self) -> List[float]:
        """Each refclock sample so far, as UTC minus the system clock."""
        path = self.folder / "refclocks.log"
        text = path.read_text() if path.exists() else ""
        rows = [row.split() for row in text.splitlines()]
        return [float(row[6]) for row in rows
                if len(row) == 9 and row[3].isdigit()]


class Ntpd(Daemon):
    """ntpsec's ntpd, told to leave the clock alone and unable to set it."""

    def __init__(self, where: Namespace, folder: Path, lines: Sequence[str],
                 **options: Any) -> None:
        self.folder = folder
        folder.mkdir(0o700)
        config = folder / "ntp.conf"
        config.write_text("\n".join([
            "disable ntp", "disable kernel", "restrict 127.0.0.1",
            f"driftfile {folder}/drift", f"statsdir {folder}/",
            "statistics peerstats",
            "filegen peerstats file peerstats type none enable", *lines, ""]))
        super().__init__(where, folder.with_suffix(".log"),
                         [daemon("ntpd"), "-n", "-c", config], **options)

    def client(self) -> Sequence[Word]:
        return [daemon("ntpq")]

    def ntpq(self, command: str) -> str:
        return run(self.where, daemon("ntpq"), "-n", "-c", command,
                   "127.0.0.1").stdout

    def selected(self) -> Optional[str]:
        """The name of the source that ntpd follows."""
        return next((row[1:].split()[0]
                     for row in self.ntpq("peers").splitlines()
                     if row.startswith("*")), None)

    def offsets(self) -> List[float]:
        """Each poll so far, as UTC minus the system clock."""
        path = self.folder / "peerstats"
        text = path.read_text() if path.exists() else ""
        return [float(row.split()[4]) for row in text.splitlines()]
