"""Inputs other than a serial port or a connection."""

import os
import socket
import time

import programs
from test_receivers import Spoken, gga, rmc


def plain(second):
    return [(0.1, rmc(second) + gga(second))]


class Inputs(Spoken):
    def test_datagrams_and_a_fifo(self):
        fifo = self.folder / "fifo"
        os.mkfifo(fifo)
        fifo.chmod(0o644)
        sender = socket.socket(type=socket.SOCK_DGRAM)
        self.addCleanup(sender.close)
        self.speak(lambda second: [*plain(second), (0.5, b"")],
                   lambda data: sender.sendto(data, ("127.0.0.1", 10110)))
        writers = [os.open(fifo, os.O_RDWR | os.O_NONBLOCK)]
        self.addCleanup(lambda: os.close(writers[0]))
        self.speak(plain, lambda data: os.write(writers[0], data))
        node = self.start("udp://127.0.0.1:10110 name udp", f"{fifo}")
        self.assert_pulsed(node, "udp", "fifo")
        self.assertEqual(node.log().count("udp: time from"), 1)
        self.assertIsNone(node.sources()["fifo"]["receiver"]["baud"])

        # Its writer restarts, and makes the FIFO anew.
        fifo.unlink()
        os.mkfifo(fifo)
        fifo.chmod(0o644)
        old, writers[0] = writers[0], os.open(fifo, os.O_RDWR | os.O_NONBLOCK)
        os.close(old)
        self.wait_for(lambda: node.log().count("fifo: time from") == 2,
                      "the new FIFO to be read")

    def test_an_address_in_use_and_missing_modem_lines_are_named(self):
        taken = socket.socket(type=socket.SOCK_DGRAM)
        self.addCleanup(taken.close)
        taken.bind(("127.0.0.1", 10110))
        node = self.local.ctpd("receiver udp://127.0.0.1:10110 name udp",
                               f"receiver {self.pty(plain)} name tty pps cts")
        self.wait_source(node, "udp", "silent", "cannot listen.*in use")
        self.wait_source(node, "tty", "used", "no modem lines")

    def test_a_noselect_receiver_is_measured_and_not_used(self):
        wrong = self.tcp(lambda second: [(0.1, rmc(second + 5))])
        node = self.start(f"{self.tcp(plain)} name good",
                          f"{wrong} name wrong noselect")
        self.assert_pulsed(node, "good")
        self.wait_for(lambda: node.sources()["wrong"].get("pulse"), "its PPS")
        source = node.sources()["wrong"]
        self.assertEqual(source["cause"], "noselect")
        self.assertAlmostEqual(source["offset"], 5, delta=0.01)
        self.assertEqual(node.state(), "synchronised")

    def test_a_pulse_alone_needs_another_source_throughout(self):
        heard = []
        line = self.tcp(lambda second: [(0.1, rmc(second + 7))] * len(heard))
        self.shim.controls.pulse_rate = 1
        node = self.local.ctpd(
            f"pps {self.pps} accuracy 0.001",
            f"receiver {line} name gps latency 0.05 0.35",
            env=self.shim.environment)
        self.wait_source(node, "pps", "invalid", "number its seconds")
        self.finds(node, "broken", "pairing", "unnumbered", "add a server")
        self.assertEqual(node.status()["samples"], 0)
        heard.append(True)
        self.wait_source(node, "pps", "used")
        self.wait_offset(node, 7, 0.001)
        heard.clear()
        self.wait_source(node, "pps", "invalid", "number its seconds")

    def test_check_refuses_what_cannot_work(self):
        fifo, file = self.folder / "fifo", self.folder / "recording"
        os.mkfifo(fifo)
        file.write_bytes(rmc(int(time.time())))
        for line, words in (
                (f"receiver {file}", "ctpc decode"),
                (f"receiver {fifo} baud 9600", "no serial port"),
                (f"receiver {fifo} pps cts", "no serial port"),
                (f"receiver {fifo} pps {file}", "neither a PPS device"),
                (f"phc {file} scale utc accuracy 1e-5", "not a PTP clock"),
                ("phc /dev/ptp9 baud 9600", "baud"),
                ("pps dcd", "expected a path"),
                ("receiver udp://127.0.0.1", "udp://ADDRESS:PORT"),
                ("receiver udp://239.1.1.1:10110", "multicast"),
                ("receiver tcp://127.0.0.1:1 pps ri", "modem lines"),
                ("receiver /dev/gps9 pps /dev/pps9 pin 1", "PTP clock"),
                ("receiver /dev/gps9 talker GPS", "two letters")):
            done = self.local.run(programs.CTPD, "--check", line)
            self.assertEqual(done.returncode, 78, line)
            self.assertIn(words, done.stderr)
        for line in (f"receiver {fifo} talker gn", "receiver /dev/gnss9",
                     "phc /dev/ptp9 scale tai accuracy 1e-6 noselect"):
            done = self.local.run(programs.CTPD, "--check", line)
            self.assertEqual(done.returncode, 0, done.stderr)
