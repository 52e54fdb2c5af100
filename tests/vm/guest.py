"""Debian's kernel under QEMU: the one place where a daemon may set a clock."""

import contextlib
import json
import os
import re
import select
import shlex
import shutil
import socket
import subprocess
import sys
import threading
import time
import tty
from pathlib import Path
from typing import Any, Callable, Dict, List, Optional, Sequence, Tuple

import harness
from programs import BUILD, Word

HERE = Path(__file__).resolve().parent
# How wrong the guest's clock may be. A busy host delays the emulated pulses.
TOLERANCE = 0.05
# As in carrier.c.
PULSE_WIDTH = 0.2
# For one command; everything is slow in a guest on a busy machine.
PATIENCE = 600
# The test NICs and PTP clocks of module/stampnic.c, which `run` builds.
MODULE = BUILD / "tests/vm/module-build/stampnic.ko"


class UsbCable:
    """A copy of a receiver's pty, with a newline at each edge of the pulse.

    QEMU's FTDI chip reports DCD only along with data.
    """

    def __init__(self, test: harness.TestCase, receiver: Path) -> None:
        self._source = os.open(receiver, os.O_RDONLY | os.O_NOCTTY)
        self._master, self._slave = os.openpty()
        for fd in (self._source, self._slave):
            tty.setraw(fd)
        os.set_blocking(self._master, False)
        self.path = Path(os.ttyname(self._slave))
        self._stopped = False
        self._thread = threading.Thread(target=self._copy)
        self._thread.start()
        test.addCleanup(self._close)

    def _copy(self) -> None:
        while not self._stopped:
            phase = time.time() % 1
            edge = PULSE_WIDTH if phase < PULSE_WIDTH else 1
            ready = select.select([self._source], [], [], edge - phase)[0]
            data = os.read(self._source, 4096) if ready else b"\n"
            try:
                os.write(self._master, data)
            except BlockingIOError:
                pass  # Unplugged, so nobody reads.

    def _close(self) -> None:
        self._stopped = True
        self._thread.join()
        for fd in (self._source, self._master, self._slave):
            os.close(fd)


