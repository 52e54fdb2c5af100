"""Real nodes under bad datagrams, changing keys and awkward addresses."""

import csv
import hashlib
import os
import re
import secrets
import signal
import socket
import sys
import threading
import time
from pathlib import Path

import harness
import programs
from relay import HOST, Relay, udp_socket

UDP_SEGMENT = 103
ANSWER = 1


def sign(datagram, key):
    return datagram + hashlib.blake2b(datagram, key=key,
                                      digest_size=16).digest()


def link_of(node, index=0):
    """What `ctpc peers` says of one peer; blank while ctpd does not answer."""
    peers = node.peers()
    blank = {"cause": None, "dropped": {}, "traffic": {"received": 0}}
    return peers[index] if len(peers) > index else blank


def received(node, index=0):
    return link_of(node, index)["traffic"]["received"]


class WireTest(harness.TestCase):
    def wait_heard(self, *nodes, more=2):
        for node in nodes:
            goal = received(node) + more
            self.wait_for(lambda: received(node) >= goal, "messages")

    def wait_cause(self, node, cause, index=0):
        self.wait_for(lambda: link_of(node, index)["cause"] == cause, cause)

    def relay(self):
        relay = Relay((20001, 20002))
        self.addCleanup(relay.close)
        return relay

    def source(self):
        gps = self.local.receiver("gps", "--offset", "0.25")
        return f"receiver {gps.path} latency 0.05 0.15"

    def keyfile(self, name, keys):
        path = self.folder / name
        path.touch(0o600)
        path.write_text("".join(f"{n} {text}\n" for n, text in keys.items()))
        return f"keyfile {path}"

    def pair(self, relay, first=(), second=()):
        """Two nodes on a relay, with the same key unless given another."""
        nodes = []
        for node, lines in enumerate((first, second)):
            keyed = any(line.startswith("keyfile") for line in lines)
            nodes.append(self.local.ctpd(
                *relay.lines(node), f"shm {node}", f"name n{node}", *lines,
                *([] if keyed else [self.keys()])))
        return nodes


