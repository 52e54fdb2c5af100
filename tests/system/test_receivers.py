"""Receivers on real ptys and sockets, behind the sandboxed ctpd."""

import contextlib
import fcntl
import json
import os
import random
import re
import signal
import socket
import struct
import termios
import threading
import time
import tty
from pathlib import Path

import harness
import programs
import shim


def processor_seconds(pids):
    ticks = 0
    for pid in pids:
        fields = Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2]
        ticks += sum(map(int, fields.split()[11:15]))
    return ticks / os.sysconf("SC_CLK_TCK")


def sentence(text):
    checksum = 0
    for byte in text.encode():
        checksum ^= byte
    return f"${text}*{checksum:02X}\r\n"


class Case(harness.TestCase):
    def played(self, name, *options):
        path = self.local.receiver(name, "--offset", "0.25", *options).path
        return f"receiver {path} latency 0 0.4"

    def wait_source(self, node, name, state, reason=""):
        def arrived():
            source = node.sources().get(name, {})
            if (source.get("state") == state
                    and re.search(reason, source["reason"])):
                return source
        return self.wait_for(arrived, f"{name} to be {state}: {reason}")

    def assert_used(self, node, name, offset=0.25):
        source = self.wait_source(node, name, "used")
        self.assertLess(source["offset_min"], offset)
        self.assertGreater(source["offset_max"], offset)
        return source["receiver"]


