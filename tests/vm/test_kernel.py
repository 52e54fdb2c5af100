"""ctpd on a kernel's own serial ports, PPS and USB, with a clock to steer."""

import os
import re
import time
from pathlib import Path

import guest
from programs import CTPC, CTPD, SOURCE

LEAP_LIST = "/usr/share/zoneinfo/leap-seconds.list"
# QEMU's ports are far less punctual than real ones.
ACCURACY = f"accuracy {guest.TOLERANCE}"


class Kernel(guest.TestCase):
    diagnosis = guest.TestCase.diagnosis + "; tail -n 40 /tmp/*.log"

    def setUp(self):
        super().setUp()
        chrony = Path(os.environ["CTP_DAEMONS"], "root")
        libraries = ":".join(map(str, chrony.glob("**/x86_64-linux-gnu")))
        for program in (CTPD, CTPC, chrony / "usr/sbin/chronyd",
                        chrony / "usr/bin/chronyc"):
            self.guest.add_program(program, libraries)
        self.guest.add_file(LEAP_LIST, LEAP_LIST)
        self.guest.add_file(SOURCE / "contrib/examples/chrony.conf",
                            "/etc/chrony.conf")

    def start(self, *lines):
        self.guest.append("/etc/passwd", "root:x:0:0::/:/bin/sh",
                          "ctpd:x:900:900::/:/bin/false")
        self.guest.append("/etc/ctpd/ctpd.conf", *lines)
        self.guest.append("/etc/chrony.conf", "makestep 1 3", "cmdport 0")
        self.guest.run("mkdir -p /var/lib && ln -s /run /var/run")
        self.guest.run("ctpd >/tmp/ctpd.log 2>&1 &")
        self.guest.run("chronyd -d -u root -f /etc/chrony.conf "
                       ">/tmp/chronyd.log 2>&1 &")

    def source_is(self, name, state):
        return self.guest.sources().get(name, {}).get("state") == state

    def assert_clock_holds(self, seconds):
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            low, high = self.guest.clock_error()
            self.assertLess(low, 2 * guest.TOLERANCE)
            self.assertGreater(high, -2 * guest.TOLERANCE)
            time.sleep(0.5)

    def assert_confined(self, processes):
        statuses = self.guest.run(
            "for p in /proc/[0-9]*; do grep -q ^ctpd $p/comm && "
            "cat $p/status; done; true")
        self.assertEqual(re.findall(r"^Uid:\t(\d+)", statuses, re.M),
                         ["900"] * processes)
        self.assertEqual(statuses.count("Seccomp:\t2"), processes)
        self.assertNotRegex(self.guest.run("cat /tmp/ctpd.log"),
                            f"{self.alarms}|Landlock")

    def test_three_receivers_set_the_clock_from_a_wrong_year(self):
        uart = self.guest.add_uart(self.played("uart"))
        liar = self.guest.add_uart(self.played("liar", "--offset", "1"))
        self.guest.add_usb(self.played("usb"))
        self.guest.boot("2020-01-01T00:00:00")
        self.assertEqual(self.guest.run("date +%Y"), "2020\n")
        self.guest.plug()
        self.start(f"receiver {uart} name uart {ACCURACY}",
                   f"receiver {liar} name liar {ACCURACY}",
                   f"receiver /dev/ttyUSB0 name usb {ACCURACY}")
        self.await_pulses("uart", "usb")
        self.await_guest(lambda: self.source_is("liar", "outvoted"),
                         "the liar to be outvoted")
        self.assertIn(uart, self.guest.run("cat /sys/class/pps/*/path"))
        self.await_right_clock()
        self.assert_clock_holds(10)

        # That leaves one against one, and the clock must not follow the liar.
        self.guest.unplug()
        self.await_guest(lambda: self.source_is("usb", "silent"),
                         "the unplugging to be noticed")
        self.assert_clock_holds(10)
        # It comes back as ttyUSB0 only if ctpd has let go of the old one.
        self.guest.plug()
        self.await_pulses("uart", "usb")
        self.await_guest(
            lambda: self.guest.ctpc("status")["state"] == "synchronised",
            "the majority to return")
        self.assert_clock_holds(10)
        self.assert_confined(processes=5)

    def test_pulses_without_kernel_pps_at_an_unknown_speed(self):
        uart = self.guest.add_uart(
            self.played("uart", "--protocol", "ubx", "--baud", "38400"))
        self.guest.boot("2040-01-01T00:00:00")
        self.guest.run("find /lib/modules -name pps-ldisc.ko | xargs rm")
        self.start(f"receiver {uart} name uart {ACCURACY}")
        self.await_pulses("uart")
        self.assertEqual(self.guest.run("ls /sys/class/pps"), "")
        self.assertEqual(self.guest.sources()["uart"]["receiver"]["baud"],
                         38400)
        self.await_right_clock()
        self.assert_confined(processes=3)

    def test_a_containers_fixed_dev_is_no_fault(self):
        uart = self.guest.add_uart(self.played("uart"))
        self.guest.boot("utc")
        self.guest.run("cp -a /dev /tmp/dev && mount --bind /tmp/dev /dev")
        self.start(f"receiver {uart} name uart {ACCURACY}")
        self.await_pulses("uart")
        self.guest.run("ls /sys/class/pps/pps0 && ! ls /dev/pps0")
        self.assertNotIn("PPS device",
                         self.guest.attempt("ctpc doctor; cat /tmp/*.log")[1])

    def test_pulses_from_a_device_of_their_own(self):
        uart = self.guest.add_uart(self.played("uart"))
        # A second port stands in for a GPIO pin.
        pin = self.guest.add_uart(self.played("pin", "--fault", "silent"))
        self.guest.add_program(Path("/usr/sbin/ldattach"))
        self.guest.boot("utc")
        self.guest.run(f"ldattach -s 9600 PPS {pin} >/dev/null 2>&1")
        self.start(f"receiver {uart} name uart pps /dev/pps0 {ACCURACY}")
        self.await_pulses("uart")
        self.assertEqual(self.guest.run("cat /sys/class/pps/*/path"),
                         f"{pin}\n")
        self.await_right_clock()
        self.assert_confined(processes=3)
