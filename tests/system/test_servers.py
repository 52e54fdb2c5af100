"""The `server` directive, with real NTP servers and with a scripted one."""

import select
import signal
import socket
import struct
import threading
import time

import harness
from programs import BUILD
from relay import HOST, udp_socket

SERVE = ("port 123", "allow all")


def ntp_stamp(seconds):
    return int((seconds + 2208988800) * 2**32) % 2**64


class Scripted:
    """An NTP server whose replies say what its attributes say."""

    def __init__(self, test, **attributes):
        self.leap, self.stratum, self.poll, self.refid = 0, 1, 0, b"GPS"
        self.offset, self.copies, self.origin = 0, 1, None
        self.handling = 0
        vars(self).update(attributes)
        self.requests = []
        self.socket = udp_socket()
        self.port = self.socket.getsockname()[1]
        self.line = f"server {HOST} port {self.port} interval 1"
        self.stop = threading.Event()
        thread = threading.Thread(target=self.serve)
        thread.start()
        for step in (self.socket.close, thread.join, self.stop.set):
            test.addCleanup(step)

    def serve(self):
        while not self.stop.is_set():
            if select.select([self.socket], [], [], 0.1)[0]:
                request, client = self.socket.recvfrom(2048)
                now = ntp_stamp(time.time() + self.offset)
                reply = struct.pack(
                    ">BBbbII4sQ8sQQ", self.leap << 6 | 0x24, self.stratum,
                    self.poll, -20, 0, 1, self.refid, now,
                    self.origin or request[40:], now - (self.handling << 32),
                    now)
                for _ in range(self.copies):
                    self.socket.sendto(reply, client)
                self.requests.append(request)


def servers_of(node):
    return [each for each in node.query("sources") or []
            if each["kind"] == "server"]


class ServerTest(harness.TestCase):
    def wait_causes(self, node, *causes):
        self.wait_for(lambda: tuple(each["cause"] for each in
                                    servers_of(node)) == causes, str(causes))


class RealServers(ServerTest):
    def assert_mesh_follows(self, server):
        """The server serves the system clock, so the true offset is 0."""
        nodes = [self.local.ctpd(
            f"listen {HOST} port {20000 + n}", f"shm {n}", f"name n{n}",
            f"peer {HOST} port {20001 - n} interval 0.25", self.keys(),
            *([] if n else [f"server {server} interval 1"])) for n in (0, 1)]
        self.wait_state(nodes, "synchronised")
        goal = nodes[1].status()["samples"] + 6
        self.wait_for(lambda: nodes[1].status()["samples"] >= goal, "samples")
        for node in nodes:
            status = node.status()
            self.assertLess(abs(status["offset"]), 200e-6)
            self.assertLessEqual(status["offset_min"], 0)
            self.assertGreaterEqual(status["offset_max"], 0)
        self.assertGreater(servers_of(nodes[0])[0]["traffic"]["stamped"], 0)

    def test_a_mesh_follows_chronyd(self):
        self.local.chronyd(*SERVE, "local stratum 1")
        self.assert_mesh_follows("::1")

    def test_a_mesh_follows_ntpd(self):
        self.local.ntpd("tos orphan 1 orphanwait 0")
        self.assert_mesh_follows(HOST)

    def test_an_unsynchronised_chronyd_is_ignored(self):
        self.local.chronyd(*SERVE)
        node = self.local.ctpd(f"server {HOST} interval 1")
        self.finds(node, "broken", "server", "unsynchronised", "choose")
        self.assertIsNone(node.status()["offset"])

    def test_a_chronyd_that_ctpd_feeds_does_not_keep_it_synchronised(self):
        gps = self.local.receiver("gps")
        self.local.chronyd(*SERVE, "refclock SHM 0 poll 0 filter 1 refid CTP")
        node = self.local.ctpd(f"receiver {gps.path} latency 0.09 0.11",
                               f"server {HOST} interval 1", "holdover 1")
        self.finds(node, "broken", "server", "loop", "outside the mesh")
        gps.stop()
        self.wait_state(node, "unsynchronised")
        self.assertEqual(servers_of(node)[0]["traffic"]["received"], 0)

    def test_a_chronyd_that_follows_this_host_is_refused(self):
        self.local.chronyd(*SERVE, "local stratum 1")
        lines = []
        families = [("v4", "a", "b")]
        if "#define HAVE_LIBMD" in (BUILD / "config.h").read_text():
            families.append(("v6", "a6", "b6"))
        for name, near, far in families:
            host = self.host(name)
            link = self.link(self.local, host)
            host.chronyd(*SERVE, f"server {getattr(link, near)} "
                         "minpoll -2 maxpoll -2")
            lines.append(f"server {getattr(link, far)} interval 1")
        self.wait_causes(self.local.ctpd(*lines), *["loop"] * len(lines))


