"""This tree beside the last release, whose build folder is $CTP_RELEASE."""

import json
import os
import re
import shlex
import time
import unittest
from pathlib import Path

import harness
from programs import BUILD, CTPC, CTPD

RELEASE = Path(os.environ.get("CTP_RELEASE", ""))
OLD_CTPD = RELEASE / "plugin/ctpd"
OLD_CTPC = RELEASE / "tools/ctpc/ctpc"
# The harness puts the new ctpd after this, and the shell drops it.
OLD = ["sh", "-c", 'shift; exec "$0" "$@"', OLD_CTPD]
OFFSET = 0.25


def paths_of(value, prefix=""):
    """Every field of some JSON, such as "/outputs/name"."""
    if isinstance(value, list):
        return {path for each in value for path in paths_of(each, prefix)}
    if not isinstance(value, dict) or prefix.endswith("/dropped"):
        return {prefix}
    return {prefix}.union(*(paths_of(each, f"{prefix}/{name}")
                            for name, each in value.items()))


@unittest.skipUnless(os.environ.get("CTP_RELEASE"), "needs the last release")
class Upgrade(harness.TestCase):
    def setUp(self):
        super().setUp()
        self.keyfile = self.folder / "old-keys"
        self.keyfile.touch(0o600)
        self.keyfile.write_text("".join(
            self.local.run(OLD_CTPC, "keygen", word).stdout
            for word in ("1", "4294967295")))

    def node(self, number, peers, *lines, old):
        return self.local.ctpd(
            f"name n{number}", f"shm {number}", f"keyfile {self.keyfile}",
            f"listen 127.0.0.1 port {20000 + number}", *lines,
            *(f"peer 127.0.0.1 port {20000 + each} interval 0.25"
              for each in peers), wrapper=OLD if old else [])

    def upgrade(self, node):
        self.assertEqual(os.readlink(f"/proc/{node.pid}/exe"),
                         str(OLD_CTPD.resolve()))
        self.assertEqual(node.stop(), 0)
        node.command = [CTPD, "-f", node.config]
        node.start()

    def assert_right(self, nodes):
        self.wait_state(nodes, "synchronised")
        self.wait_for(lambda: all(peer["state"] == "used" for node in nodes
                                  for peer in node.peers()), "every link")
        for node in nodes:
            status = node.status()
            self.assertLessEqual(status["offset_min"], OFFSET)
            self.assertGreaterEqual(status["offset_max"], OFFSET)
            for peer in node.peers():
                self.assertFalse({"malformed", "version", "bad_message"}
                                 & set(peer["dropped"]))

    def test_a_line_of_nodes_is_upgraded_one_at_a_time(self):
        """Time crosses links from old to new, new to old and new to new."""
        nodes = [self.node(0, [1], self.local.gps().line, old=True),
                 self.node(1, [0, 2], old=True), self.node(2, [1], old=True)]
        self.assert_right(nodes)
        for number in (1, 0, 2):
            self.upgrade(nodes[number])
            self.assert_right(nodes)

    def test_an_old_node_is_a_client_with_a_derived_key(self):
        master = self.folder / "master"
        master.touch(0o600)
        master.write_text(self.local.run(CTPC, "keygen", "master").stdout)
        self.keyfile.write_text(
            self.local.run(CTPC, "keygen", "1001", "--from", master).stdout)
        host = self.local.ctpd(
            self.local.gps().line, f"keyfile {master}", "allow 127.0.0.0/8",
            "listen 127.0.0.1 port 20000")
        client = self.node(1, [0], old=True)
        self.assert_right([host, client])
        self.assertEqual([each["key"] for each in host.query("clients")],
                         [1001])
        self.assertEqual(set(client.peers()[0]["dropped"]), set())
        self.assertIn("synchronised", self.local.run(
            OLD_CTPC, "-r", host.rundir, "status").stdout)

    def test_what_the_old_release_learned_is_kept(self):
        self.local.chronyd("port 123", "allow", "local stratum 1")
        fine = f"receiver {self.local.gps('fine').path} latency 0.09 0.11"
        teachers = [self.processes[0], self.node(0, [1], fine, old=False)]
        learners = {
            r"latency \S+ (\S+)": self.node(
                1, [0], f"receiver {self.local.gps().path}", old=True),
            r"frequency (\S+)": self.node(
                2, [], "server 127.0.0.1 interval 1", "maxdrift 20", old=True)}

        def stored(node, pattern):
            path = node.statedir / "state"
            found = path.exists() and re.search(pattern, path.read_text())
            return found and found[1]

        self.wait_for(lambda: all(stored(node, pattern) for pattern, node
                                  in learners.items()), "learning", 150)
        for teacher in teachers:
            teacher.stop()
        values = []
        for pattern, node in learners.items():
            seed = stored(node, "seed (.*)")
            self.upgrade(node)
            values.append(float(stored(node, pattern)))
            self.wait_for(node.state, "an answer")
            self.assertEqual(stored(node, "seed (.*)"), seed)
            self.assertNotIn("ignoring", node.log())
        serial, follower = learners.values()
        self.assertAlmostEqual(follower.status()["frequency"], values[1],
                               delta=1e-12)
        self.wait_state(serial, "synchronised")
        self.assertAlmostEqual(
            serial.sources()["gps"]["receiver"]["latency_max"], values[0])

    def test_either_ctpc_reads_either_ctpd_and_no_field_is_lost(self):
        nodes = [self.node(n, [1 - n], self.local.gps(f"gps{n}").line,
                           old=not n) for n in (0, 1)]
        self.assert_right(nodes)

        def ask(ctpc, node, *words):
            result = self.local.run(ctpc, "-r", node.rundir, *words)
            self.assertEqual(result.stderr, "")
            self.assertIn(result.returncode, (0, words[-1] == "doctor"))
            return result.stdout

        for command in ("status", "sources", "peers", "doctor", "now"):
            before = paths_of(json.loads(
                ask(OLD_CTPC, nodes[0], "--json", command)))
            for ctpc, node in ((OLD_CTPC, nodes[1]), (CTPC, nodes[0]),
                               (CTPC, nodes[1])):
                self.assertTrue(ask(ctpc, node, command))
                self.assertEqual(before - paths_of(json.loads(
                    ask(ctpc, node, "--json", command))), set())
        before, after = (
            set(re.findall("# TYPE (.*)", ask(ctpc, node, "metrics")))
            for ctpc, node in zip((OLD_CTPC, CTPC), nodes))
        self.assertEqual(before - after, set())
        self.assertIn('ctpd_state{state="synchronised"} 1',
                      ask(OLD_CTPC, nodes[1], "metrics"))

    def test_an_old_program_works_with_either_library_and_either_ctpd(self):
        source = re.search(r"(?m)^abs_srcdir = (.*)",
                           (RELEASE / "Makefile").read_text())[1]
        program = self.folder / "example"
        self.local.run(*shlex.split(os.environ.get("CC", "cc")), "-o", program,
                       f"{source}/tools/libctp/example.c",
                       f"-L{RELEASE}/.libs", "-lctp", check=True)
        node = self.node(0, [], self.local.gps().line, old=True)
        for upgraded in (False, True):
            if upgraded:
                self.upgrade(node)
            self.wait_state(node, "synchronised")
            for build in (RELEASE, BUILD):
                before = time.time()
                result = self.local.run(
                    program, node.rundir,
                    env={"LD_LIBRARY_PATH": f"{build}/.libs"})
                self.assertEqual(result.returncode, 0, result.stderr)
                # The latest that UTC could be, when it was started.
                latest = int(result.stdout.split()[0]) / 1e9 - OFFSET
                self.assertTrue(before <= latest <= time.time(), result.stdout)
