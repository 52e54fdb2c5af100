"""PTP clocks as sources, and PPS on their pins, with module/stampnic.c."""

import json

import guest
from programs import CTPC, CTPD
from test_kernel import LEAP_LIST


class Clocks(guest.TestCase):
    diagnosis = guest.TestCase.diagnosis + "; tail -n 40 /tmp/*.log"

    def start(self, *lines):
        self.guest.run("rm -f /etc/ctpd/ctpd.conf")
        self.guest.append("/etc/ctpd/ctpd.conf", *lines)
        self.guest.run("ctpd >/tmp/ctpd.log 2>&1 & echo $! >/tmp/pid")

    def stop(self):
        self.assertNotRegex(self.guest.run("cat /tmp/ctpd.log"),
                            f"{self.alarms}|Landlock")
        self.guest.run("kill $(cat /tmp/pid); "
                       "while grep -q ^ctpd-e /proc/[0-9]*/comm; do :; done")
        self.await_guest(lambda: not self.guest.sources(), "ctpd to end")

    def await_source(self, name, field, value):
        self.await_guest(
            lambda: self.guest.sources().get(name, {}).get(field) == value,
            f"{name} to have {field} {value}")
        return self.guest.sources()[name]

    def test_clocks_on_utc_and_tai_and_a_pin_with_both_edges(self):
        for program in (CTPD, CTPC):
            self.guest.add_program(program)
        self.guest.add_file(LEAP_LIST, LEAP_LIST)
        self.guest.add_module()
        uart = self.guest.add_uart(self.played("uart"))
        self.guest.boot("utc")
        self.guest.append("/etc/passwd", "root:x:0:0::/:/bin/sh",
                          "ctpd:x:900:900::/:/bin/false")
        self.guest.run("mkdir -p /var/lib && ln -s /run /var/run && insmod "
                       "/stampnic.ko ppm=0,0 offset=0,37 both_edges=1")
        for line, words in (("phc /dev/ptp0", "scale utc"),
                            ("phc /dev/ptp0 scale utc", "accuracy"),
                            ("receiver /dev/ptp0", "phc DEVICE")):
            status, text = self.guest.attempt(f"ctpd --check '{line}' 2>&1")
            self.assertEqual(status, 78)
            self.assertIn(words, text)

        self.start("phc /dev/ptp1 scale tai accuracy 0.001 name tai",
                   "pps /dev/ptp0 name pin")
        self.assertLess(abs(self.await_source("tai", "state", "used")
                            ["offset"]), 0.001)
        pin = self.await_source("pin", "state", "used")
        self.assertLess(abs(pin["offset"]), 0.001)
        self.assertEqual(pin["receiver"]["capture"], "nic")
        self.assertAlmostEqual(pin["receiver"]["pulse_width"], 0.2, 3)
        self.stop()

        self.start("phc /dev/ptp0 scale utc accuracy 0.001 name utc",
                   "phc /dev/ptp1 scale utc accuracy 0.001 name tai noselect")
        self.await_source("utc", "state", "used")
        self.await_source("tai", "cause", "noselect")
        self.assertIn("scale tai", json.dumps(self.guest.ctpc("doctor")))
        self.stop()

        # Attaching to the port's DCD line would create a /dev/pps0 too.
        self.start(f"receiver {uart} name uart pps /dev/pps0")
        port = self.await_source("uart", "state", "used")["receiver"]
        self.assertEqual(port["port_cause"], "pps_missing")
        self.assertEqual(self.guest.run("ls /sys/class/pps"), "")
        self.assertIn("overlay", json.dumps(self.guest.ctpc("doctor")))
        self.stop()
        self.assertEqual(self.guest.run(
            "cat /sys/module/stampnic/parameters/adjustments"), "0\n")