class ScriptedServers(ServerTest):
    def test_requests_hide_the_clock_and_replies_must_match(self):
        good = Scripted(self, copies=2)
        forger = Scripted(self, origin=b"12345678", stratum=0, refid=b"DENY")
        node = self.local.ctpd(good.line, forger.line)
        self.wait_for(lambda: len(forger.requests) > 3, "requests")
        for request in good.requests:
            self.assertEqual(request[:40], b"\x23" + bytes(39))
        self.assertEqual(len({each[40:43] for each in good.requests[:3]}), 3)
        first, second = servers_of(node)
        self.assertGreaterEqual(first["dropped"]["unasked"], 2)
        self.assertLessEqual(first["accepted"], len(good.requests))
        self.assertEqual((second["cause"], second["accepted"]), ("unasked", 0))
        self.finds(node, "broken", "server", "unasked", "proxy")

    def test_kisses_are_obeyed(self):
        rate = Scripted(self, stratum=0, leap=3, refid=b"RATE", poll=9)
        deny = Scripted(self, stratum=0, leap=3, refid=b"DENY")
        clock = Scripted(self)
        node = self.local.ctpd(rate.line, deny.line, clock.line)
        self.wait_for(lambda: len(clock.requests) > 3, "three intervals")
        self.assertEqual((len(rate.requests), len(deny.requests)), (1, 1))
        self.wait_causes(node, "rate_limited", "denied", "")
        self.assertEqual(servers_of(node)[0]["traffic"]["interval"], 512)
        self.finds(node, "broken", "server", "rate_limited", "Raise")
        self.finds(node, "broken", "server", "denied", "SIGHUP")
        node.kill(signal.SIGHUP)
        self.wait_for(lambda: len(deny.requests) == 2, "another try")
        self.assertEqual(len(rate.requests), 1)

    def test_a_burst_brings_the_time_across_the_end_of_the_era(self):
        server = Scripted(self, offset=2085978496 - 3 - time.time())
        node = self.local.ctpd(server.line.replace("interval 1", ""))
        self.wait_for(lambda: len(server.requests) > 3, "the burst", 30)
        self.wait_state(node, "synchronised")
        self.assertAlmostEqual(node.status()["offset"], server.offset,
                               delta=0.1)
        self.assertNotIn("too_early", servers_of(node)[0]["dropped"])

    def test_after_a_jump_the_server_is_asked_at_once(self):
        gps, server = self.local.gps(offset=0), Scripted(self)
        node = self.local.ctpd(
            gps.line, server.line.replace("interval 1", "interval 1024"))
        self.wait_for(lambda: len(server.requests) == 6, "the burst")
        self.wait_state(node, "synchronised")
        server.offset = 100
        gps.order("offset 100")
        self.wait_offset(node, 100, 1)
        self.assertIn(len(server.requests), range(7, 13))

    def test_impossible_stamps_are_named(self):
        node = self.local.ctpd(Scripted(self, handling=5).line)
        self.finds(node, "broken", "server", "malformed", "impossible.*choose")
        self.assertIsNone(node.status()["offset"])

    def test_a_date_before_notbefore_is_refused(self):
        node = self.local.ctpd(Scripted(self, offset=1e9 - time.time()).line)
        self.finds(node, "broken", "server", "too_early", "notbefore")
        self.assertIsNone(node.status()["offset"])

    def test_loops_are_refused_until_the_server_has_another_source(self):
        peer = "198.18.0.1"
        self.local.ip(f"address add {peer}/32 dev lo")
        fed = Scripted(self, refid=b"SHM0")
        follower = Scripted(self, stratum=2, refid=socket.inet_aton(peer))
        node = self.local.ctpd(fed.line, follower.line, self.keys(),
                               f"peer {peer} port 20000")
        self.wait_causes(node, "loop", "loop")
        fed.refid = b"\x7f\x7f\x01\x01"
        goal = len(fed.requests) + 2
        self.wait_for(lambda: len(fed.requests) >= goal, "requests")
        self.assertIsNone(node.status()["offset"])
        fed.refid = b"GPS"
        self.wait_state(node, "synchronised")
        self.wait_causes(node, "", "loop")


class Roles(ServerTest):
    def test_trusted_servers_outvote_a_receiver_after_sighup(self):
        gps = self.local.gps(offset=3600).line
        servers = [Scripted(self).line for _ in range(3)]
        node = self.local.ctpd(gps, *servers)
        self.wait_state(node, "conflict")
        node.configure(gps, "name local", *(f"{s} trust" for s in servers))
        node.kill(signal.SIGHUP)
        self.wait_state(node, "synchronised")
        self.assertAlmostEqual(node.status()["offset"], 0, delta=0.1)
        self.assertEqual(node.sources()["gps"]["state"], "outvoted")

    def test_a_noselect_server_and_peer_are_measured_and_not_used(self):
        other = self.host("other")
        link = self.link(self.local, other)
        other.ctpd(other.gps(offset=100).line, self.peer(link.a), self.keys())
        server = Scripted(self, offset=100).line
        lines = [self.keys(), "name local", f"{self.peer(link.b)} noselect"]
        node = self.local.ctpd(*lines, f"{server} noselect")
        self.wait_causes(node, "noselect")
        self.wait_for(lambda: servers_of(node)[0]["accepted"] > 12
                      and node.peers()[0]["accepted"] > 40, "measurements")
        self.assertAlmostEqual(servers_of(node)[0]["offset"], 100, delta=0.1)
        self.assertEqual(node.peers()[0]["cause"], "noselect")
        self.assertIsNone(node.status()["offset"])
        node.configure(*lines, server)
        node.kill(signal.SIGHUP)
        self.wait_state(node, "synchronised")