class Lines(Case):
    def test_protocols_rates_and_transports_are_found(self):
        self.local.start(programs.CTPSIM, "receiver", "tcp://127.0.0.1:4001",
                         "--offset", "0.25")
        node = self.local.ctpd(
            self.played("noisy", "--fault", "noise"),
            self.played("ubx", "--protocol", "ubx", "--baud", "38400"),
            self.played("tsip", "--protocol", "tsip", "--baud", "9600",
                        "--parity", "odd"),
            self.played("v1", "--protocol", "tsipv1", "--baud", "115200"),
            self.played("fast", "--rate", "5", "--fraction", "0.1"),
            self.played("rolled", "--rollovers", "1"),
            self.played("zda", "--protocol", "zda") + " unchecked trust",
            "receiver tcp://127.0.0.1:4001 name far", "notbefore 2020-01-01")
        self.wait_source(node, "tsip", "invalid", "do not parse")
        for name, protocol, baud, parity in (
                ("noisy", "NMEA", 9600, "none"), ("ubx", "UBX", 38400, "none"),
                ("tsip", "TSIP", 9600, "odd"), ("far", "NMEA", None, None),
                ("v1", "TSIPv1", 115200, "none"),
                ("fast", "NMEA", 9600, "none"), ("zda", "NMEA", 9600, "none"),
                ("rolled", "NMEA", 9600, "none")):
            found = self.assert_used(node, name)
            self.assertEqual((found["protocols"], found.get("baud"),
                              found.get("parity") or None),
                             (protocol, baud, parity), name)
        self.assertEqual(node.log().count("week rollover"), 1)

    def test_a_starved_reader_does_not_make_a_connection_late(self):
        with socket.create_server(("127.0.0.1", 4001)) as server:
            server.settimeout(60)
            node = self.local.ctpd(
                "receiver tcp://127.0.0.1:4001 name far latency 0 0.2")
            line = server.accept()[0]
        self.addCleanup(line.close)
        reader = self.wait_for(lambda: node.children().get("ctpd-reader0"),
                               "the reader")

        def used():
            os.kill(reader, signal.SIGSTOP)
            second = int(time.time()) + 1
            time.sleep(max(0, second + 0.01 - time.time()))
            line.sendall(sentence(time.strftime(
                "GPRMC,%H%M%S,A,4807.0,N,01131.0,E,0.0,0.0,%d%m%y,,",
                time.gmtime(second))).encode())
            time.sleep(0.4)  # the fault: twice the latency allowed
            os.kill(reader, signal.SIGCONT)
            return node.state() == "synchronised"

        self.wait_for(used, "a time")
        self.assert_used(node, "far", 0)

    def test_each_fault_is_named_and_nothing_is_fed(self):
        faults = {
            "nofix": ("no fix", "--fault", "nofix"),
            "garbage": ("do not parse", "--fault", "garbage"),
            "jammed": ("jamming", "--protocol", "ubx", "--fault", "jamming"),
            "spoofed": ("spoofing", "--protocol", "ubx",
                        "--fault", "spoofing"),
            "zda": ("no validity", "--protocol", "zda"),
            "full": ("needs 19200 baud", "--baud", "9600",
                     "--padding", "1000"),
            "early": ("notbefore", "--start", "2019-12-01T12:00:00"),
        }
        node = self.local.ctpd(
            *(self.played(name, *how[1:]) for name, how in faults.items()),
            self.played("mute", "--fault", "silent"), "notbefore 2020-01-01")
        for name, how in faults.items():
            self.wait_source(node, name, "invalid", how[0])
        self.wait_source(node, "mute", "silent", "no bytes")
        self.assertEqual(node.status()["samples"], 0)

    def test_hot_plug(self):
        link = self.folder / "gps"
        node = self.local.ctpd(f"receiver {link}")
        self.wait_source(node, "gps", "silent", "does not exist")
        gps = self.local.gps()
        self.assert_used(node, "gps")
        first = link.resolve()
        gps.stop()
        self.wait_source(node, "gps", "silent", "does not exist")

        def take_ptys():
            for _ in range(2):
                for end in os.openpty():
                    self.addCleanup(os.close, end)

        # Under the name that the receiver had, there is now something else.
        take_ptys()
        pids = [node.pid, *node.children().values()]
        used, lines = processor_seconds(pids), node.log().count("\n")
        time.sleep(3)  # the span that is measured
        self.assertLess(processor_seconds(pids) - used, 0.3)
        self.assertLessEqual(node.log().count("\n") - lines, 2)

        def plugged_in_elsewhere():
            # Other tests take and free ptys too, so one try may not do.
            gps.start()
            self.wait_for(link.exists, "the link", pause=0.05)
            if link.resolve() != first:
                return True
            gps.stop()
            self.wait_for(lambda: not link.exists(), "the link to go")
            take_ptys()
            return False

        self.wait_for(plugged_in_elsewhere, "another device name")
        self.wait_for(lambda: "ctpd-reader0" in node.children(), "a reader", 3)
        self.assert_used(node, "gps")

    def test_another_holder_is_named_and_waited_for(self):
        lines, holders = [], {}
        for name in ("locked", "exclusive", "shared"):
            lines.append(self.played(name))
            with open(self.folder / name, "rb", 0, opener=(
                    lambda path, flags: os.open(path, os.O_NOCTTY))) as port:
                if name == "exclusive":
                    fcntl.ioctl(port, termios.TIOCEXCL)
                script = "flock 0; " * (name == "locked") + "exec sleep 600"
                holders[name] = self.local.start("sh", "-c", script,
                                                 stdin=port)
            comm = Path(f"/proc/{holders[name].pid}/comm")
            self.wait_for(lambda: comm.read_text() == "sleep\n", "the holder")
        node = self.local.ctpd(*lines)
        for name, state in (("locked", "silent"), ("exclusive", "silent"),
                            ("shared", "used")):
            self.wait_source(node, name, state,
                             rf"by sleep \(pid {holders[name].pid}\)")
        holders["locked"].stop()
        self.assert_used(node, "locked")
        if not harness.namespaces.has_other_users():
            return  # For an ordinary user a pty is only locked.
        rival = self.local.run("setpriv", "--bounding-set=-sys_admin", "head",
                               "-c1", self.folder / "locked")
        self.assertIn("busy", rival.stderr)

    def test_latency_is_learned_from_a_peer_and_kept(self):
        a, b = self.host("a"), self.host("b")
        link = self.link(a, b)
        good = a.receiver("good", "--offset", "0.25")
        slow = b.receiver("slow", "--offset", "0.25", "--latency", "0.6")
        teacher = a.ctpd(f"receiver {good.path} latency 0.09 0.11",
                         self.peer(link.b), self.keys())
        node = b.ctpd(f"receiver {slow.path}", self.peer(link.a), self.keys())

        def narrowed():
            source = node.sources().get("slow", {})
            low, high = source.get("offset_min"), source.get("offset_max")
            return low is not None and high - low < 0.8

        self.wait_for(narrowed, "a learned range")
        teacher.stop()
        node.stop()
        node.configure(f"receiver {slow.path}")
        node.start()
        # Unlearned, it would stay half a second off.
        self.wait_offset(node, 0.25, 0.03)

    def test_a_port_left_by_a_killed_ctpd_is_taken_again(self):
        node = self.local.ctpd(self.played("gps"))
        self.assert_used(node, "gps")
        children = node.children().values()
        node.stop(signal.SIGKILL)
        self.wait_for(lambda: not any(map(harness.alive, children)), "the end")
        node.start()
        self.assert_used(node, "gps")


