"""`allow`: hosts that serve clients whom they do not list."""

import json
import os
import re
import signal
import socket

import harness
from programs import BUILD, CTPC, CTPD
from relay import HOST, Relay, udp_socket

LOAD = BUILD / "tests/bench/load"
OFFSET = 0.25


class Clients(harness.TestCase):
    def setUp(self):
        super().setUp()
        self.keyfile = self.write_keys("hosts", self.keygen("master"),
                                       self.keygen("1"))

    def keygen(self, *words):
        return self.local.run(CTPC, "keygen", *words, check=True).stdout

    def write_keys(self, name, *lines):
        path = self.folder / f"{name}.keys"
        path.touch(0o600)
        path.write_text("".join(lines))
        return path

    def derived(self, number, source=None):
        """A `keyfile` directive for a client."""
        line = self.keygen(str(number), "--from", source or self.keyfile)
        return f"keyfile {self.write_keys(number, line)}"

    def serve(self, *lines, where=None, gps=None):
        where = where or self.local
        self.base = [(gps or where.gps()).line, f"keyfile {self.keyfile}",
                     f"name {where.name}"]
        host = where.ctpd(*self.base, *lines)
        self.wait_for(host.state, "an answer")
        return host

    def client(self, number, keys, *hosts, address=HOST):
        return self.local.ctpd(
            f"name c{number}", f"shm {number}", keys,
            f"listen {address} port {20000 + number}",
            *(hosts or [self.peer(HOST)]))

    def assert_right(self, clients, timeout=60):
        self.wait_state(clients, "synchronised", timeout)
        for client in clients:
            status = client.status()
            self.assertLessEqual(status["offset_min"], OFFSET)
            self.assertGreaterEqual(status["offset_max"], OFFSET)

    @staticmethod
    def totals(host):
        return host.query("metrics")["serving"]


class Serving(Clients):
    def test_seventy_clients_synchronise_to_a_host_that_lists_none(self):
        host = self.serve("allow 127.0.0.0/8")
        clients = [self.client(n, self.derived(1000 + n), f"peer {HOST}")
                   for n in range(1, 71)]
        self.wait_for(lambda: sum(each["synchronised"] for each in
                                  host.query("clients")) == 70, "70", 180, 2)
        self.assert_right(clients)
        self.wait_for(
            lambda: [(each["name"], each["key"]) for each in
                     host.query("clients")]
            == [(f"c{n}", 1000 + n) for n in range(1, 71)], "their names")
        self.assertEqual(host.peers(), [])
        self.assertEqual(list(host.sources()), ["gps"])
        text = host.ctpc("clients").stdout
        self.assertRegex(text, r"127.0.0.1:20070 +c70 +1070 +yes")
        self.assertLessEqual(max(map(len, text.splitlines())), 80)
        totals = self.totals(host)
        self.assertGreater(totals["stamped"], 0.9 * totals["requests"])

    def test_refused_clients_get_nothing_and_both_doctors_say_why(self):
        other = self.write_keys("other", self.keygen("master"))
        keys = [self.derived(11), self.derived(12, other), self.derived(13)]
        with self.keyfile.open("a") as file:
            file.write("revoke 13\n")
        host = self.serve("allow 127.0.0.0/24")
        good = self.client(4, self.derived(14))
        for number, cause in enumerate(("not_allowed", "wrong_key",
                                        "revoked"), 1):
            address = "127.0.9.1" if cause == "not_allowed" else HOST
            client = self.client(number, keys[number - 1], address=address)
            self.finds(host, "warning", "clients", cause, f"key 1{number}",
                       f"{address}:{20000 + number}")
            self.finds(client, "broken", "peers", "no_reply",
                       "allow its subnet.*key.*ctpc doctor")
            peer, = client.peers()
            self.assertEqual((peer["traffic"]["their_key"], peer["dropped"]),
                             (None, {}))
        self.assert_right([good])
        self.assertEqual([each["key"] for each in host.query("clients")], [14])

    def test_sighup_allows_revokes_and_lists_a_client_as_a_peer(self):
        listed = self.peer(f"{HOST} port 20002")
        host = self.serve(listed)
        plain = f"keyfile {self.keyfile}"
        peer, shared = self.client(2, plain), self.client(3, plain)
        client = self.client(1, self.derived(1001))
        self.assert_right([peer])
        self.assertIn("No clients are allowed", host.ctpc("clients").stdout)

        def reload(*lines):
            host.configure(*self.base, *lines)
            host.kill(signal.SIGHUP)

        def ports():
            return [int(each["address"].rpartition(":")[2])
                    for each in host.query("clients")]

        reload(listed, "allow 127.0.0.1")
        self.assert_right([client, shared])
        self.assertEqual(ports(), [20001, 20003])
        second = self.local.run(CTPD, "allow all", plain, "shm 9",
                                f"rundir {self.folder}/second",
                                f"statedir {self.folder}/second")
        self.assertIn("Address already in use", second.stderr)

        with self.keyfile.open("a") as file:
            file.write("revoke 1001\n")
        reload(self.peer(f"{HOST} port 20003"), "allow 127.0.0.1")
        self.wait_for(lambda: ports() == [20002], "the change")
        self.wait_for(lambda: [each.peers()[0]["state"] for each in (
            host, peer, shared, client)] == ["used"] * 3 + ["silent"], "links")

        reload()
        self.wait_for(lambda: peer.peers()[0]["state"] == "silent", "silence")
        reload("allow all")
        self.wait_for(lambda: peer.peers()[0]["state"] == "used", "service")

    def test_a_client_outvotes_one_wrong_host_over_both_families(self):
        lines, hosts = [], []
        for name, offset in (("a", OFFSET), ("b", OFFSET), ("c", 3600)):
            where = self.host(name)
            link = self.link(self.local, where)
            hosts.append(self.serve(
                "allow 198.18.0.0/16", "allow 2001:db8::/32", where=where,
                gps=where.gps(f"gps-{name}", offset)))
            lines.append(self.peer(link.b6 if name == "a" else link.b))
        self.wait_state(hosts, "synchronised")
        client = self.local.ctpd(self.derived(1001), *lines)
        self.wait_for(lambda: [each["state"] for each in client.peers()]
                      == ["used", "used", "outvoted"], "the vote")
        self.assert_right([client])
        self.assertAlmostEqual(hosts[2].status()["offset"], 3600, delta=0.2)

    def test_a_client_behind_address_translation_survives_a_new_port(self):
        host = self.serve("allow 127.0.0.1")
        relay = Relay((20001, 12123))
        self.addCleanup(relay.close)
        inside = relay.sockets[0].getsockname()[1]
        client = self.client(1, self.derived(1001),
                             self.peer(f"{HOST} port {inside}"))
        self.assert_right([client])
        old, relay.sockets = relay.sockets[1], (relay.sockets[0], udp_socket())
        self.addCleanup(old.close)
        address = "%s:%d" % relay.sockets[1].getsockname()
        self.wait_for(lambda: [each["address"] for each in
                               host.query("clients")] == [address], "the port")
        self.assertEqual(client.peers()[0]["state"], "used")
        self.assertNotIn("jumped", client.peers()[0]["dropped"])


