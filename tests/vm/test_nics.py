"""Hardware timestamps through the real ioctls and error queue.

The NICs are those of module/stampnic.c, in the namespaces "a" and "b". That
unmodified chronyd works on them shows that they behave as real drivers do.
"""

import json
import os
import re
import shutil
from pathlib import Path

import guest
from programs import CTPC, CTPD

IP = "/usr/bin/ip"
PARAMETERS = "/sys/module/stampnic/parameters"
ADDRESSES = {"a": "198.18.0.1", "b": "198.18.0.2"}
OTHER = {"a": "b", "b": "a"}


class Nics(guest.TestCase):
    diagnosis = ("for host in a b; do ctpc -r /run/$host -v peers; done; "
                 "tail -n 30 /tmp/*.log; dmesg | tail")

    def setUp(self):
        super().setUp()
        chrony = Path(os.environ["CTP_DAEMONS"], "root")
        libraries = ":".join(map(str, chrony.glob("**/x86_64-linux-gnu")))
        for program in (CTPD, CTPC, Path(shutil.which("ip")),
                        chrony / "usr/sbin/chronyd",
                        chrony / "usr/bin/chronyc"):
            self.guest.add_program(program, libraries)
        self.guest.add_module()
        self.guest.boot("utc")
        self.guest.append("/etc/passwd", "root:x:0:0::/:/bin/sh",
                          "ctpd:x:900:900::/:/bin/false")
        self.guest.run("mkdir -p /var/lib && ln -s /run /var/run && "
                       "insmod /stampnic.ko && umask 077 && "
                       "ctpc keygen >/etc/keys")
        for number, host in enumerate(ADDRESSES):
            self.guest.run(f"{IP} netns add {host} && "
                           f"{IP} link set stamp{number} netns {host}")

    def ip(self, host, *commands):
        self.guest.run(" && ".join(f"{IP} -n {host} {each}"
                                   for each in commands))

    def connect(self, host, device):
        self.ip(host, f"address add {ADDRESSES[host]}/24 dev {device}",
                f"link set {device} up")

    def start(self, host, name, program, *lines):
        self.guest.run(f"rm -f /etc/{name}.conf")
        self.guest.append(f"/etc/{name}.conf", *lines)
        self.guest.run(f"{IP} netns exec {host} {program} -f /etc/{name}.conf "
                       f">/tmp/{name}.log 2>&1 &")

    def start_ctpd(self, host, *lines):
        self.start(host, host, "ctpd", f"name {host}", "keyfile /etc/keys",
                   f"rundir /run/{host}", f"statedir /var/lib/{host}",
                   f"shm {list(ADDRESSES).index(host)}",
                   f"peer {ADDRESSES[OTHER[host]]} interval 0.25", *lines)

    def start_chronyd(self, host, *lines):
        self.guest.run(f"mkdir -m 700 /run/chrony-{host}")
        self.start(host, f"chrony-{host}", "chronyd -x -d -u root",
                   "cmdport 0", f"pidfile /run/chrony-{host}/pid",
                   f"bindcmdaddress /run/chrony-{host}/sock", *lines)

    def chronyc(self, host, command):
        return self.guest.attempt(
            f"chronyc -n -h /run/chrony-{host}/sock {command}")[1]

    def ctpc(self, host, command):
        return self.guest.ctpc(f"-r /run/{host} {command}")

    def link(self, host):
        return (self.ctpc(host, "peers") or [{"traffic": {}}])[0]

    def parameter(self, name):
        return self.guest.run(f"cat {PARAMETERS}/{name}").strip()

    def set_parameter(self, name, value):
        self.guest.run(f"echo {value} >{PARAMETERS}/{name}")

    def await_stamps(self, kind):
        def both():
            return all(self.link(host)["traffic"].get(way) == kind
                       for host in ADDRESSES
                       for way in ("stamps_out", "stamps_in"))

        self.await_guest(both, f"{kind} timestamps at both ends")

    def await_note(self, host, text):
        self.await_guest(
            lambda: text in (self.link(host)["traffic"].get("stamps_note")
                             or ""), f"the note '{text}'")
        self.assertIn(text, json.dumps(self.ctpc(host, "doctor")["findings"]))

    def assert_undisturbed(self):
        for host in ADDRESSES:
            self.assertNotIn("jumped", self.link(host)["dropped"])
            self.assertNotRegex(self.guest.run(f"cat /tmp/{host}.log"),
                                self.alarms)
        self.assertEqual(self.parameter("adjustments"), "0")

    def test_ctpd_and_chronyd_share_the_nics(self):
        self.connect("a", "stamp0")
        self.connect("b", "stamp1")
        self.start_ctpd("a", "hwtimestamp stamp0")
        self.start_ctpd("b", "hwtimestamp *")
        self.await_stamps("hardware")
        self.assertIn("hardware out, hardware in",
                      self.guest.run("ctpc -r /run/a peers"))
        # The NICs' clocks are 65 ppm apart, but the two nodes share a crystal.
        self.await_guest(lambda: abs(self.link("b").get("skew") or 1) < 1e-6,
                         "the NICs' own rates to cancel")
        statuses = self.guest.run(
            "for p in /proc/[0-9]*; do grep -q ^ctpd $p/comm && "
            "cat $p/status; done; true")
        for held in re.findall(r"^CapPrm:\t(\w+)", statuses, re.M):
            self.assertFalse(int(held, 16) >> 12 & 1, "CAP_NET_ADMIN")
        self.assertEqual(statuses.count("Seccomp:\t2"), 4)

        self.start_chronyd("a", "hwtimestamp stamp0", "allow",
                           "refclock PHC /dev/ptp0 poll 0")
        self.start_chronyd(
            "b", "hwtimestamp stamp1",
            f"server {ADDRESSES['a']} minpoll -2 maxpoll -2 xleave")
        self.await_guest(lambda: "#* PHC0" in self.chronyc("a", "sources"),
                         "chronyd to follow the PTP clock")
        self.await_guest(
            lambda: len(re.findall("timestamping : Hardware",
                                   self.chronyc("b", "ntpdata"))) == 2,
            "chronyd to use hardware timestamps")
        self.assertRegex(self.chronyc("a", "tracking"),
                         r"Frequency +: (39|40)\.\d+ ppm slow")
        self.await_stamps("hardware")

        self.set_parameter("no_hardware_tx", "1,0")
        self.await_stamps("software")
        self.await_note("a", "NIC gives no transmit timestamps")
        self.set_parameter("no_hardware_tx", "0,0")
        self.await_stamps("hardware")
        for step in ("0,3000", "-900000,3000"):
            self.set_parameter("step", step)
            goal = self.link("a")["accepted"] + 30
            self.await_guest(lambda: self.link("a")["accepted"] > goal,
                             "messages after a step of a NIC's clock")
            self.await_stamps("hardware")
        self.assert_undisturbed()

    def test_a_vlan_on_a_bond_whose_link_starts_down(self):
        self.guest.run("modprobe bonding max_bonds=0 && modprobe 8021q")
        self.ip("a", "link add bond0 type bond mode active-backup miimon 100",
                "link set stamp0 master bond0", "link set bond0 up",
                "link add link bond0 name lan type vlan id 7")
        self.ip("b", "link add link stamp1 name lan type vlan id 7")
        self.connect("a", "lan")
        for host in ADDRESSES:
            self.start_ctpd(host, "hwtimestamp lan")
        self.await_guest(lambda: self.ctpc("a", "status") and
                         self.ctpc("b", "status"), "both to start")
        for _ in range(2):
            self.ip("b", "link set stamp1 up", "link set lan up",
                    f"address replace {ADDRESSES['b']}/24 dev lan")
            self.await_stamps("hardware")
            self.ip("b", "link set stamp1 down")
            self.await_guest(lambda: self.link("a")["state"] == "silent",
                             "the link to be missed")
        self.assert_undisturbed()

    def test_a_nic_that_cannot_be_used_is_named_and_left_alone(self):
        self.connect("a", "stamp0")
        self.connect("b", "stamp1")
        self.set_parameter("ptp_only", "0,1")
        for host in ADDRESSES:
            self.start_ctpd(host, "hwtimestamp *")
        self.await_note("b", "stamp1 timestamps only PTP packets")
        self.await_note("a", "the peer has no hardware timestamps")
        self.await_stamps("software")
        self.assertEqual(self.parameter("settings"), "1")
        self.set_parameter("no_software_tx", "1,0")
        self.await_note("a", "driver gives no transmit timestamps")
        self.assertEqual(self.link("a")["traffic"]["stamps_out"], "user")
        self.await_guest(
            lambda: self.link("b")["traffic"]["stamps_in"] == "user",
            "the peer to say so too")
        self.assert_undisturbed()