class BadDatagrams(WireTest):
    def assert_counted(self, relay, node, datagrams, *causes):
        """Node 1 counts each under one of `causes`, and takes none."""
        def count():
            return sum(link_of(node)["dropped"].get(each, 0)
                       for each in causes)

        before, goal = link_of(node), count() + len(datagrams)
        for datagram in datagrams:
            relay.send(1, datagram)
        self.wait_for(lambda: count() >= goal, f"drops as {causes}")
        self.assertEqual(count(), goal)
        self.assertEqual(received(node), before["traffic"]["received"])
        self.assertEqual(link_of(node)["accepted"], before["accepted"])

    def close(self, relay, node):
        relay.open = False
        self.wait_cause(node, "no_reply")

    def test_forged_cut_replayed_and_reflected_ones_are_counted(self):
        relay = self.relay()
        a, b = self.pair(relay)
        self.wait_heard(a, b, more=8)
        self.close(relay, b)
        old = relay.recorded[0][-1]
        self.assertLess(max(map(len, relay.recorded[0])), 512)
        forged = [old[:at] + bytes([old[at] ^ 0x80]) + old[at + 1:]
                  for at in range(7, len(old), 3)]
        self.assert_counted(relay, b, forged, "wrong_key")
        self.assert_counted(relay, b, [old[:n] for n in range(63)],
                            "malformed")
        self.assert_counted(relay, b, [old[:-1], old + b"\0"], "wrong_key")
        self.assert_counted(relay, b, [old + bytes(9000)], "malformed")
        self.assert_counted(relay, b, [b"\xc0\x02" + old[2:]], "version")
        self.assert_counted(relay, b, relay.recorded[0][-40:], "replay")
        self.assert_counted(relay, b, relay.recorded[1][-40:], "reflected")

    def test_replays_neither_pass_nor_hinder_after_a_restart(self):
        relay = self.relay()
        a, b = self.pair(relay)
        self.wait_heard(a, b, more=4)
        old = [list(each) for each in relay.recorded]
        done = threading.Event()

        def replay():
            while not done.wait(0.02):
                for sender in (0, 1):
                    relay.send(1 - sender, secrets.choice(old[sender]))

        thread = threading.Thread(target=replay)
        thread.start()
        try:
            for node in (a, b, a):
                node.stop()
                node.start()
                self.wait_heard(node, a, b)
        finally:
            done.set()
            thread.join()
        self.close(relay, b)
        self.assert_counted(relay, b, old[0][-40:], "unproven")
        b.stop()
        b.start()
        self.wait_cause(b, "no_reply")
        self.assert_counted(relay, b, relay.recorded[0][-40:], "unproven")

    def test_a_restart_heals_without_waiting_for_the_interval(self):
        relay = self.relay()
        a, b = (self.local.ctpd(*relay.lines(n, 64), f"shm {n}", f"name n{n}",
                                self.keys()) for n in (0, 1))
        for node in (a, b):
            self.wait_for(lambda: received(a) and received(b), "a link", 25)
            goal = received(b if node is a else a) + 1
            node.stop()
            node.start()
            self.wait_for(lambda: received(b if node is a else a) >= goal,
                          "the new run", 25)

    def test_the_doctor_names_what_is_wrong_with_them(self):
        key, relay = secrets.token_bytes(32), self.relay()
        keys = self.keyfile("k", {1: key.hex()})
        a, b = self.pair(relay, [keys], [keys])
        self.wait_heard(a, b)
        old = [each[-1] for each in relay.recorded]
        for cause, advice, rewrite in (
                ("replay", "repeating",
                 lambda each: old[each[7:15] == old[1][7:15]]),
                ("version", "Upgrade", lambda each: b"\xc0\x02" + each[2:]),
                ("malformed", "Check the port", lambda each: bytes(48)),
                ("bad_message", "same release",
                 lambda each: sign(each[:47] + b"\xff", key)),
                ("malformed", "impossible.*same release",
                 lambda each: sign(each[:47], key))):
            relay.rewrite = rewrite
            self.finds(b, "broken", "peers", cause, advice)
            relay.rewrite = bytes
            self.wait_heard(a, b)

    def test_the_doctor_notices_a_peer_that_answers_and_says_no_more(self):
        relay = self.relay()
        relay.rewrite = lambda each: (
            each if each[2] == ANSWER or each[31:39] == bytes(8) else b"")
        node = self.local.ctpd(*relay.lines(1, 8), "shm 1", self.keys())
        self.local.ctpd(*relay.lines(0, 8), "name other", self.keys())
        self.finds(node, "broken", "peers", "no_data", "loss")

    def test_a_name_from_a_peer_stays_text(self):
        key, hostile = secrets.token_bytes(32), b'=\x1b[2J"\\\n\r,\x9b\xff%n'

        def rename(datagram):
            return sign(datagram[:-16].replace(b"N" * len(hostile), hostile),
                        key)

        relay = self.relay()
        relay.rewrite = rename
        keys, logs = self.keyfile("k", {1: key.hex()}), self.folder / "logs"
        self.local.ctpd(*relay.lines(0), keys, self.source(),
                        "name " + "N" * len(hostile))
        node = self.local.ctpd(*relay.lines(1), keys, "shm 1",
                               f"logdir {logs}")
        shown = '=?[2J"\\??,??%n'
        self.wait_state(node, "synchronised")
        self.wait_for(lambda: shown in node.sources() and
                      link_of(node)["name"] == shown, "the name")
        table = logs / "peers.csv"
        self.wait_for(lambda: table.exists() and "[2J" in table.read_text(),
                      "a row")
        node_says = [node.ctpc(command).stdout for command in
                     ("status", "sources", "peers", "doctor", "metrics")]
        for text in (*node_says, node.log()):
            self.assertNotRegex(text, "[\x00-\x09\x0b-\x1f\x7f-\x9f\ufffd]")
        self.assertNotIn('J"', node_says[-1])
        node.stop()
        rows = list(csv.reader(table.read_text("ascii").splitlines()))
        self.assertEqual({len(row) for row in rows}, {len(rows[0])})
        self.assertFalse(rows[-1][1].startswith("="))

    def test_a_flood_stops_nothing_and_says_nothing(self):
        relay = self.relay()
        a, b = self.pair(relay, [self.source()])
        self.wait_state([a, b], "synchronised")
        engine = Path(f"/proc/{b.children()['ctpd-engine']}/status")

        def memory():
            return int(re.search(r"RssAnon:\s*(\d+)", engine.read_text())[1])

        def junk_counted():
            strays = b.status()["dropped"]
            return (strays.get("stranger", 0) + strays.get("overflow", 0) +
                    link_of(b)["dropped"].get("wrong_key", 0))

        junk_counted()
        before = (b.status()["samples"], received(b), memory(), b.log())
        # The kernel splits each write into 50 datagrams with a true header.
        burst = (relay.recorded[0][-1][:47] + os.urandom(153)) * 50
        split = [(socket.SOL_UDP, UDP_SEGMENT, (200).to_bytes(
            2, sys.byteorder))]
        start = time.monotonic()
        with udp_socket() as stranger:
            for n in range(6000):
                time.sleep(max(0, start + n / 1000 - time.monotonic()))
                (stranger, relay.sockets[1])[n % 2].sendmsg(
                    [burst], split, 0, (HOST, relay.ports[1]))
        self.assertGreaterEqual(b.status()["samples"], before[0] + 4)
        self.assertGreaterEqual(received(b), before[1] + 4)
        self.assertEqual(b.state(), "synchronised")
        self.wait_for(lambda: junk_counted() >= 300000, "all to be counted")
        if not programs.sanitized():
            self.assertLess(memory(), before[2] + 64)
        self.assertEqual(b.log(), before[3])


