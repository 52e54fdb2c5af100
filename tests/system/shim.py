"""Builds shim.c and works its controls. No real clock is touched."""

import ctypes
import mmap
import os
import subprocess
from pathlib import Path
from typing import Dict

CLOCK_REALTIME, CLOCK_MONOTONIC, CLOCK_RAW, CLOCK_BOOTTIME = 0, 1, 4, 7
ATTEMPT_EXECUTE, ATTEMPT_OPEN = 1, 2


class Controls(ctypes.Structure):
    _fields_ = [
        ("shift", ctypes.c_int32 * 8), ("attempt", ctypes.c_int32),
        ("repeat", ctypes.c_int32), ("flags", ctypes.c_int32),
        ("error", ctypes.c_int32), ("pulse_rate", ctypes.c_int32),
        ("who", ctypes.c_char * 16),
        ("path", ctypes.c_char * 256),
    ]


class Shim:
    """Give `environment` to Host.ctpd() as `env`."""

    def __init__(self, folder: Path) -> None:
        library, page = folder / "shim.so", folder / "shim.page"
        subprocess.run(["cc", "-O0", "-D_GNU_SOURCE", "-shared", "-fPIC",
                        "-o", library, Path(__file__).with_suffix(".c")],
                       check=True)
        page.write_bytes(bytes(Controls()))
        with page.open("r+b") as file:
            self.controls = Controls.from_buffer(mmap.mmap(file.fileno(), 0))
        self.environment: Dict[str, str] = {
            **os.environ, "LD_PRELOAD": str(library), "CTP_SHIM": str(page),
            "ASAN_OPTIONS": "verify_asan_link_order=0"}

    def shift(self, seconds: int, *clocks: int) -> None:
        for clock in clocks:
            self.controls.shift[clock] += seconds

    def attempt(self, who: str, attempt: int) -> None:
        """The process of that name tries it before it next waits."""
        self.controls.who = who.encode()
        self.controls.attempt = attempt
