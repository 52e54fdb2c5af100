"""Steps, suspends and pauses, on clocks that only this ctpd sees."""

import os
import signal

import harness
import shim

HOURS = 7200


class Clock(harness.TestCase):
    def setUp(self):
        super().setUp()
        self.shim = shim.Shim(self.folder)
        self.gps = self.local.gps()
        self.segment = self.local.segment()
        self.node = self.local.ctpd(self.gps.line, env=self.shim.environment)
        self.wait_samples(self.segment, 3)
        self.children = self.node.children()

    def freeze(self):
        for pid in (self.node.pid, *self.children.values()):
            os.kill(pid, signal.SIGSTOP)
            self.wait_for(lambda: harness.status_of(pid)["State"][0] == "T",
                          "the stop", pause=0.01)

    def thaw(self):
        self.segment.take()
        for pid in (self.node.pid, *self.children.values()):
            os.kill(pid, signal.SIGCONT)

    def offsets(self, count):
        offsets = [round(self.wait_for(self.segment.take, "a sample", 20,
                                       0.05).offset - 0.25)
                   for _ in range(count)]
        self.assertEqual(self.node.children(), self.children)
        return offsets

    def test_a_step_of_the_system_clock_moves_only_the_offset(self):
        total = 0
        for step in (HOURS, -3 * HOURS):
            self.freeze()
            self.shim.shift(step, shim.CLOCK_REALTIME)
            self.thaw()
            total += step
            # One may have been under way, with both its stamps from before.
            self.assertEqual(self.offsets(4)[1:], [-total] * 3)
        self.assertNotRegex(self.node.log(), "holdover|unsynchronised")

    def test_after_a_suspend_no_sample_is_stale(self):
        self.freeze()
        self.shim.shift(HOURS, shim.CLOCK_REALTIME, shim.CLOCK_BOOTTIME)
        self.gps.order(f"offset {HOURS + 0.25}")
        self.thaw()
        self.assertEqual(self.offsets(4), [0] * 4)
        self.assertIn("suspended", self.node.log())

    def test_after_a_pause_that_the_clocks_saw_no_sample_is_stale(self):
        self.freeze()
        self.shim.shift(HOURS, shim.CLOCK_REALTIME, shim.CLOCK_BOOTTIME,
                        shim.CLOCK_MONOTONIC, shim.CLOCK_RAW)
        self.gps.order(f"offset {HOURS + 0.25}")
        self.thaw()
        self.assertEqual(self.offsets(4), [0] * 4)

    def test_a_pause_that_no_clock_saw_is_mended_in_seconds(self):
        self.gps.order(f"offset {HOURS + 0.25}")
        offsets = self.offsets(7)
        self.assertLessEqual(set(offsets), {0, HOURS})
        # Until the next burst has been read, nothing can tell.
        self.assertLessEqual(offsets.count(0), 3)
        self.assertRegex(self.node.log(),
                         "(?s)synchronised.*sending no samples")