class Diagnoses(WireTest):
    def test_what_spoils_a_link_is_named_with_its_cure(self):
        key, relay = secrets.token_bytes(32), self.relay()
        keys = self.keyfile("k", {1: key.hex()})
        a, b = self.pair(relay, [keys], [keys])
        self.wait_heard(a, b)
        old = relay.recorded[0][-1]

        def spoil_body(datagram):
            signed = datagram[:47] + b"\xff" * 8
            return signed + hashlib.blake2b(signed, key=key,
                                            digest_size=16).digest()

        for rewrite, cause, cure in (
                (lambda _: old, "replay", "repeating"),
                (lambda each: each[1:], "malformed", "Check the port"),
                (lambda each: b"\xc0\2" + each[2:], "version", "Upgrade"),
                (spoil_body, "bad_message", "same release")):
            relay.rewrite = rewrite
            self.finds(b, "broken", "peers", cause, cure)

    def test_a_peer_that_does_not_hear_this_node(self):
        relay = self.relay()
        a, b = self.pair(relay)
        self.wait_heard(a, b)
        relay.deaf.add(0)
        self.finds(b, "broken", "peers", "one_way", "On that node.*firewall")
        a.stop()
        a.start()
        self.finds(b, "broken", "peers", "unproven", "its firewall")

    def test_an_unlisted_node_is_named_only_while_it_sends(self):
        def findings():
            return str(node.query("doctor")["findings"])

        lines = [f"listen {HOST} port 20001", self.keys(), "name node"]
        node = self.local.ctpd(*lines, f"peer {HOST} port 20009")
        other = self.local.ctpd(f"listen {HOST} port 20002", self.keys(),
                                f"peer {HOST} port 20001 interval 0.25",
                                "shm 1")
        self.finds(node, "warning", "peers", "stranger", f"{HOST}:20002")
        other.stop()
        self.wait_for(lambda: ":20002" not in findings(), "it to be forgotten")
        other.start()
        self.finds(node, "warning", "peers", "stranger")
        node.configure(*lines, f"peer {HOST} port 20002")
        node.kill(signal.SIGHUP)
        self.wait_heard(node)
        other.stop()
        self.finds(node, "broken", "peers", "no_reply")
        self.assertNotIn("not configured", findings())


