"""ctpc, libctp and what ctpd does for them."""

import contextlib
import csv
import json
import os
import pty
import re
import select
import shlex
import shutil
import signal
import socket
import subprocess
import time

import harness
from programs import BUILD, CTPC, SOURCE, daemon, sanitized

MONITORING = SOURCE / "contrib/monitoring"


class Alone(harness.TestCase):
    """With no daemon."""

    def ctpc(self, *arguments, **options):
        return self.local.run(CTPC, "-r", self.folder, *arguments, **options)

    def test_usage(self):
        for arguments in ([], ["bogus"], ["--bogus", "status"], ["-r"],
                          ["status", "extra"], ["wait", "1,5"], ["wait", ""],
                          ["wait", "nan"], ["keygen", "0"], ["-w", "doctor"]):
            result = self.ctpc(*arguments)
            self.assertEqual((result.returncode, result.stdout), (64, ""))
            self.assertIn("ctpc --help", result.stderr)
        self.assertIn("doctor", self.ctpc("--help").stdout)
        self.assertRegex(self.ctpc("--version").stdout, r"^ctpc \d")

    def test_every_command_says_that_ctpd_is_not_running(self):
        for command in ("status", "sources", "peers", "metrics", "now",
                        "wait 0.3", "doctor"):
            result = self.ctpc(*command.split())
            self.assertEqual(result.returncode, 1)
            self.assertIn("not running", result.stdout + result.stderr)
        self.assertIn("\nctpd_up 0\n", self.ctpc("metrics").stdout)

    def test_keygen(self):
        first, second = (self.ctpc("keygen").stdout for _ in range(2))
        self.assertRegex(first, r"^1 [0-9a-f]{64}\n$")
        self.assertNotEqual(first, second)
        key = json.loads(self.ctpc("keygen", "7", "--json").stdout)
        self.assertEqual(key["line"], f"7 {key['key']}")
        for path, status, complaint in ((self.folder / "keys", 0, "chmod 600"),
                                        ("/dev/full", 1, "cannot write")):
            with open(path, "w") as out:
                result = self.ctpc("keygen", capture_output=False, stdout=out,
                                   stderr=subprocess.PIPE)
            self.assertEqual(result.returncode, status)
            self.assertIn(complaint, result.stderr)

    def test_completion(self):
        def complete(*words):
            script = (f". {SOURCE}/contrib/completion/ctpc; "
                      'COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); '
                      '_ctpc; echo "${COMPREPLY[@]}"')
            return self.local.run("bash", "-c", script, "", "ctpc", *words,
                                  cwd=self.folder).stdout.split()

        (self.folder / "run").mkdir()
        (self.folder / "recording").touch()
        usage = self.ctpc("--help").stdout
        self.assertEqual(complete(""), list(dict.fromkeys(
            re.findall(r"(?m)^  ([a-z]+) ", usage))))
        self.assertEqual(complete("-"), re.findall(r"-\w, (--\w+)", usage))
        self.assertEqual(complete("-r", "run", "s"), ["status", "sources"])
        self.assertEqual(complete("--rundir", "=", "r"), ["run"])
        self.assertEqual(complete("peers", "--w"), ["--watch"])
        self.assertEqual(complete("decode", "re"), ["recording"])

    def test_the_timer_publishes_that_ctpd_is_down(self):
        unit = (MONITORING / "ctpd-metrics.service").read_text()
        self.local.run(*shlex.split(re.search("ExecStart=(.*)", unit)[1]),
                       cwd=self.folder, check=True,
                       env={"PATH": f"{CTPC.parent}:/usr/bin:/bin"})
        self.assertIn("\nctpd_up 0\n", (self.folder / "ctpd.prom").read_text())

    def test_alert_rules(self):
        result = self.local.run(daemon("promtool"), "test", "rules",
                                MONITORING / "alerts-test.yml")
        self.assertEqual(result.returncode, 0, result.stdout + result.stderr)
        self.assertEqual(
            set(re.findall(r"alert: (\w+)",
                           (MONITORING / "alerts.yml").read_text())),
            set(re.findall(r"alertname: (\w+)",
                           (MONITORING / "alerts-test.yml").read_text())))


