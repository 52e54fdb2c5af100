"""Hardware timestamps in the closed loop, and the loss of them."""

import unittest

from experiment import Experiment
from figures import ranges_of, rms
from fleet_nic import CtpdNicFleet
from world import SCENARIOS

LOSS = 55  # the second at which host 1's NIC stops timestamping


class Nics(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        try:
            experiment = Experiment()
        except OSError as error:
            raise unittest.SkipTest(
                f"cannot make private namespaces ({error.strerror})")
        cls.addClassCleanup(experiment.close)
        cls.steady, cls.failing = (
            experiment.add(CtpdNicFleet, SCENARIOS / "nic.scenario")
            for _ in range(2))
        cls.settle = cls.steady.world.settle()
        experiment.run(each_second=lambda second: (
            cls.failing.world.mute_nic(1) if second == LOSS else None))

    @staticmethod
    def stamps(fleet):
        return {peer["traffic"][way] for node in fleet.nodes
                for peer in node.peers()
                for way in ("stamps_out", "stamps_in")}

    def test_the_clock_is_better_than_software_timestamps_allow(self):
        self.assertEqual(self.stamps(self.steady), {"hardware"})
        self.assertLess(rms(self.steady.errors[1][self.settle:]), 120e-9)

    def test_the_link_falls_back_without_a_spike(self):
        self.assertEqual(self.stamps(self.failing), {"software"})
        # The hosts add some 16 µs to each delay, with 3 µs of jitter.
        self.assertLess(max(map(abs, self.failing.errors[1][self.settle:])),
                        2e-6)

    def test_every_error_bound_holds(self):
        readings = ranges_of([self.steady, self.failing], settled=False)
        self.assertGreater(len(readings), 200)
        self.assertEqual([each for each in readings if not each.holds()], [])