class Keys(WireTest):
    def test_a_peer_with_the_wrong_key_changes_nothing(self):
        a, b = self.pair(self.relay(), [self.source()], [self.keys("other")])
        self.wait_state(a, "synchronised")
        for node in (a, b):
            self.wait_cause(node, "wrong_key")
            self.assertEqual(link_of(node)["accepted"], 0)
            self.assertEqual(link_of(node)["state"], "invalid")
            self.assertIn("key", link_of(node)["reason"])
            self.assertIn("wrong key", node.ctpc("peers").stdout)
            self.wait_log(node, "wrong key")
            self.assertEqual(node.log().count("wrong key"), 1)
        self.assertEqual(b.status()["samples"], 0)
        self.assertIsNone(b.status()["offset"])

    def test_keys_rotate_with_no_gap_and_stay_secret(self):
        old, new = secrets.token_hex(32), secrets.token_hex(32)
        relay = self.relay()
        nodes = self.pair(relay,
                          [self.source(), self.keyfile("k0", {1: old})],
                          [self.keyfile("k1", {1: old})])
        self.wait_state(nodes, "synchronised")
        drops = [link_of(node)["dropped"] for node in nodes]
        before = nodes[1].status()
        for step, keys in enumerate(({1: old, 2: new}, {2: new, 1: old},
                                     {2: new})):
            for n, node in enumerate(nodes):
                self.keyfile(f"k{n}", keys)
                node.kill(signal.SIGHUP)
                self.wait_for(lambda: node.log().count("reloaded:") > step,
                              "the reload")
                self.wait_heard(*nodes)
        after = nodes[1].status()
        self.assertGreaterEqual(after["samples"] - before["samples"],
                                int(after["uptime"] - before["uptime"]) - 1)
        for node, dropped in zip(nodes, drops):
            self.assertEqual(link_of(node)["traffic"]["their_key"], 2)
            self.assertEqual(link_of(node)["dropped"], dropped)
            self.assertNotRegex(node.log(), f"{old[:16]}|{new[:16]}")

        # A reader that starts after the keys were read could inherit them.
        reader = nodes[0].children()["ctpd-reader0"]
        os.kill(reader, signal.SIGKILL)
        self.wait_for(lambda: nodes[0].children().get("ctpd-reader0", reader)
                      != reader, "a new reader")
        if not programs.sanitized():
            children = nodes[0].children()
            engine = self.memory(children["ctpd-engine"])
            self.assertTrue(bytes.fromhex(new) in engine)
            memory = self.memory(children["ctpd-reader0"])
            for key in (old, new):
                self.assertFalse(bytes.fromhex(key) in memory)
                self.assertFalse(key.encode() in memory)

    def memory(self, pid):
        found = b""
        try:
            maps = Path(f"/proc/{pid}/maps").read_text()
            with open(f"/proc/{pid}/mem", "rb", 0) as memory:
                for start, end in re.findall(r"(?m)^(\w+)-(\w+) rw", maps):
                    memory.seek(int(start, 16))
                    found += memory.read(int(end, 16) - int(start, 16))
        except PermissionError:
            self.skipTest("only real root can read ctpd's memory")
        return found

    def test_a_key_that_is_unknown_or_another_peers_is_named(self):
        keys = {n: secrets.token_hex(32) for n in (1, 2, 3)}
        a, b = self.pair(
            self.relay(), [self.keyfile("k0", {2: keys[2], 3: keys[3]})],
            [self.keyfile("k1", {1: keys[1], 2: keys[2]}),
             f"peer {HOST} port 20003 key 2"])
        self.finds(a, "broken", "peers", "unknown_key",
                   "same key line.*key 1, and this node with 2")
        self.finds(b, "broken", "peers", "others_key", "both nodes' peer")
        self.assertEqual((received(a), received(b)), (0, 0))


