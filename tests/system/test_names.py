"""Host names, which a short-lived child looks up."""

import shutil
import signal
import socket
import threading

import harness
import namespaces


class Names(harness.TestCase):
    def setUp(self):
        super().setUp()
        self.hosts = self.replace("/etc/hosts", "")
        self.replace("/etc/resolv.conf", "nameserver 127.0.0.1\n"
                     "nameserver fe80::1%lo\n")
        self.other = self.host("other")
        self.cable = self.link(self.local, self.other)
        self.other.ctpd(self.other.gps().line, self.peer(self.cable.a),
                        self.keys())

    def replace(self, path, text):
        """In this test's own view of the files only."""
        copy = self.folder / path.rpartition("/")[2]
        copy.write_text(text)
        try:
            namespaces.mount(str(copy), path, flags=namespaces.MS_BIND)
        except FileNotFoundError:
            self.skipTest(f"there is no {path} to stand in for")
        self.addCleanup(namespaces.libc.umount, path.encode())
        return copy

    def name_server(self):
        server = socket.socket(type=socket.SOCK_DGRAM)
        self.addCleanup(server.close)
        server.bind(("127.0.0.1", 53))
        return server

    def answer(self, server):
        """Gives every name the other host's IPv4 address, and no other."""
        while True:
            query, client = server.recvfrom(512)
            records = int(query.endswith(b"\0\1\0\1"))
            header = query[:2] + bytes([0x81, 0x80, 0, 1, 0, records])
            record = (b"\xc0\x0c\0\1\0\1\0\0\0\x3c\0\4"
                      + socket.inet_aton(self.cable.b))
            server.sendto(header + bytes(4) + query[12:] + record * records,
                          client)

    def test_a_name_that_appears_later_is_found(self):
        node = self.local.ctpd(self.peer("far.test"), self.keys())
        self.wait_log(node, "cannot look up far.test")
        self.hosts.write_text(f"{self.cable.b6} far.test\n"
                              f"{self.cable.b} far.test\n")
        self.wait_state(node, "synchronised")
        self.assertEqual(list(node.children()), ["ctpd-engine"])

    def test_a_name_in_dns(self):
        threading.Thread(target=self.answer, args=[self.name_server()],
                         daemon=True).start()
        self.wait_state(self.local.ctpd(self.peer("far.test"), self.keys()),
                        "synchronised")

    def test_a_silent_name_server_holds_nothing_up(self):
        self.name_server()
        node = self.local.ctpd("server slow.test", self.peer(self.cable.b),
                               self.keys())
        resolver = self.wait_for(lambda: node.children().get("ctpd-resolver"),
                                 "the resolver")
        self.wait_for(lambda: harness.status_of(resolver)["Seccomp_filters"]
                      > harness.status_of(node.pid)["Seccomp_filters"],
                      "its own filter")
        self.assertEqual(int(harness.status_of(resolver)["CapPrm"], 16), 0)
        self.wait_state(node, "synchronised")
        self.assertEqual(node.stop(), 0)

    def test_a_pool_gives_as_many_servers_as_it_has_addresses(self):
        self.local.chronyd("port 123", "allow", "local stratum 1")
        self.hosts.write_text("".join(f"127.0.1.{n} pool.test\n"
                                      for n in (1, 2, 3)))
        node = self.local.ctpd("pool pool.test interval 1 maxsources 5")

        def used():
            sources = node.sources().values()
            return (all(each["state"] == "used" for each in sources)
                    and len({each["traffic"]["address"] for each in sources}))

        self.wait_for(lambda: used() == 3, "three servers")
        self.assertEqual(list(node.sources()),
                         [f"pool.test#{n}" for n in (1, 2, 3)])
        self.hosts.write_text("".join(f"127.0.1.{n} pool.test\n"
                                      for n in range(9, 0, -1)))
        node.kill(signal.SIGHUP)
        self.wait_for(lambda: used() == 5, "five servers")
        self.wait_state(node, "synchronised")

    def test_a_receiver_by_name(self):
        self.hosts.write_text("::1 gps.test\n127.0.0.1 gps.test\n")
        node = self.local.ctpd("receiver tcp://gps.test:4000")
        self.wait_log(node, "refused")
        self.local.start(harness.programs.CTPSIM, "receiver",
                         "tcp://127.0.0.1:4000")
        self.wait_state(node, "synchronised")


class Reload(harness.TestCase):
    def test_a_name_is_found_in_a_file_that_replaced_the_old_one(self):
        etc = self.folder / "etc"
        etc.mkdir()
        for name in ("passwd", "group", "nsswitch.conf"):
            shutil.copy(f"/etc/{name}", etc)
        for name in ("hosts", "resolv.conf"):
            (etc / name).touch()
        other = self.host("other")
        link = self.link(self.local, other)
        other.ctpd(other.gps().line, self.peer(link.a), self.keys())
        node = self.local.ctpd(self.keys(), wrapper=[
            "unshare", "--mount", "sh", "-c",
            f'mount --bind {etc} /etc && exec "$@"', "sh"])
        self.wait_for(node.state, "an answer")

        (etc / "hosts.new").write_text(f"{link.b} far.test\n")
        (etc / "hosts.new").replace(etc / "hosts")
        node.configure(self.peer("far.test"), self.keys(), "name local")
        node.kill(signal.SIGHUP)
        self.wait_state(node, "synchronised")
