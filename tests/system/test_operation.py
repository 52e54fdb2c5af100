"""A user's day: failed starts, reloads, health checks and a bug report."""

import os
import re
import signal
from pathlib import Path

import harness
import programs


class Operation(harness.TestCase):
    def start(self, *lines):
        self.gps = self.local.gps(offset=0)
        self.node = self.local.ctpd(self.gps.line, *lines)
        self.wait_state(self.node, "synchronised")

    def reload(self, *lines):
        self.node.configure("name local", *lines)
        self.node.kill(signal.SIGHUP)

    def wait_health(self, code, pattern):
        def arrived():
            result = self.node.ctpc("health")
            self.assertEqual(result.stdout.count("\n"), 1)
            return (result.returncode == code
                    and re.match(pattern, result.stdout))

        self.wait_for(arrived, f"health {code}, /{pattern}/")

    def metric(self, name):
        return int(re.search(rf"(?m)^ctpd_{name} (\d+)",
                             self.node.ctpc("metrics").stdout)[1])


class Starting(Operation):
    def test_the_doctor_gives_the_cause_of_a_failed_start(self):
        keys = Path(self.keys().split()[1])
        keys.chmod(0o644)
        for lines, cause in (
                (["reciever /dev/ttyS0"], r'conf:1: .*"receiver"'),
                (["peer 127.0.0.2", f"keyfile {keys}.absent"],
                 "need this key file"),
                (["peer 127.0.0.2", f"keyfile {keys}"], "mode 0644.*chmod"),
                (["user no-such-user"], "no such user")):
            with self.subTest(cause):
                self.node = self.local.ctpd(*lines)
                self.assertEqual(self.node.popen.wait(60), 78)
                self.finds(self.node, "broken", "ctpd", "start_failed", cause)
                self.assertRegex(self.node.ctpc("status").stderr, cause)
                self.wait_health(2, f"no time: .*{cause}")
        self.node.configure("server 127.0.0.1")
        self.node.start()
        self.wait_for(self.node.state, "ctpd")
        self.node.stop()
        self.finds(self.node, "broken", "ctpd", "not_running")

    def test_print_gives_one_daemons_lines_or_says_why_not(self):
        def printed(daemon, *lines):
            result = self.local.run(programs.CTPD, "--print", daemon, *lines)
            return result.returncode, [
                line for line in result.stdout.splitlines() if line[0] != "#"]

        self.assertEqual(
            printed("chrony", "server 192.0.2.1", "maxerror 0.1", "shm 0",
                    "shm 2", "sock /run/a maxerror 0.001"),
            (0, ["refclock SHM 0 refid CTP poll 2 filter 1 precision 1e-7 "
                 "delay 0.2 stratum 10",
                 "refclock SOCK /run/a refid CTPF poll 0 filter 1 "
                 "precision 1e-7 delay 0.002 stratum 2 prefer"]))
        self.assertEqual(printed("ntpd", "sock /run/a"), (78, []))
        self.assertEqual(printed("ntpd-rs", "shm 0"), (78, []))
        self.assertEqual(printed("openntpd", "shm 0"), (64, []))


class Reloading(Operation):
    def test_a_failed_or_partial_reload_shows_until_it_is_corrected(self):
        self.start()
        self.reload(self.gps.line, "pear 127.0.0.2")
        self.finds(self.node, "broken", "ctpd", "reload_failed", "conf:3: ")
        self.assertEqual(self.metric("reload_failed"), 1)
        self.wait_health(1, "degraded: .*reload failed")
        self.reload(self.gps.line, "holdover 5", "maxdrift 2")
        self.finds(self.node, "broken", "ctpd", "restart_needed",
                   "need a restart: maxdrift, holdover")
        self.assertEqual((self.metric("reload_failed"),
                          self.metric("restart_needed")), (0, 1))
        self.reload(self.gps.line)
        self.wait_for(lambda: not self.metric("restart_needed"), "the reload")

    def test_receivers_and_outputs_come_and_go(self):
        self.start()
        first, second = self.local.segment(0), self.local.segment(3)
        other = self.local.gps("other", 0)
        for _ in range(2):
            self.reload(other.line, self.gps.line, "shm 0", "shm 3")
            self.wait_for(lambda: [each["state"] for each in self.node.sources(
                ).values()] == ["used", "used"], "both receivers")
            self.wait_samples(second)
            self.reload(other.line)
            self.wait_for(lambda: list(self.node.sources()) == ["other"],
                          "one receiver")
            count = second.memory.count
            self.wait_samples(first, 2)
            self.assertEqual(second.memory.count, count)
        self.assertEqual(set(self.node.children()),
                         {"ctpd-engine", "ctpd-reader0"})
        self.assertEqual(self.metric("restart_needed"), 0)

    def test_a_first_device_needs_a_restart_and_a_connection_does_not(self):
        self.node = self.local.ctpd("server 127.0.0.1")
        self.wait_for(self.node.state, "ctpd")
        if "no Landlock" in self.node.log():
            self.skipTest("needs Landlock")
        self.reload("receiver /dev/ttyS9")
        self.finds(self.node, "broken", "ctpd", "restart_needed",
                   "/dev/ttyS9 .*sandbox")
        self.local.start(programs.CTPSIM, "receiver", "tcp://127.0.0.1:4000")
        self.reload("receiver tcp://127.0.0.1:4000")
        self.wait_state(self.node, "synchronised")