class Addresses(WireTest):
    def hosts(self):
        a, b = self.host("a"), self.host("b")
        return a, b, self.link(a, b)

    def test_a_node_replies_from_the_address_that_its_peer_knows(self):
        a, b, link = self.hosts()
        b.ip(f"address add 198.18.1.3/24 dev {link.device}")
        first = a.ctpd("peer ::1 port 9", self.keys())
        second = b.ctpd(self.peer(link.a), self.keys())
        self.wait_for(lambda: first.status().get("last_stranger") ==
                      f"{link.b}:12123", "b's first address")
        first.configure(self.peer("198.18.1.3"), self.keys(), "name a")
        first.kill(signal.SIGHUP)
        self.wait_heard(first, second, more=4)
        for node in (first, second):
            traffic = link_of(node)["traffic"]
            self.assertGreater(traffic["stamped"], traffic["sent"] / 2)

    def test_a_node_counts_once_by_two_addresses_and_itself_never(self):
        a, b, link = self.hosts()
        lines = [self.peer(each) for each in (link.a, link.a6, link.b,
                                              link.b6)]
        first, second = (host.ctpd(*lines, self.keys()) for host in (a, b))

        def causes(node):
            return [each["cause"] for each in node.peers()]

        def same_link_kept():
            ours, theirs = causes(first), causes(second)
            return (ours[:2] == theirs[2:] == ["reflected"] * 2 and
                    ours.count("duplicate") == theirs.count("duplicate") == 1
                    and ours.index("duplicate") ==
                    theirs.index("duplicate") + 2)

        self.wait_for(same_link_kept, "both to keep the same link")
        self.finds(first, "broken", "peers", "duplicate", "Remove one")
        lost = causes(first).index("duplicate")
        kept = 5 - lost
        before = received(first, lost), received(first, kept)
        self.wait_for(lambda: received(first, kept) > before[1] + 4, "more")
        self.assertEqual(received(first, lost), before[0])

    def test_peers_come_and_go_at_sighup(self):
        def lines(port, *others):
            return [f"listen ::1 port {port}", self.keys(), f"name n{port}",
                    *(f"peer ::1 port {each} interval 0.25"
                      for each in others)]

        hub = self.local.ctpd(*lines(20000, 20001, 20002))
        spokes = [self.local.ctpd(*lines(port, 20000))
                  for port in (20001, 20002, 20003)]
        self.wait_heard(*spokes[:2], more=4)
        before = link_of(hub, 1)
        hub.configure(*lines(20000, 20003, 20002))
        hub.kill(signal.SIGHUP)
        self.wait_heard(spokes[2])
        self.wait_cause(spokes[0], "no_reply")
        self.assertEqual([each["port"] for each in hub.peers()],
                         [20003, 20002])
        self.assertGreater(link_of(hub, 1)["accepted"], before["accepted"])
        self.assertEqual(link_of(spokes[1])["dropped"].get("replay", 0), 0)

    def test_64_peers_get_the_time(self):
        ports = range(20001, 20065)
        hub = self.local.ctpd(self.source(), self.keys(),
                              *(f"peer {HOST} port {port}" for port in ports))
        spokes = [self.local.ctpd(f"listen {HOST} port {port}", self.keys(),
                                  f"peer {HOST}", f"name n{port}",
                                  f"shm {port - 20000}") for port in ports]
        for spoke in spokes:
            self.wait_state(spoke, "synchronised")
        self.wait_for(lambda: [each["state"] for each in hub.peers()] ==
                      ["used"] * 64, "64 links")