def navigation(second):
    """UBX NAV-PVT with a fix."""
    body = struct.pack("<IH6BIi4B", (second - 315964782) % 604800 * 1000,
                       *time.gmtime(second)[:6], 7, 0, 0, 3, 1, 0, 9)
    return frame(1, 7, body.ljust(92, b"\0"))


def frame(kind, number, body):
    data = struct.pack("<BBH", kind, number, len(body)) + body
    first = second = 0
    for byte in data:
        first = (first + byte) % 256
        second = (second + first) % 256
    return b"\xb5\x62" + data + bytes((first, second))


def rmc(second, talker="GP"):
    return sentence(talker + time.strftime(
        "RMC,%H%M%S.00,A,4807.0,N,01131.0,E,0.0,0.0,%d%m%y,,,A",
        time.gmtime(second))).encode()


def gga(second):
    return sentence(time.strftime(
        "GPGGA,%H%M%S.00,4807.0,N,01131.0,E,1,08,0.9,545.4,M,46.9,M,,",
        time.gmtime(second))).encode()


def boat(second):
    ais = "!" + sentence("AIVDM,1,1,,A,13u?etPv2;0n:dDPwUM1U1Cb069D,0")[1:]
    heading = sentence("HCHDG,274.1000,000.0000,E,002.5000,W").encode()
    chance = random.Random(second)
    return [(0.15, rmc(second)), (0.16, gga(second)),
            *((0.03 + i / 10, heading) for i in range(10)),
            *((at, sentence("WIMWV,214.8,R,10.4,N,A").encode())
              for at in (0.2, 0.7)),
            *((chance.random(), ais.encode()) for _ in range(3))]


def sensor(rate):
    return lambda second: [
        (0.045, navigation(second)),
        *((i / rate, frame(0x10, 2, bytes(24))) for i in range(rate))]