class Running(harness.TestCase):
    def single(self, *lines):
        node = self.local.ctpd(self.local.gps().line, *lines)
        self.assertEqual(node.ctpc("wait", "60").returncode, 0)
        return node

    def mesh(self, *lines):
        """Three receivers, one of them wrong, and a peer."""
        far = self.host("far")
        link = self.link(self.local, far)
        receivers = [self.local.gps("gps0").line, self.local.gps("gps1").line,
                     self.local.gps('=li"ar,', 1.25).line]
        nodes = (self.local.ctpd(*receivers, self.peer(link.b), self.keys(),
                                 *lines),
                 far.ctpd(self.peer(link.a), self.keys()))
        self.wait_state(nodes, "synchronised")
        self.wait_for(lambda: "outvoted" in nodes[0].ctpc("sources").stdout,
                      "the liar to be outvoted")
        return nodes

    def on_terminal(self, node, arguments, until, **environment):
        master, slave = pty.openpty()
        self.addCleanup(os.close, master)
        self.addCleanup(os.close, slave)
        process = self.local.start(CTPC, "-r", node.rundir, *arguments,
                                   stdout=slave,
                                   env={"TERM": "xterm", **environment})
        seen = bytearray()

        def arrived():
            if select.select([master], [], [], 0)[0]:
                seen.extend(os.read(master, 65536))
            return re.search(until, seen.decode(), re.S)

        self.wait_for(arrived, until, pause=0.05)
        process.stop()
        return seen.decode()

    def test_views(self):
        near, far = self.mesh()
        with self.subTest("status"):
            text, status = near.ctpc("status").stdout, near.status()
            self.assertEqual(len(text.splitlines()), 10)
            self.assertRegex(text, r"Endurance +\d.* within maxerror")
            self.assertLess(status["offset_min"], 0.25)
            self.assertGreater(status["offset_max"], 0.25)
            self.assertGreater(status["endurance"], 1000)

        with self.subTest("sources and peers"):
            text = near.ctpc("sources").stdout
            self.assertRegex(text, r"gps0 +receiver used .* [=|]+\n")
            self.assertRegex(text, r"outvoted .*\| +[=>]+\n")
            self.assertRegex(far.ctpc("sources").stdout, "local +origin +used")
            self.assertRegex(near.ctpc("peers").stdout,
                             r"Residual\nfar +used +\d/8 .* [num]?s\n")

        with self.subTest("plain text of 80 columns, all of it documented"):
            manual = (SOURCE / "docs/ctpc.1").read_text()
            for command in ("status", "sources", "peers", "doctor", "now"):
                for line in near.ctpc(command, "-v").stdout.splitlines():
                    self.assertRegex(line, "^[ -~]{0,80}$")
                text = re.sub(r'("dropped"): {.*?}', r"\1: 0",
                              near.ctpc(command, "--json").stdout)
                for field in re.findall(r'"(\w+)":', text):
                    self.assertRegex(manual, rf"\n\.Sy.* {field}\s")

        with self.subTest("colour and --watch"):
            self.assertIn("\033[31moutvoted",
                          self.on_terminal(near, ["sources"], "Agreed"))
            self.assertNotIn("\033", self.on_terminal(
                near, ["sources"], "Agreed", NO_COLOR="1"))
            self.on_terminal(near, ["peers", "--watch"],
                             r"(\033\[H.*far.*){2}")

        with self.subTest("metrics"):
            text = near.ctpc("metrics").stdout
            self.assertIn('ctpd_source_state{name="=li\\"ar,",kind="receiver",'
                          'state="outvoted"} 1\n', text)
            guide = (SOURCE / "docs/monitoring.md").read_text()
            for name in re.findall(
                    r"TYPE ctpd(?:_source|_peer|_output)?(\w+)", text):
                self.assertIn(f"{name}`", guide)
            result = self.local.run(daemon("promtool"), "check", "metrics",
                                    input=text)
            self.assertEqual(result.returncode, 0, result.stderr)

    def test_clients_cannot_stall_or_command_the_engine(self):
        node = self.single(self.keys(), *(f"peer 127.0.1.{i + 1} port 9"
                                          for i in range(64)))
        segment = self.local.segment()
        path = str(node.rundir / "control")
        with contextlib.ExitStack() as idle:
            for _ in range(500):
                client = idle.enter_context(
                    socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET))
                client.connect(path)
                with contextlib.suppress(OSError):
                    client.send(b"stop\n" * 1000, socket.MSG_DONTWAIT)
            for _ in range(2):
                self.wait_for(segment.take, "a sample")
            self.assertEqual(node.status()["restarts"], 0)
            self.assertEqual(len(node.peers()), 64)
        self.assertEqual(os.stat(path).st_mode & 0o777, 0o666)
        self.assertEqual((node.rundir / "range").stat().st_mode & 0o777, 0o644)

    def test_now_outlives_ctpd_and_follows_its_restart(self):
        def width():
            now = node.query("now")
            return now["latest_ns"] - now["earliest_ns"]

        node = self.single()
        before, now, after = time.time(), node.query("now"), time.time()
        self.assertLess(now["earliest"], after + 0.25)
        self.assertGreater(now["latest"], before + 0.25)
        self.assertTrue(now["earliest"] <= now["best"] <= now["latest"])
        inode = (node.rundir / "range").stat().st_ino

        node.stop(signal.SIGKILL)
        self.wait_for(lambda: node.query("now")["state"] == "holdover",
                      "libctp to notice")
        self.assertLess(width(), width())
        node.start()
        self.wait_for(lambda: node.query("now")["state"] == "synchronised",
                      "the new ctpd")
        self.assertEqual((node.rundir / "range").stat().st_ino, inode)

        if sanitized() or not shutil.which("cc"):
            return
        libraries, example = BUILD / ".libs", self.folder / "example"
        self.local.run("cc", "-o", example, f"-I{SOURCE}/tools/libctp",
                       SOURCE / "tools/libctp/example.c", f"-L{libraries}",
                       "-lctp", f"-Wl,-rpath,{libraries}", check=True)
        stamp = int(self.local.run(example, node.rundir).stdout.split()[0])
        self.assertLess(stamp / 1e9, time.time() + 0.25)

    def test_logs(self):
        def rows(name, least=2):
            def read():
                with contextlib.suppress(FileNotFoundError):
                    found = list(csv.DictReader(
                        (logs / name).read_text().splitlines()))
                    return len(found) >= least and found
            return self.wait_for(read, f"rows in {name}")

        logs = self.folder / "logs"
        node, _ = self.mesh(f"logdir {logs}")
        self.wait_for(lambda: rows("sources.csv")[-1]["state"] == "outvoted",
                      "the liar in the log")
        self.assertEqual(rows("sources.csv")[-1]["name"], "_li_ar_")
        self.assertAlmostEqual(float(rows("samples.csv")[-1]["offset"]), 0.25,
                               delta=0.15)
        self.assertEqual(rows("peers.csv")[-1]["name"], "far")

        with self.subTest("plot"):
            if not shutil.which("gnuplot"):
                self.skipTest("needs gnuplot")
            plot = self.folder / "plot.svg"
            self.local.run(MONITORING / "plot-logs", logs, plot, check=True)
            self.assertIn("_li_ar_", plot.read_text())

        with self.subTest("logrotate"):
            logrotate = shutil.which("logrotate", path="/usr/sbin:/usr/bin")
            if not logrotate:
                self.skipTest("needs logrotate")
            shipped = (MONITORING / "logrotate.conf").read_text()
            for way in ("nocreate", "create", "copytruncate"):
                last = float(rows("samples.csv")[-1]["time"])
                config = self.folder / "logrotate.conf"
                config.write_text(
                    shipped.replace("/var/log/ctpd", str(logs))
                    .replace("su ctpd ctpd", "").replace("nocreate", way))
                self.local.run(logrotate, "-f", "-s", self.folder / "rotated",
                               config, check=True)
                self.assertGreater(float(rows("samples.csv")[0]["time"]), last)

        with self.subTest("a log that cannot be written"):
            (logs / "trap").symlink_to(self.folder / "elsewhere")
            (logs / "trap").replace(logs / "samples.csv")
            self.wait_for(lambda: node.status()["dropped"].get("log_row"),
                          "lost rows to be counted")
            self.assertIn("logdir", [finding["cause"] for finding
                                     in node.query("doctor")["findings"]])
            self.assertIn("log_row=", node.ctpc("status", "-v").stdout)
            (logs / "samples.csv").unlink()
            self.wait_for(lambda: not node.status()["log_errno"], "recovery")
