"""Causes each fault outside a receiver, and reads the doctor's diagnosis.

Faults of messages and pulses are played in tests/unit/test_doctor.c.
"""

import fcntl
import grp
import itertools
import os
import pty
import re
import shutil
import signal
import socket
import termios

import harness
import namespaces
import shim
from harness import NOBODY
from programs import CTPC


class Doctor(harness.TestCase):
    def gps(self, name, offset=0.0, *options):
        played = self.local.receiver(name, "--offset", str(offset), *options)
        return f"{played.line} pps none"

    def port(self):
        """A serial port on which nothing is said, and its open far end."""
        master, slave = pty.openpty()
        self.addCleanup(os.close, master)
        self.addCleanup(os.close, slave)
        return os.ttyname(slave), slave

    def idle_port(self):
        master, slave = pty.openpty()
        self.addCleanup(os.close, master)
        path = os.ttyname(slave)
        os.close(slave)
        return path

    def pretending(self, files):
        """A wrapper under which these files have this text, with no DNS."""
        script = ""
        for path, text in {"/etc/nsswitch.conf": "hosts: files\n",
                           **files}.items():
            copy = self.folder / os.path.basename(path)
            copy.write_text(text)
            script += f"mount --bind {copy} {path} && "
        return ["unshare", "--mount", "sh", "-c", script + 'exec "$@"', "sh"]

    def test_ctpd_itself(self):
        expired = self.folder / "leap-seconds.list"
        expired.write_text("#@ 3723753600\n3692217600 37\n")
        node = self.local.ctpd(self.gps("gps"), f"leapfile {expired}")
        self.finds(node, "warning", "ctpd", "leapfile", "expired.*tzdata")

        reader = self.wait_for(lambda: node.children().get("ctpd-reader0"),
                               "the reader")
        self.wait_state(node, "synchronised")
        engine = node.children()["ctpd-engine"]
        os.kill(reader, signal.SIGSTOP)
        os.kill(engine, signal.SIGSTOP)
        self.finds(node, "broken", "ctpd", "no_answer", "restart")
        os.kill(engine, signal.SIGCONT)
        self.finds(node, "broken", "port", "reader_stuck", "ctpd-reader")
        os.kill(reader, signal.SIGKILL)
        self.finds(node, "warning", "ctpd", "restarts", "journalctl")

        if namespaces.has_other_users():
            node.rundir.chmod(0o700)
            result = self.local.run(CTPC, "-r", node.rundir, "doctor",
                                    user=NOBODY, group=NOBODY)
            self.assertIn("chmod 755", result.stdout)
        node.stop(signal.SIGKILL)
        self.finds(node, "broken", "ctpd", "not_running", "systemctl start")

    def test_a_logdir_that_cannot_be_made(self):
        node = self.local.ctpd(self.gps("a"), "logdir /proc/ctpd")
        finding = self.finds(node, "warning", "ctpd", "logdir")
        self.assertIn("ReadWritePaths=/proc/ctpd", finding["cure"])

    def test_ports(self):
        busy, held = self.port()
        fcntl.ioctl(held, termios.TIOCEXCL)
        shared, _ = self.port()
        console = self.idle_port()
        number = os.stat(console).st_rdev
        consoles = f"ttyS0 -W- (EC p a) {os.major(number)}:{os.minor(number)}"
        plain = self.folder / "plain"
        plain.touch()
        (self.folder / "loop").symlink_to("loop")
        node = self.local.ctpd(
            f"receiver {self.folder}/absent", f"receiver {plain}",
            f"receiver {busy} name busy", f"receiver {shared} name shared",
            f"receiver {console} name console",
            "receiver tcp://127.0.0.1:9 name tcp",
            "receiver tcp://no-such-host.invalid:9 name dns",
            f"receiver {self.idle_port()} name mute",
            wrapper=self.pretending({"/proc/consoles": consoles + "\n"}))
        pulses = self.host("pulses").ctpd(
            self.gps("a").replace("pps none", f"pps {self.folder}/pps9"),
            self.gps("b").replace("pps none", f"pps {plain}"),
            f"receiver {self.folder}/loop",
            self.gps("c", 0, "--fault", "garbage"),
            self.gps("d", 0, "--fault", "nofix"))

        me = rf"\(pid {os.getpid()}\)"
        for subject, link, cause, advice in (
                ("absent", "port", "missing", "by-id"),
                ("plain", "port", "not_tty", "serial port"),
                ("busy", "port", "busy", "Stop .* " + me),
                ("shared", "port", "shared", "Stop .* " + me),
                ("console", "port", "console", "console="),
                ("tcp", "port", "unreachable", "refused.*Start the server"),
                ("dns", "port", "unresolved", "getent"),
                ("mute", "bytes", "no_bytes", "TX wire")):
            self.finds(node, "broken", link, cause, advice, subject)
        self.finds(pulses, "broken", "pulse", "pps_missing", "pps-gpio", "a")
        self.finds(pulses, "broken", "pulse", "not_pps", "/dev/pps", "b")
        self.finds(pulses, "broken", "protocol", "no_protocol", "baud", "c")
        self.finds(pulses, "broken", "port", "failed", "symbolic", "loop")
        self.finds(pulses, "broken", "fix", "no_fix", "antenna", "d")

        # The lack of time is a consequence, and is not put first.
        self.finds(node, "waiting", "vote", "no_source")
        result = node.ctpc("doctor")
        self.assertEqual(result.returncode, 1)
        self.assertIn("first broken link: port (absent).", result.stdout)

    def test_a_holder_that_has_ended_is_not_blamed(self):
        path = self.idle_port()
        with open(os.open(path, os.O_RDONLY | os.O_NOCTTY), "rb") as port:
            holder = self.local.start("sleep", "infinity", stdin=port)
        node = self.local.ctpd(f"receiver {path}")
        self.finds(node, "broken", "port", "shared", "Stop sleep")
        holder.stop()
        self.assertNotIn("Stop sleep", node.ctpc("doctor").stdout)

    def test_the_units_of_gpsd_are_not_advised(self):
        self.local.segment(0)
        node = self.local.ctpd("receiver gpsd://127.0.0.1", "shm 8")
        self.finds(node, "broken", "daemon", "not_read", "SHM 8")

    def test_connections(self):
        link = self.link(self.local, self.host("far"))
        # No host has this address, so what is sent there vanishes.
        self.local.ip(f"neighbour replace {link.b} dev {link.device} "
                      "lladdr 02:00:00:00:00:01")
        self.local.start("perl", "-MIO::Socket", "-e", """
            $door = IO::Socket::INET->new(LocalAddr => "127.0.0.1:4001",
                                          Listen => 1);
            close $_ while $_ = $door->accept""")
        node = self.local.ctpd(f"receiver tcp://{link.b}:4001 name void",
                               "receiver tcp://127.0.0.1:4001 name rude")
        self.finds(node, "waiting", "port", "connecting", "firewall", "void")
        self.finds(node, "broken", "port", "unreachable", "timed out", "void")
        self.finds(node, "broken", "port", "closed", "the server", "rude")

    def test_one_receiver_of_three_is_not_yet_believed(self):
        self.local.segment()
        node = self.local.ctpd(self.gps("a"), f"receiver {self.folder}/b",
                               f"receiver {self.folder}/c")
        self.finds(node, "waiting", "vote", "waiting", "other sources")
        self.finds(node, "waiting", "daemon", "no_samples", "no samples")

    def test_permissions(self):
        if not namespaces.has_other_users():
            self.skipTest("needs a second user")
        grouped, private = self.idle_port(), self.idle_port()
        os.chown(grouped, 0, grp.getgrnam("dialout").gr_gid)
        os.chmod(grouped, 0o660)
        os.chmod(private, 0o600)
        gps = self.gps("gps").replace("pps none", f"pps {grouped}")
        os.chmod(self.folder / "gps", 0o666)
        self.local.segment()
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as chronyd:
            chronyd.bind(str(self.folder / "sock"))
            node = self.local.ctpd(
                f"receiver {grouped} name grouped", gps,
                f"receiver {private} name private", "shm 0",
                f"sock {self.folder}/sock",
                user=NOBODY, group=NOBODY, extra_groups=[])
            join = "`usermod -aG dialout nobody`"
            self.finds(node, "broken", "port", "denied", join, "grouped")
            self.finds(node, "broken", "port", "denied", "udev", "private")
            self.finds(node, "broken", "pulse", "pps_denied", join)
            self.finds(node, "broken", "output", "denied", "as root", "SHM 0")
            self.finds(node, "broken", "output", "denied", "chown nobody",
                       f"SOCK {self.folder}/sock")

    def test_votes(self):
        def node(name, *lines):
            return self.host(name).ctpd(*lines)

        late = node("late", self.gps("a"), self.gps("b"), self.gps("c", -1))
        ahead = node("ahead", self.gps("d"), self.gps("e"), self.gps("f", 2))
        split = node("split", self.gps("g"), self.gps("h", 1))
        few = node("few", self.gps("i"), "minsources 2")
        wide = node("wide", self.gps("j"), "maxerror 0.001")
        self.finds(node("empty"), "broken", "vote", "no_source", "`receiver /")
        self.finds(late, "broken", "vote", "outvoted",
                   r"behind.*add [01]\.\d\d to both", "c")
        self.finds(ahead, "broken", "vote", "outvoted", "ahead.*spoof", "f")
        self.finds(split, "broken", "vote", "no_majority", "add a third")
        self.finds(few, "broken", "vote", "minsources", "lower minsources")
        self.finds(wide, "broken", "vote", "maxerror", "raise maxerror")

        for process in self.processes:
            if getattr(process, "path", self.folder).name in ("d", "e"):
                process.stop()
        self.finds(ahead, "broken", "vote", "distrusted", "other sources")

    def test_outvoted_elsewhere(self):
        sites = [self.host(name) for name in ("good", "spoofed")]
        links = [self.link(self.local, site) for site in sites]
        self.local.chronyd("port 123", "allow", "local stratum 1")
        for site, link, offset in zip(sites, links, (5, 9)):
            site.ctpd(self.gps(site.name, offset), self.peer(link.a),
                      self.keys())
        node = self.local.ctpd(
            self.gps("a", 5), self.gps("b", 5), "server 127.0.0.1 interval 1",
            *(self.peer(link.b) for link in links), self.keys())
        self.finds(node, "warning", "vote", "outvoted", "ahead.*that node",
                   "spoofed")
        self.finds(node, "broken", "vote", "outvoted", "behind.*operator",
                   "127.0.0.1")

    def test_outvoted_peer(self):
        """The far two agree, but reach this node through one neighbour."""
        good, near, far = (self.host(name) for name in ("good", "near", "far"))
        left, right = self.link(self.local, good), self.link(self.local, near)
        beyond = self.link(near, far)
        good.ctpd(self.gps("a"), self.peer(left.a), self.keys())
        far.ctpd(self.gps("b", 4), self.peer(beyond.a), self.keys())
        near.ctpd(self.gps("c", 4), self.peer(beyond.b), self.peer(right.a),
                  self.keys())
        node = self.local.ctpd(self.gps("d"), self.peer(left.b),
                               self.peer(right.b), self.keys())
        self.finds(node, "warning", "peers", "outvoted", "that node", "near")

    def test_leap_second_that_nobody_knows(self):
        node = self.local.ctpd(
            self.gps("gps", 0, "--start", "2040-06-30T23:59:45"))
        self.finds(node, "broken", "vote", "leap", "midnight")

    def test_paused_peer(self):
        other, clocks = self.host("other"), shim.Shim(self.folder)
        link = self.link(self.local, other)
        other.ctpd(self.peer(link.a, 4), self.keys(), env=clocks.environment)
        node = self.local.ctpd(self.peer(link.b, 4), self.keys())
        self.wait_for(lambda: any(each["skew"] is not None
                                  for each in node.peers()), "the link")
        clocks.shift(100, shim.CLOCK_RAW, shim.CLOCK_MONOTONIC,
                     shim.CLOCK_BOOTTIME, shim.CLOCK_REALTIME)
        self.finds(node, "broken", "peers", "jumped", "pause")
        self.finds(node, "broken", "vote", "jumped", "pause")

    def test_time_that_never_settles(self):
        gps = self.local.gps()
        node = self.local.ctpd(gps.line)
        self.wait_state(node, "synchronised")
        jumps = itertools.count(100, 100)

        def noticed():
            gps.order(f"offset {next(jumps)}")
            return any(each["level"] == "broken" and each["subject"] == "gps"
                       and "cold-start" in each["cure"]
                       for each in node.query("doctor")["findings"])

        self.wait_for(noticed, "the receiver to be blamed")

    def test_peers_and_servers(self):
        hosts = [self.host(name) for name in "abcd"]
        links = [self.link(self.local, host) for host in hosts]
        cut = self.link(self.local, self.host("e"))
        cut.cut()
        hub = self.local.ctpd(
            *(self.peer(link.b) for link in links[:3]), self.keys(),
            self.peer("no-such-host.invalid"), self.peer(cut.b),
            wrapper=self.pretending({}))
        hosts[0].ctpd(self.peer(links[0].a), self.keys("other"))
        hosts[1].ctpd(self.peer(links[1].a6), self.keys())
        sound = hosts[2].ctpd(self.peer(links[2].a), self.keys())
        asker = hosts[3].ctpd(self.gps("gps", 5), f"server {links[3].a} "
                              "interval 1", "server 127.0.0.1 interval 1")

        self.finds(hub, "broken", "peers", "wrong_key", "Copy the same key",
                   links[0].b)
        self.finds(hub, "broken", "peers", "unresolved", "getent")
        self.finds(hub, "broken", "peers", "send_failed", "unreachable.*route")
        self.finds(hub, "broken", "peers", "no_reply",
                   re.escape(links[1].b6), links[1].b)
        self.finds(sound, "broken", "vote", "no_source", "No peer has a")
        self.finds(asker, "broken", "server", "no_reply", "UDP port",
                   "127.0.0.1")
        self.assertIn("wrong_key=", hub.ctpc("peers", "-v").stdout)
        self.assertIn("stranger=", hub.ctpc("status", "-v").stdout)
        self.assertIn('reason="wrong_key"', hub.ctpc("metrics").stdout)

        self.local.chronyd("port 123", "allow", "local stratum 1")
        self.finds(asker, "broken", "vote", "servers_veto", "server lines")

    def test_a_line_for_the_node_itself_breaks_nothing(self):
        node = self.local.ctpd(self.peer("127.0.1.1"), self.peer("::1"),
                               self.keys())
        for address in ("127.0.1.1", "::1"):
            self.finds(node, "warning", "peers", "reflected", "no harm",
                       address)
        self.finds(node, "broken", "vote", "no_source")

    def test_cloned_host(self):
        other = self.host("other")
        link = self.link(self.local, other)
        first = self.local.ctpd(self.gps("gps"), self.peer(link.b),
                                self.keys())
        second = other.ctpd(self.peer(link.a), self.keys())
        self.wait_state(second, "synchronised")
        second.stop()
        shutil.copytree(first.statedir, second.statedir, dirs_exist_ok=True)
        second.configure(self.peer(link.a), self.keys(), "name local")
        second.start()
        self.finds(second, "broken", "peers", "same_id", "statedir")

    def test_outputs(self):
        path = self.folder / "sock"
        self.local.segment(1, size=4096)
        self.local.segment(2, mode=0o666)
        self.local.segment(3)
        if namespaces.has_other_users():
            self.local.run(
                "perl", "-e", "shmget(0x4e545034, 96, 01600)",
                user=4321, check=True)
        node = self.local.ctpd(self.gps("gps"), "shm 1", "shm 2", "shm 3",
                               "shm 4", f"sock {path}")
        self.finds(node, "broken", "output", "wrong_size",
                   "4096 bytes.*`ipcrm -M 0x4e545031`", "SHM 1")
        self.finds(node, "broken", "output", "world_writable", "0666", "SHM 2")
        if namespaces.has_other_users():
            self.finds(node, "broken", "output", "foreign_owner", "owner 4321")
        self.finds(node, "broken", "output", "no_socket",
                   f"`refclock SOCK {path} ")
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as stalled:
            stalled.bind(str(path))
            self.finds(node, "broken", "output", "stalled", "restart chrony")
        self.finds(node, "broken", "output", "refused", "start chrony")
        self.finds(node, "broken", "daemon", "not_taken", "hangs", "SHM 3")
        path.unlink()
        with socket.socket(socket.AF_UNIX, socket.SOCK_STREAM) as stream:
            stream.bind(str(path))
            self.finds(node, "broken", "output", "failed", "wrong type")
        self.assertIn("stalled=", node.ctpc("status", "-v").stdout)

    def test_two_programs_feed_one_segment(self):
        node, rival = (self.local.ctpd(self.gps(name)) for name in "ab")
        self.finds(node, "broken", "output", "other_writer", "another unit")
        self.wait_log(node, "shm 0: another program")
        rival.stop()
        self.finds(node, "broken", "daemon", "not_read")

    def test_from_no_daemon_to_health(self):
        gps = self.local.receiver("gps", "--offset", "2000")
        node = self.local.ctpd(gps.line)
        cure = self.finds(node, "broken", "daemon", "not_read")["cure"]
        refclock = re.search(r"`(refclock SHM 0 .*?)`", cure)[1]

        wrong = self.local.chronyd("refclock SHM 5")
        self.finds(node, "broken", "daemon", "wrong_unit", "`shm 5`")
        wrong.stop()
        wrong.command = ["unshare", "--ipc", *wrong.command]
        wrong.start()
        self.finds(node, "broken", "daemon", "other_namespace",
                   rf"chronyd \(pid {wrong.pid}\)")
        wrong.stop()

        self.local.chronyd(refclock)
        self.finds(node, "broken", "clock", "not_following",
                   "33.3 min behind.*`makestep 1 3`.* -g")

        gps.stop()
        node.stop()
        self.local.receiver("gps", "--latency", "0.2")
        node.configure(f"receiver {gps.path} latency 0.1 0.7")
        node.start()
        self.finds(node, "warning", "clock", "other_source", "behind")
        result = node.ctpc("doctor")
        self.assertEqual(result.returncode, 0, result.stdout)
        self.assertTrue(result.stdout.endswith("\nHealthy.\n"))
        self.assertIn("not checked", result.stdout)
        self.assertIs(node.query("doctor")["healthy"], True)