class Spoken(Case):
    """The lines keep the system clock's time, and so does the shim's PPS."""

    def setUp(self):
        super().setUp()
        self.shim = shim.Shim(self.folder)
        self.done = threading.Event()
        self.pps = self.folder / "pps"
        self.pps.touch()

    def speak(self, script, write):
        def run():
            second = int(time.time())
            while not self.done.wait(second + 0.99 - time.time()):
                second += 1
                for at, data in sorted(script(second)):
                    if self.done.wait(second + at - time.time()):
                        return
                    with contextlib.suppress(OSError):
                        write(data)
        thread = threading.Thread(target=run)
        thread.start()
        self.addCleanup(thread.join)
        self.addCleanup(self.done.set)

    def pty(self, script):
        master, slave = os.openpty()
        self.addCleanup(os.close, master)
        tty.setraw(slave)
        path = os.ttyname(slave)
        os.close(slave)
        os.set_blocking(master, False)
        self.speak(script, lambda data: os.write(master, data))
        return path

    def tcp(self, script):
        server = socket.create_server(("127.0.0.1", 0))
        server.setblocking(False)
        self.addCleanup(server.close)
        lines = []

        def write(data):
            if not lines:
                lines.append(server.accept()[0])
                lines[0].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self.addCleanup(lines[0].close)
            lines[0].sendall(data)
        self.speak(script, write)
        return f"tcp://127.0.0.1:{server.getsockname()[1]}"

    def start(self, *lines, pulse_rate=1):
        self.shim.controls.pulse_rate = pulse_rate
        return self.local.ctpd(
            *(f"receiver {line} pps {self.pps} accuracy 0.01"
              for line in lines), "shm 9", env=self.shim.environment)

    def assert_pulsed(self, node, *names):
        for name in names:
            self.wait_for(lambda: node.sources().get(name, {}).get("pulse"),
                          f"PPS time from {name}")
            self.assertLess(abs(node.sources()[name]["offset"]), 0.01, name)


class SharedLines(Spoken):
    def test_other_traffic_and_buffers_move_no_second(self):
        frozen = rmc(int(time.time()) - 100, "EC")
        node = self.start(
            f"{self.tcp(boat)} name boat",
            f"{self.pty(sensor(50))} name sensor50 baud 460800",
            f"{self.pty(sensor(100))} name sensor100 baud 460800",
            self.tcp(lambda second: [(0.3, rmc(second - 1) + rmc(second))]
                     * (second % 2)) + " name pairs",
            self.pty(lambda second: [(0.1, rmc(second) + gga(second)),
                                     (0.6, frozen)]) + " name frozen",
            self.pty(lambda second: [(0.1, rmc(second) + gga(second)),
                                     (0.6, rmc(second - 1, "II"))])
            + " name old")
        self.assert_pulsed(node, "boat", "sensor50", "sensor100", "pairs",
                           "frozen", "old")
        self.wait_source(node, "frozen", "used", "talker EC.*not advance")
        self.wait_source(node, "old", "used", "talker II.*behind")
        self.finds(node, "warning", "protocol", "other_talker", "talker GP")

    def test_instruments_behind_a_real_gpsd_move_no_second(self):
        self.local.start(programs.daemon("gpsd"), "-N", "-n", "-b",
                         self.tcp(boat))
        node = self.start("gpsd://127.0.0.1 name boat")
        self.assert_pulsed(node, "boat")
        # The epoch is timed by its RMC, not by the heading before it.
        self.assertGreater(node.sources()["boat"]["receiver"]["latency"], 0.15)

    def test_a_fast_pulse_is_not_used(self):
        node = self.start(
            self.tcp(lambda second: [(0.35, rmc(second))]) + " name gps",
            pulse_rate=10)
        self.wait_source(node, "gps", "used", "more than once a second")
        self.assert_used(node, "gps", 0)
        self.assertFalse(node.sources()["gps"].get("pulse"))


class Gpsd(Case):
    def test_raw_bytes_come_through_a_real_gpsd(self):
        nmea = self.local.receiver("nmea", "--offset", "0.25").path
        ubx = self.local.receiver("ubx", "--offset", "0.25",
                                  "--protocol", "ubx").path
        node = self.local.ctpd(
            f"receiver gpsd://127.0.0.1{nmea.resolve()} name nmea",
            f"receiver gpsd://127.0.0.1:2947{ubx.resolve()} name ubx",
            "shm 9")
        self.wait_source(node, "nmea", "silent", "refused")
        gpsd = self.local.start(programs.daemon("gpsd"), "-N", "-n", "-b",
                                nmea.resolve(), ubx.resolve())
        self.assertEqual(self.assert_used(node, "nmea")["protocols"], "NMEA")
        self.assertEqual(self.assert_used(node, "ubx")["protocols"], "UBX")
        gpsd.stop()
        self.wait_source(node, "nmea", "silent", "refused")