class Health(Operation):
    def test_losing_one_of_three_peers_is_degraded(self):
        lines, peers = [], []
        for name in "abc":
            far = self.host(name)
            link = self.link(self.local, far)
            peers.append(far.ctpd(far.gps(name, 0).line, self.peer(link.a),
                                  self.keys()))
            lines.append(self.peer(link.b))
        self.node = self.local.ctpd(*lines, self.keys(), "holdover 1")
        self.local.chronyd(*self.node.printed("chrony"))
        self.wait_health(0, "good: synchronised, error bound")
        peers[0].stop()
        self.wait_health(1, "degraded: peers a: ")
        self.assertEqual(self.node.query("health")["health"], "degraded")
        for peer in peers:
            peer.stop()
        self.wait_health(2, "no time: ")

    def test_an_output_is_fed_only_within_its_maxerror(self):
        self.start("shm 0 maxerror 0.05")
        self.finds(self.node, "broken", "output", "maxerror", "50.0 ms")
        self.wait_health(2, "no time: output SHM 0: no samples are sent")
        self.reload(self.gps.line, "shm 0 maxerror 0.05",
                    "shm 1 maxerror 0.15")
        self.wait_samples(self.local.segment(1), 2)
        self.assertEqual(self.local.segment(0).memory.count, 0)
        self.assertTrue(self.metric('output_withheld_total{name="SHM 0"}'))


class Hidden(Operation):
    def test_the_doctor_sees_a_program_that_opens_the_port_later(self):
        self.start()
        self.gps.order("fault silent")
        thief = self.local.start("sh", "-c",
                                 f"exec sleep 300 <{self.gps.path}")
        self.finds(self.node, "broken", "port", "shared",
                   rf"Stop sleep \(pid {thief.pid}\)")

    def test_a_daemon_in_another_ipc_namespace_is_cured_by_sock(self):
        self.start()
        # Another network too, so that only chronyc can tell of it.
        chronyd = self.host("box").chronyd(*self.node.printed("chrony"))
        chronyd.answer_doctor(self.node)
        cure = self.finds(self.node, "broken", "daemon",
                          "other_namespace")["cure"]
        self.assertNotIn("refclock", cure)
        chronyd.stop()
        self.reload(self.gps.line, re.search("`(sock .*?)`", cure)[1])
        chronyd = self.host("box2").chronyd(*self.node.printed("chrony"))
        chronyd.answer_doctor(self.node)
        self.wait_for(lambda: "has selected CTP"
                      in self.node.ctpc("doctor").stdout, "selection")


class BugReport(Operation):
    def test_it_has_the_logs_but_no_key_or_position(self):
        key = Path(self.keys().split()[1]).read_text().split()[1]
        self.start("peer 127.0.0.2 # roof, at 48.1173 11.5167", self.keys(),
                   f"logdir {self.folder}/log")
        chronyd = self.local.chronyd(*self.node.printed("chrony"))
        chronyd.answer_doctor(self.node)
        journal = chronyd.folder / "journalctl"
        journal.write_text(
            "#!/bin/sh\necho 'ctpd: engine: synchronised'\n"
            f"echo 'pasted 1 {key.upper()} by mistake'\n"
            "echo 'saw $GPRMC,120000,A,4807.038,N,01131.000,E'\n"
            "echo 'cut 4807.038,N,01131.000,E {\"lat\":48.1173}'\n")
        journal.chmod(0o755)
        self.wait_for(chronyd.selected, "selection")
        result = self.node.ctpc("bugreport", self.node.config)
        self.assertEqual(result.returncode, 0)
        for part in ("has selected CTP", "\npeer 127.0.0.2", "Reference ID",
                     "engine: synchronised", "1 [removed] by mistake",
                     "samples.csv\ntime,", ",gps,receiver,used,"):
            self.assertIn(part, result.stdout)
        self.assertNotRegex(result.stdout,
                            f"(?i){key[:16]}|4807\\.03|01131\\.|48\\.1173")
        self.node.stop()
        self.assertIn("ctpd is not running", self.node.ctpc("bugreport",
                      os.devnull).stdout)