class Guest:
    """Add files, programs and ports, then boot(). It has no network."""

    def __init__(self, test: harness.TestCase) -> None:
        self._test = test
        self._kernel = Path(os.environ["CTP_KERNEL"])
        self._root = test.folder / "initramfs"
        self._devices: List[str] = []
        self._uarts = 0
        shutil.copytree(self._kernel / "lib", self._root / "lib")
        for source, name in ((Path("/bin/busybox"), "bin/busybox"),
                             (HERE / "init", "init"),
                             (HERE / "agent", "agent")):
            self.add_file(source, name)

    def add_file(self, source: Word, name: str) -> None:
        target = self._root / name.lstrip("/")
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(source, target)

    def add_program(self, path: Path, libraries: str = "") -> None:
        """Copies it to /usr/bin, with the libraries that it needs."""
        self.add_file(path, f"usr/bin/{path.name}")
        listing = subprocess.check_output(
            ["ldd", path], text=True,
            env={**os.environ, "LD_LIBRARY_PATH": libraries})
        for name, found in re.findall(r"(?:(\S+) => )?(/\S+) \(", listing):
            self.add_file(found, f"lib/{name}" if name else found)

    def add_module(self) -> None:
        """Lets `insmod /stampnic.ko` work."""
        self.add_file(MODULE, "stampnic.ko")

    def add_uart(self, pty: Path) -> str:
        """Adds a 16550 with a pulse on DCD, and returns its device."""
        self._uarts += 1
        kind = "isa-serial" if self._uarts == 1 else "pci-serial"
        self._devices += [
            "-chardev", f"serial,id=uart{self._uarts},path={pty}",
            "-device", f"{kind},chardev=uart{self._uarts}"]
        return f"/dev/ttyS{self._uarts}"

    def add_usb(self, pty: Path) -> None:
        """Adds a socket for plug()."""
        cable = UsbCable(self._test, pty)
        self._devices += ["-device", "qemu-xhci",
                          "-chardev", f"serial,id=cable,path={cable.path}"]

    def add_disk(self, image: Word, payload: Sequence[Path]) -> None:
        """Boots a copy of this image, with these files in /payload."""
        self._devices += ["-drive",
                          f"file={image},if=virtio,format=raw,snapshot=on"]
        for path in payload:
            self.add_file(path, f"payload/{path.name}")

    def boot(self, date: str) -> None:
        """`date` is what the guest's clock starts at, or "utc"."""
        folder = self._test.folder
        with (folder / "initrd").open("wb") as archive:
            subprocess.run("find . | cpio --quiet -o -H newc -R 0:0",
                           shell=True, cwd=self._root, stdout=archive,
                           check=True)
        self._agent, agent = socket.socketpair()
        self._monitor, monitor = socket.socketpair()
        for end in (self._agent, self._monitor):
            end.settimeout(PATIENCE)
            self._test.addCleanup(end.close)
        with agent, monitor:
            self._test.local.start(
                *self._command(date, agent.fileno(), monitor.fileno()),
                pass_fds=(agent.fileno(), monitor.fileno()),
                env={**os.environ,
                     "LD_PRELOAD": str(BUILD / "tests/vm/carrier.so")})
        self._answer()

    def _command(self, date: str, agent: int, monitor: int) -> Sequence[Word]:
        # The emulated TSC is calibrated badly on a busy host; the HPET and the
        # timer interrupt need no calibrating or checking.
        options = ("console=ttyS0 quiet panic=-1 clocksource=hpet notsc "
                   "no_timer_check mitigations=off")
        return [
            "qemu-system-x86_64", "-accel", "tcg", "-m", "1024",
            "-nodefaults", "-nic", "none", "-display", "none", "-no-reboot",
            "-rtc", f"base={date}", "-serial", "stdio", "-append", options,
            "-kernel", self._kernel / "vmlinuz",
            "-initrd", self._test.folder / "initrd",
            "-chardev", f"socket,id=monitor,fd={monitor}", "-mon", "monitor",
            "-chardev", f"socket,id=agent,fd={agent}",
            "-device", "virtio-serial",
            "-device", "virtserialport,chardev=agent", *self._devices]

    def _answer(self) -> Tuple[int, str]:
        received = b""
        while not re.search(rb"\0\d+\n$", received):
            part = self._agent.recv(65536)
            self._test.assertTrue(part, "the guest has stopped")
            received += part
        output, _, status = received.rpartition(b"\0")
        return int(status), output.decode(errors="replace")

    def attempt(self, command: str) -> Tuple[int, str]:
        """Runs one line of shell as root. Returns its status and output."""
        self._agent.sendall(f"{command}\n".encode())
        return self._answer()

    def run(self, command: str) -> str:
        status, output = self.attempt(command)
        self._test.assertEqual(status, 0, f"{command}:\n{output}")
        return output

    def append(self, path: str, *lines: str) -> None:
        self.run(f"mkdir -p {Path(path).parent} && "
                 f"printf '%s\\n' {shlex.join(lines)} >>{path}")

    def plug(self) -> None:
        self._monitor.sendall(b"device_add usb-serial,id=usb,chardev=cable,"
                              b"always-plugged=on,serial=GPS1\n")

    def unplug(self) -> None:
        self._monitor.sendall(b"device_del usb\n")

    def ctpc(self, command: str) -> Any:
        """The JSON of a ctpc command; None while ctpd does not answer."""
        text = self.attempt(f"ctpc --json {command} 2>/dev/null")[1]
        return json.loads(text) if text.strip() else None

    def sources(self) -> Dict[str, Dict[str, Any]]:
        return {each["name"]: each for each in self.ctpc("sources") or []}

    def chrony_source(self) -> Optional[str]:
        """The name of the source that chronyd follows."""
        found = re.search(r"^#,\*,(\w+)",
                          self.attempt("chronyc -n -c sources")[1], re.M)
        return found[1] if found else None

    def clock_error(self) -> Tuple[float, float]:
        """Bounds on the guest's clock minus the host's."""
        low, high = -float("inf"), float("inf")
        for _ in range(10):
            before = time.time()
            shown = float(self.run(""))
            after = time.time()
            low, high = max(low, shown - after), min(high, shown - before)
        return low, high


class TestCase(harness.TestCase):
    """A test with a `guest`, and what to ask of it."""

    # A command whose output explains a failure.
    diagnosis = "ctpc -v status; ctpc -v sources; chronyc sources"

    def setUp(self) -> None:
        super().setUp()
        self._priority = os.getpriority(os.PRIO_PROCESS, 0)
        self.guest = Guest(self)

    def played(self, name: str, *options: str) -> Path:
        """The pty of a receiver that speaks after its pulse has ended."""
        # A starved emulator loses edges. What starts from here on inherits it.
        with contextlib.suppress(PermissionError):
            os.setpriority(os.PRIO_PROCESS, 0, -10)
        self.addCleanup(os.setpriority, os.PRIO_PROCESS, 0, self._priority)
        return self.local.receiver(name, "--latency", "0.3", *options).path

    def await_guest(self, condition: Callable[[], object], what: str) -> None:
        began = time.monotonic()
        try:
            self.wait_for(condition, what, timeout=240, pause=1)
        except AssertionError:
            print(self.guest.attempt(self.diagnosis)[1], file=sys.stderr)
            raise
        print(f"  {time.monotonic() - began:3.0f} s for {what}",
              file=sys.stderr)

    def await_pulses(self, *names: str) -> None:
        def paired() -> bool:
            return set(names) <= {
                name for name, source in self.guest.sources().items()
                if source["state"] == "used"
                and source["receiver"].get("pulse_state") == "paired"}

        self.await_guest(paired, f"paired pulses from {', '.join(names)}")

    def await_right_clock(self) -> None:
        self.await_guest(lambda: self.guest.chrony_source() == "CTP",
                         "chronyd to select ctpd")
        self.await_guest(
            lambda: all(abs(bound) < 2 * TOLERANCE
                        for bound in self.guest.clock_error()),
            "the guest's clock to be right")
