"""Real daemons choose between ctpd and NTP servers, and the doctor asks them.

They have their distribution's settings and the lines of `ctpd --print`. The
system clock stands for UTC, and each daemon only reckons how far off it is.
"""

import contextlib
import os
import re
import time

import harness
import site_parts
from site_parts import Cable, Server

SERVER_ERRORS = (0.004, 0.003, 0.005)
# The line that releases up to 0.1 advised.
OLD_LINE = "refclock SHM 0 refid CTP poll 0 dpoll -2 filter 1 precision 1e-7"


class Site(harness.TestCase):
    def start_ctpd(self, pulse, error=0.04, outputs=None):
        """Serial time alone is `error` late."""
        cleanup = contextlib.ExitStack()
        self.addCleanup(cleanup.close)
        self.cable = Cable(self.folder, pulse)
        gps = self.local.receiver("gps", "--latency", str(0.1 + error))
        pps = site_parts.terminal(cleanup) if pulse else "none"
        # So that a lost pulse outgrows the fine output within seconds.
        self.node = self.local.ctpd(
            f"receiver {gps.path} pps {pps}", "maxdrift 300",
            *(site_parts.packaged() if outputs is None else outputs),
            env=self.cable.environment(os.environ))
        self.wait_state(self.node, "synchronised")

    def start_servers(self, options, count=3, **more):
        self.servers = []
        for number in range(count):
            far = self.host(f"server{number}")
            address = self.link(self.local, far).b
            self.servers.append(
                Server(far, address, SERVER_ERRORS[number], **more))
        return [f"server {each.address} iburst {options}"
                for each in self.servers]

    def start_chronyd(self, *lines):
        self.daemon = self.local.chronyd(*site_parts.stock("chronyd"), *lines)
        self.daemon.answer_doctor(self.node)


class Scenarios:
    """Each daemon gives start(), marks(), two checks and these names."""

    FINE = COARSE = ""

    def watch(self):
        """Checks what must always hold, and returns the selected source."""
        marks = self.marks()
        self.assertNotIn("x", marks.values(), marks)
        selected = next((name for name in marks if marks[name] == "*"), None)
        if selected:
            self.check_claim(selected)
        return selected

    def follows(self, *names):
        self.wait_for(lambda: self.watch() in names, f"one of {names}", 120, 1)
        end = time.monotonic() + 3
        while time.monotonic() < end:
            self.assertIn(self.watch(), names)
            time.sleep(1)

    def follows_a_server(self):
        self.follows(*(each.address for each in self.servers))

    def doctor_says(self, text):
        self.wait_for(lambda: re.search(
            text, " ".join(self.node.ctpc("doctor").stdout.split())), text)

    def test_the_pulse_is_pulled_and_comes_back(self):
        self.start_ctpd(pulse=True)
        self.start(self.start_servers("prefer"))
        self.follows(self.FINE)
        self.doctor_says("has selected CTPF.* Healthy")
        self.cable.plug(False)
        self.follows_a_server()
        self.finds(self.node, "warning", "output", "maxerror", "2.50 ms")
        self.assertEqual(self.node.ctpc("health").returncode, 1)
        self.cable.plug(True)
        self.follows(self.FINE)
        self.assertNotRegex(self.daemon.log(), "was stepped|time stepped")

    def test_serial_time_is_used_only_when_the_servers_go(self):
        self.start_ctpd(pulse=False)
        self.start(self.start_servers("minpoll 0 maxpoll 0"))
        self.follows_a_server()
        self.doctor_says(r"has selected 198.* and not CTP .* Healthy")
        self.assertEqual(self.node.ctpc("health").returncode, 0)
        for each in self.servers:
            each.answering = False
        self.follows(self.COARSE)
        self.check_fallback()


class Chrony(Scenarios, Site):
    FINE, COARSE = "CTPF", "CTP"

    def start(self, servers):
        self.start_chronyd(*servers, *self.node.printed("chrony"))

    def marks(self):
        rows = self.daemon.chronyc("-c", "sources").splitlines()
        return {row.split(",")[2]: row.split(",")[1] for row in rows
                if "," in row}

    def check_claim(self, selected):
        row = self.daemon.chronyc("-c", "tracking").split(",")
        self.assertLess(abs(float(row[4])),
                        float(row[10]) / 2 + float(row[11]))

    def check_fallback(self):
        self.doctor_says("has selected CTP .* Healthy")


class Ntpsec(Scenarios, Site):
    FINE, COARSE = "SHM(1)", "SHM(0)"

    def start(self, servers):
        lines = self.node.printed("ntpd")
        if "prefer" in servers[0]:  # As the printed comment says.
            lines += servers
        else:
            lines = servers + lines
        self.daemon = self.local.ntpd(*site_parts.stock("ntpd"), *lines)
        self.daemon.answer_doctor(self.node)

    def marks(self):
        return {row[1:].split()[0]: row[0]
                for row in self.daemon.ntpq("peers").splitlines()[2:]}

    def check_claim(self, selected):
        text = self.daemon.ntpq("rv 0 offset,rootdelay,rootdisp")
        value = {name: float(number) for name, number
                 in re.findall(r"(\w+)=([-+.\d]+)", text)}
        # It adds the offset that it has yet to steer out.
        claim = (value["rootdelay"] / 2 + value["rootdisp"]
                 - abs(value["offset"]))
        if selected != self.COARSE:
            self.assertLess(abs(value["offset"]), claim)

    def check_fallback(self):
        """No setting makes ntpd serve one refclock's error bound."""
        self.assertRegex(self.daemon.ntpq("peers"), r"\*SHM.* \.CTP\. +10 ")
        self.finds(self.node, "warning", "select", "overpromise", "mindist")

    def test_the_doctors_mindist_makes_serial_time_alone_honest(self):
        self.start_ctpd(pulse=False)
        self.start(["tos mindist 0.95"])
        self.follows(self.COARSE)
        text = self.daemon.ntpq("rv 0 rootdisp")
        self.assertGreaterEqual(float(text.split("=")[-1]), 475)
        self.doctor_says("has selected .* Healthy")
        self.assertNotIn("mindist", self.node.ctpc("doctor").stdout)


class OldLine(Site):
    """It goes on working, and the doctor says what it costs."""

    def test_serial_time_displaces_better_servers(self):
        self.start_ctpd(pulse=False, error=0.012, outputs=[])
        self.start_chronyd(*self.start_servers("", distance=0.06), OLD_LINE)
        self.finds(self.node, "broken", "select", "overpromise",
                   r"good to \d+ ns.*better sources.*`ctpd --print chrony`")

    def test_serial_time_and_one_server_are_both_false(self):
        self.start_ctpd(pulse=False, outputs=[])
        self.start_chronyd(*self.start_servers("", count=1), OLD_LINE)
        self.finds(self.node, "broken", "select", "falseticker",
                   "none is selected.*`ctpd --print chrony`")

    def test_serial_time_alone_claims_too_much(self):
        self.start_ctpd(pulse=False, error=0.2)
        self.start_chronyd(OLD_LINE)
        self.finds(self.node, "warning", "select", "overpromise", "47. ms")
        self.wait_for(lambda: self.daemon.selected() == "CTP", "selection")

    def test_preferred_servers_outrank_a_pulse(self):
        self.start_ctpd(pulse=True, outputs=[])
        self.start_chronyd(*self.start_servers("prefer"), OLD_LINE)
        self.finds(self.node, "broken", "select", "not_preferred",
                   "prefer option.*`shm 1 maxerror 0.0025`")
