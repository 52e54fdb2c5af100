"""Receivers, two hops of mesh, and a real time daemon at the far end."""

import statistics
import threading

import harness

TRUTH = 0.25
LIE = 1.25


class Chain(harness.TestCase):
    def setUp(self):
        super().setUp()
        self.hosts = near, middle, far = [self.host(name) for name in "abc"]
        self.first, self.second = self.link(near, middle), self.link(middle,
                                                                     far)
        self.lines = [near.gps(name, offset).line for name, offset in
                      (("liar", LIE), ("gps1", TRUTH), ("gps2", TRUTH))]

    def start(self, output):
        """One hop is IPv4 and one IPv6. Unit 1 of each host is recorded."""
        near, middle, far = self.hosts
        self.fed = [[], [], []]
        done = threading.Event()
        recorder = threading.Thread(target=self.record, args=(
            [host.segment(1) for host in self.hosts], done))
        recorder.start()
        self.addCleanup(recorder.join)
        self.addCleanup(done.set)
        both = (self.keys(), "shm 1")
        self.nodes = [
            near.ctpd(*self.lines, self.peer(self.first.b), *both),
            middle.ctpd(self.peer(self.first.a), self.peer(self.second.b6),
                        *both),
            far.ctpd(self.peer(self.second.a6), output, *both)]
        return self.nodes[-1]

    def record(self, segments, done):
        while not done.wait(0.2):
            for segment, offsets in zip(segments, self.fed):
                sample = segment.take()
                if sample:
                    offsets.append(sample.offset)

    def check(self, daemon, name):
        self.wait_for(lambda: daemon.selected() == name, "selection", 30, 1)

        def agrees():
            near, far = self.fed[0][-5:], daemon.offsets()[-3:]
            return len(far) == 3 and abs(statistics.median(near)
                                         - statistics.median(far)) < 1e-3

        self.wait_for(agrees, "agreement within 1 ms", 30)
        states = {name: source["state"]
                  for name, source in self.nodes[0].sources().items()}
        self.assertEqual(states, {"liar": "outvoted", "gps1": "used",
                                  "gps2": "used"})
        self.assertIn("receiver liar is outvoted", self.nodes[0].log())
        for offsets in (*self.fed, daemon.offsets()):
            self.assertTrue(offsets)
            for offset in offsets:
                self.assertAlmostEqual(offset, TRUTH, delta=0.1)

    def test_chronyd_through_shm(self):
        far = self.start("shm 0")
        self.check(self.hosts[2].chronyd(far.advice("SHM 0")), "CTP")

    def test_chronyd_through_sock(self):
        far = self.start(f"sock {self.folder}/ctp.sock")
        self.check(self.hosts[2].chronyd(far.advice("SOCK")), "CTP")

    def test_ntpd_through_shm(self):
        far = self.start("shm 0")
        self.check(self.hosts[2].ntpd(far.advice("shm unit 0")), "SHM(0)")


class OneNode(harness.TestCase):
    def test_one_line_is_enough_for_both_daemons(self):
        gps = self.local.gps()
        node = self.local.ctpd(f"receiver {gps.path}", "shm 0", "shm 2")
        chronyd = self.local.chronyd(node.advice("SHM 0"))
        ntpd = self.local.ntpd(node.advice("shm unit 2"))
        for daemon in (chronyd, ntpd):
            self.wait_for(daemon.selected, "selection", pause=1)
            self.assertAlmostEqual(daemon.offsets()[-1], TRUTH, delta=0.1)

    def test_without_a_majority_nothing_is_fed(self):
        segment = self.local.segment()
        honest, liar = self.local.gps(), self.local.gps("liar", LIE)
        node = self.local.ctpd(honest.line, liar.line)
        self.wait_state(node, "conflict")
        self.wait_log(node, "conflict, sending no samples")
        self.assertEqual(segment.memory.count, 0)
        liar.order(f"offset {TRUTH}")
        self.assertAlmostEqual(self.wait_samples(segment)[0].offset, TRUTH,
                               delta=0.1)

    def test_a_peer_with_the_wrong_key_changes_nothing(self):
        other = self.host("other")
        link = self.link(self.local, other)
        other.ctpd(other.gps().line, self.peer(link.a), self.keys("theirs"))
        segment = self.local.segment()
        node = self.local.ctpd(self.peer(link.b), self.keys("ours"))
        self.wait_samples(other.segment(), 3)
        self.assertIn("key", node.peers()[0]["reason"])
        self.assertIsNone(node.status()["offset"])
        self.assertEqual(segment.memory.count, 0)
