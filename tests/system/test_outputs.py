"""SHM and SOCK with a time daemon that is misconfigured, late or stalled."""

import os
import re
import signal
import socket

import harness
import namespaces


class Outputs(harness.TestCase):
    def start(self, *lines, **options):
        self.gps = self.local.gps()
        self.node = self.local.ctpd(self.gps.line, *lines, **options)

    def wait_fault(self, fault, index=0):
        def has_it():
            outputs = self.node.status().get("outputs")
            return outputs and outputs[index]["cause"] == fault

        self.wait_for(has_it, f"the fault {fault!r}")

    def wait_named(self, fault, line="SHM 0"):
        self.wait_log(self.node, f"{fault}.*" + re.escape(
            self.node.advice(line)))

    def wait_new_samples(self, chronyd):
        count = len(chronyd.offsets())
        self.wait_for(lambda: len(chronyd.offsets()) > count + 1, "samples")
        self.assertAlmostEqual(chronyd.offsets()[-1], 0.25, delta=0.1)

    def test_a_segment_of_the_wrong_size_is_named_and_left_alone(self):
        small = self.local.segment(0, size=64)
        large = self.local.segment(1, size=4096)
        self.start("shm 0", "shm 1")
        self.wait_named("wrong size, 64 bytes")
        self.wait_named("wrong size, 4096 bytes", "SHM 1")
        self.wait_for(lambda: self.node.status().get("samples"), "a sample")
        self.wait_fault("wrong_size")
        self.assertEqual((small.memory.count, large.memory.count), (0, 0))
        small.remove()
        self.wait_samples(self.local.segment(0))

    def test_a_segment_that_anyone_can_write_is_named(self):
        segment = self.local.segment(2, mode=0o666)
        self.start("shm 2")
        self.wait_named("writable by anyone", "shm unit 2")
        self.wait_fault("world_writable")
        self.wait_samples(segment)

    def test_a_segment_that_nobody_reads_is_named(self):
        self.start()
        elsewhere = self.host("other").chronyd(self.node.advice("SHM 0"))
        self.wait_named("nobody reads")
        self.assertEqual(elsewhere.offsets(), [])
        self.wait_samples(self.local.segment())
        self.wait_log(self.node, "taking the samples")

    def test_a_removed_segment_is_made_again_for_root(self):
        self.start()
        old = self.local.segment()
        self.wait_samples(old)
        old.remove()
        self.wait_log(self.node, "segment was removed")
        self.wait_samples(self.local.segment())
        with open("/proc/sysvipc/shm") as table:
            rows = [row.split() for row in table][1:]
        self.assertEqual([(row[2], row[7]) for row in rows if row[0] != "0"],
                         [("600", "0")])

    def check_healing(self, directive, word):
        self.start(directive)
        self.wait_state(self.node, "synchronised")
        chronyd = self.local.chronyd(self.node.advice(word))
        self.wait_new_samples(chronyd)
        for program, how in ((chronyd, signal.SIGTERM),
                             (chronyd, signal.SIGKILL),
                             (self.node, signal.SIGKILL)):
            program.stop(how)
            program.start()
            self.wait_new_samples(chronyd)
        return chronyd

    def test_shm_heals_after_a_restart_of_either_side(self):
        self.check_healing("shm 0", "SHM")

    def test_sock_heals_after_a_restart_of_either_side(self):
        path = self.folder / "ctp.sock"
        self.check_healing(f"sock {path}", "SOCK")
        self.assertEqual((path.stat().st_uid, path.stat().st_mode & 0o777),
                         (0, 0o755))

    def test_a_stalled_daemon_blocks_nothing(self):
        path = str(self.folder / "ctp.sock")
        stalled = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self.addCleanup(stalled.close)
        stalled.bind(path)
        self.start("shm 0", f"sock {path}")
        self.wait_fault("stalled", 1)
        self.wait_samples(self.local.segment(), 2)
        os.unlink(path)
        self.wait_new_samples(self.local.chronyd(self.node.advice("SOCK")))
        self.wait_fault("", 1)

    def test_samples_stop_after_holdover_and_none_is_left_behind(self):
        segment = self.local.segment()
        self.start("holdover 3")
        self.wait_samples(segment)
        self.gps.order("fault nofix")
        self.wait_state(self.node, "unsynchronised")
        self.wait_log(self.node, "(?s)holdover, still sending.*no samples")
        self.assertIsNone(segment.take())

    def test_an_ordinary_user_is_told_why_it_cannot_feed(self):
        if not namespaces.has_other_users():
            self.skipTest("needs root")
        self.local.segment()
        self.node = self.local.ctpd("server 127.0.0.1", user=harness.NOBODY)
        self.wait_log(self.node, "Permission denied.*start ctpd as root")
        self.wait_fault("denied")