class Load(Clients):
    def test_junk_that_fills_the_clients_queue_costs_peers_nothing(self):
        host = self.serve("allow all", self.peer(f"{HOST} port 20001"),
                          self.peer("::1 port 20002"))
        plain = f"keyfile {self.keyfile}"
        peers = [self.client(1, plain),
                 self.client(2, plain, self.peer("::1"), address="::1")]
        self.assert_right(peers)

        def sent():
            return [peer.peers()[0]["traffic"]["sent"] for peer in peers]

        def missed():
            """Those on their way count too."""
            return [count - each["traffic"]["received"]
                    for count, each in zip(sent(), host.peers())]

        before = missed()
        engine = host.children()["ctpd-engine"]
        os.kill(engine, signal.SIGSTOP)
        for family, address in ((socket.AF_INET, HOST),
                                (socket.AF_INET6, "::1")):
            with socket.socket(family, socket.SOCK_DGRAM) as junk:
                for _ in range(10000):
                    junk.sendto(bytes(700), (address, 12123))
        goal = max(sent()) + 6
        self.wait_for(lambda: min(sent()) >= goal, "more messages", pause=0.1)
        os.kill(engine, signal.SIGCONT)
        self.assert_right([self.client(3, plain)])
        self.finds(host, "warning", "clients", "overflow", "rmem_max")
        self.assertNotIn("overflow", host.status()["dropped"])
        for was, now in zip(before, missed()):
            self.assertLess(now - was, 5)

    def test_every_client_is_listed_and_no_series_is_added(self):
        host = self.serve("allow 127.1.0.0/16")
        self.wait_state(host, "synchronised")

        def play(count):
            result = self.local.run(LOAD, "12123", str(count), "3",
                                    self.keyfile, check=True)
            self.assertEqual(json.loads(result.stdout)["served"], count)
            return re.findall(r"(?m)^(ctpd_clients_\S+) (\S+)",
                              host.ctpc("metrics").stdout)

        few, many = dict(play(2)), dict(play(700))
        self.assertEqual(few.keys(), many.keys())
        self.assertEqual(few["ctpd_clients_served"], "2")
        self.assertEqual({each["key"] for each in host.query("clients")},
                         set(range(1000, 1700)))


class Keygen(Clients):
    def test_it_says_why_it_derives_no_key(self):
        with self.keyfile.open("a") as file:
            file.write("revoke 5\n")
        plain = self.write_keys("plain", self.keygen())
        for words, status, message in (
                (["1", "--from", self.keyfile], 1, "key 1 of its own"),
                (["5", "--from", self.keyfile], 1, "revoked"),
                (["6", "--from", plain], 1, "ctpc keygen master"),
                (["6", "--from", self.folder / "absent"], 1, "No such file"),
                (["--from", self.keyfile], 64, "client's ID")):
            result = self.local.run(CTPC, "keygen", *words)
            self.assertEqual((result.returncode, result.stdout), (status, ""))
            self.assertIn(message, result.stderr)
        self.assertNotEqual(self.keygen("master"), self.keygen("master"))

    def test_a_master_key_alone_serves_clients_but_no_peer(self):
        keys = f"keyfile {self.write_keys('master', self.keygen('master'))}"
        self.local.run(CTPD, "--check", keys, "allow all", check=True)
        self.assertIn("only a master key", self.local.run(
            CTPD, "--check", keys, "peer ::1").stderr)