class Recordings(Case):
    def decode(self, text, *options):
        return self.local.run(programs.CTPC, *options, "-", input=text)

    def test_decode(self):
        text = "".join(map(sentence, (
            "GPRMC,,V,,,,,,,,,,N",
            "GPRMC,235959.25,A,,,,,,,311216,,,A",
            "GPRMC,235960,A,,,,,,,311216,,,A",
            "GPRMC,000000,V,,,,,,,010117,,,N")))
        done = self.decode(text, "--json", "decode", "--not-before=2016-01-01")
        rows = [json.loads(line) for line in done.stdout.splitlines()]
        self.assertEqual(done.returncode, 0)
        self.assertEqual(
            [(row["utc"], row["valid"], row["reason"]) for row in rows],
            [(None, False, "no fix"), ("2016-12-31T23:59:59.250Z", True, ""),
             ("2016-12-31T23:59:60Z", True, ""),
             ("2017-01-01T00:00:00Z", False, "no fix")])
        done = self.decode(text, "decode", "--not-before", "2020-01-01")
        self.assertIn("2036-08-16T23:59:59.250Z", done.stdout)
        self.assertIn("moved on by 1024 weeks", done.stdout)

    def test_decode_names_what_is_wrong(self):
        for options, status, words in (
                (["decode"], 1, "baud"),
                (["decode", "--not-before", "2027-02-30"], 64, "YYYY-MM-DD"),
                (["decode", "--since"], 64, "--since")):
            done = self.decode("junk", *options)
            self.assertEqual(done.returncode, status)
            self.assertIn(words, done.stderr)
        done = self.local.run(programs.CTPC, "decode", self.folder / "none")
        self.assertEqual(done.returncode, 1)
        self.assertIn("No such file", done.stderr)

    def test_decode_tells_sound_files_from_a_wrong_baud_rate(self):
        recording = self.folder / "recording"
        inner = frame(1, 0x22, b"\x08\xb5\x62\x21\0\x01".ljust(20, b"\0"))
        for data, words in (
                (frame(2, 0x15, bytes(752)) * 3, "No timing message"),
                (inner + navigation(1800000000), " 0 damaged"),
                (rmc(1800000000).decode().encode("utf-16"), "UTF-16"),
                (rmc(1800000000).decode().encode("utf-16-be"), "UTF-16")):
            recording.write_bytes(data)
            done = self.local.run(programs.CTPC, "decode", recording)
            self.assertIn(words, done.stdout + done.stderr)
            self.assertNotIn("baud", done.stderr)

    def test_a_recording_is_played_with_its_own_spacing(self):
        recording = self.folder / "recording"
        recording.write_text("".join(
            sentence(f"GPRMC,1200{i // 2:02}.{i % 2 * 5},A,,,,,,,040340,,,A")
            for i in range(120)))
        gps = self.local.receiver("gps", "--play", recording)
        segment = self.local.segment()
        self.local.ctpd(f"receiver {gps.path}", "notbefore 2039-01-01")
        first, _, last = self.wait_samples(segment, 3)
        shown = time.gmtime(first.system + first.offset)
        self.assertEqual(shown[:5], (2040, 3, 4, 12, 0))
        self.assertAlmostEqual(first.offset, last.offset, delta=0.2)

    def test_the_player_refuses_bad_options_and_spares_files(self):
        precious = self.folder / "precious"
        precious.write_text("mine")
        for options, status, words in (
                ([precious], 1, "exists"), ([], 64, "usage"),
                ([precious, "--baud", "9601"], 64, "standard rate"),
                ([precious, "--fault", "fire"], 64, "nofix"),
                ([precious, "--offset", "nan"], 64, "number")):
            done = self.local.run(programs.CTPSIM, "receiver", *options)
            self.assertEqual(done.returncode, status)
            self.assertIn(words, done.stderr)
        self.assertEqual(precious.read_text(), "mine")
