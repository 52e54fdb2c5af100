"""The probe before each message, and who does without it."""

import os
import signal
import time
from pathlib import Path
from unittest import mock

import programs
from test_wire import ANSWER, WireTest, link_of


def probes(datagrams):
    return sum(each[2] == ANSWER for each in datagrams)


class Warmup(WireTest):
    def wait_packet(self, nodes, word):
        self.wait_for(lambda: all(
            link_of(node)["traffic"].get("packet") == word for node in nodes),
            f"both ends to measure the {word} packet")

    def recorded_from_now(self, relay, nodes):
        self.wait_heard(*nodes)
        starts = list(map(len, relay.recorded))
        self.wait_heard(*nodes, more=8)
        return [each[start:] for each, start in zip(relay.recorded, starts)]

    def test_either_end_turns_the_probes_of_both_off(self):
        relay = self.relay()
        nodes = self.pair(relay)
        for sent in self.recorded_from_now(relay, nodes):
            self.assertAlmostEqual(probes(sent), len(sent) / 2, delta=1)
        listen, peer = relay.lines(0)
        nodes[0].configure(listen, f"{peer} warmup off", self.keys(), "shm 0",
                           "name n0")
        nodes[0].kill(signal.SIGHUP)
        self.wait_packet(nodes, "only")
        for sent in self.recorded_from_now(relay, nodes):
            self.assertEqual(probes(sent), 0)

    def test_both_ends_use_the_probe_while_messages_are_held_back(self):
        def hold(datagram):
            if datagram[2] != ANSWER:
                time.sleep(0.02)
            return datagram

        relay = self.relay()
        relay.rewrite = hold
        nodes = self.pair(relay, [self.source()])
        self.wait_packet(nodes, "first")
        for node in nodes:
            link = link_of(node)
            self.assertLess(link["delay_out"] + link["delay_in"], 0.02)
        self.assertIn("first", nodes[1].ctpc("peers", "-v").stdout)
        relay.rewrite = lambda each: b"" if each[2] == ANSWER else each
        self.wait_packet(nodes, "second")
        self.assertEqual(nodes[1].state(), "synchronised")

    def test_a_forged_probe_is_refused(self):
        relay = self.relay()
        a, b = self.pair(relay)
        self.wait_heard(a, b)
        relay.rewrite = lambda each: (
            each[:-1] + bytes([each[-1] ^ 1]) if each[2] == ANSWER else each)
        self.wait_for(lambda: link_of(b)["dropped"].get("wrong_key", 0) > 4,
                      "the probes to be refused")
        self.assertNotIn(link_of(b)["cause"], ("wrong_key", "no_reply"))

    def test_the_first_release_is_a_peer_and_gets_no_probe(self):
        release = os.environ.get("CTP_RELEASE")
        if not release:
            self.skipTest("needs $CTP_RELEASE, a build of the last release")
        relay = self.relay()
        new = self.local.ctpd(*relay.lines(0), self.keys(), self.source())
        with mock.patch.object(programs, "CTPD", Path(release, "plugin/ctpd")):
            old = self.local.ctpd(*relay.lines(1), self.keys(), "shm 1",
                                  "name old")
        self.wait_state([new, old], "synchronised")
        logs = new.log(), old.log()
        drops = [link_of(node)["dropped"] for node in (new, old)]
        self.assertEqual(
            probes(self.recorded_from_now(relay, (new, old))[0]), 0)
        self.assertEqual([link_of(each)["dropped"] for each in (new, old)],
                         drops)
        self.assertEqual(link_of(new)["traffic"]["packet"], "only")
        for node in (new, old):
            self.assertNotRegex(node.log(), "warning.*peer")
        self.assertEqual((new.log(), old.log()), logs)
