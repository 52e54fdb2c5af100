"""Daemons steer a clock by the packaged outputs and the printed lines."""

import contextlib
import itertools
import os
import unittest

import programs
from experiment import Experiment
from figures import rms
from fleet_site import NtpdRsFleet, SiteFleet
from world import SCENARIOS

SITE, ALONE = SCENARIOS / "site.scenario", SCENARIOS / "alone.scenario"
SPEED = 6
SKEW = 20e-6
PULLED, BACK = 200, 600
# The line that releases up to 0.1 advised.
OLD_LINE = "refclock SHM 0 refid CTP poll 0 dpoll -2 filter 1 precision 1e-7"


def history(fleet):
    """What chronyd has followed, in order."""
    names = [each.selected if each.selected.startswith("CTP") else "server"
             for each in fleet.claims if each.selected]
    return [name for name, _ in itertools.groupby(names)]


class Steered(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        try:
            experiment = Experiment()
        except OSError as error:
            raise unittest.SkipTest(
                f"cannot make private namespaces ({error.strerror})")
        cls.addClassCleanup(experiment.close)
        # The lab's speed magnifies this machine's delays to serial data.
        with contextlib.suppress(PermissionError):
            before = os.getpriority(os.PRIO_PROCESS, 0)
            os.setpriority(os.PRIO_PROCESS, 0, -15)
            cls.addClassCleanup(os.setpriority, os.PRIO_PROCESS, 0, before)
        cls.pulled = experiment.add(SiteFleet, SITE, True, 0, "prefer")
        cls.served = experiment.add(SiteFleet, SITE, False)
        cls.serial = experiment.add(SiteFleet, ALONE, False, 0.01)
        # Two runs of one line differ by 3%, so each gets several.
        cls.new, cls.old = (
            [experiment.add(SiteFleet, ALONE, True, 0, "", lines, seed=seed)
             for seed in range(1, 5)] for lines in ([], [OLD_LINE]))
        cls.rust = []
        with contextlib.suppress(unittest.SkipTest):
            programs.daemon("ntp-daemon")
            cls.rust = [experiment.add(NtpdRsFleet, SITE, True),
                        experiment.add(NtpdRsFleet, SITE, False, 0.01)]
        cls.asked = cls.pulled, cls.served, cls.serial

        def each_second(second):
            for fleet in (cls.pulled, *cls.rust):
                fleet.cable.plug(not PULLED <= second < BACK)
            if second == 60:
                for server in cls.served.servers:
                    cls.served.processes.remove(server)
                    server.popen.terminate()
                    cls.addClassCleanup(server.stop)
            if second > 10 and second % 2:
                cls.asked[second % 3].ask(second)

        experiment.run(SPEED, each_second)

    def test_it_moves_to_the_servers_and_back_without_a_step(self):
        self.assertEqual(history(self.pulled)[-3:], ["CTPF", "server", "CTPF"])
        self.assertNotIn("CTP", history(self.pulled))
        self.assertNotIn("stepped", self.pulled.daemon.log())
        errors = self.pulled.errors[0]
        self.assertLess(max(map(abs, errors[PULLED:])), 0.006)
        self.assertLess(max(map(abs, errors[-100:])), 30e-6)

    def test_serial_time_is_followed_only_when_the_servers_go(self):
        self.assertEqual(history(self.served), ["server", "CTP"])

    def test_nothing_is_false_and_the_root_distance_holds(self):
        for fleet in self.asked:
            self.assertGreater(len(fleet.claims), 100)
            self.assertEqual([each for each in fleet.claims if each.false
                              or abs(each.error) > each.distance], [])

    def test_serial_jitter_leaves_the_frequency_alone(self):
        if os.getpriority(os.PRIO_PROCESS, 0) >= 0:
            self.skipTest("needs the right to raise its priority")
        # From ten minutes on, at one update in four seconds.
        late = self.serial.frequencies()[-300 // 4:]
        worst = max(abs(each - SKEW) for each in late)
        print(f"worst frequency error {worst * 1e6:.2f} ppm")
        self.assertLess(worst, 5e-6)

    def test_the_new_lines_cost_no_accuracy(self):
        new, old = (rms([error for fleet in fleets
                         for error in fleet.errors[0][120:]])
                    for fleets in (self.new, self.old))
        print(f"{new * 1e9:.1f} ns RMS, and {old * 1e9:.1f} with the old line")
        self.assertLess(new, 1.05 * old)

    def test_ntpd_rs_follows_a_pulse_and_else_the_servers(self):
        if not self.rust:
            self.skipTest("needs ntpd-rs: contrib/fetch-daemons ntpd-rs")
        pulled, serial = (fleet.errors[0] for fleet in self.rust)
        # The servers are 3 to 5 ms ahead, and serial time is 200 ms behind.
        self.assertLess(rms(pulled[60:120]), 10e-6)
        self.assertAlmostEqual(pulled[BACK - 1], 0.004, delta=0.003)
        self.assertLess(rms(pulled[-100:]), 1e-3)
        self.assertAlmostEqual(serial[-1], 0.004, delta=0.003)
