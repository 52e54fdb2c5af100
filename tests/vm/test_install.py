"""Each way to install ctpd does the main job, on a Debian with systemd."""

import os
import re
import subprocess
import tarfile

import guest
import packaged_nics
from programs import BUILD, SOURCE

USB = "/dev/serial/by-id/usb-QEMU_QEMU_USB_SERIAL_GPS1-if00-port0"
# Seconds that the guest's clock is set back by, for chronyd to mend.
ERROR = 3600


class Install(guest.TestCase):
    diagnosis = guest.TestCase.diagnosis + (
        "; ctpc doctor; journalctl -n 60 -u ctpd -u chrony; dmesg | tail")

    def build(self, command, **variables):
        environment = {name: value for name, value in os.environ.items()
                       if not name.startswith("MAKE")}
        done = subprocess.run(
            command, shell=True, cwd=self.folder, text=True,
            env={**environment, **variables}, stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT)
        self.assertEqual(done.returncode, 0, done.stdout[-6000:])

    def boot(self, *payload):
        self.uart = self.guest.add_uart(self.played("uart"))
        self.guest.add_usb(self.played("usb"))
        self.guest.add_disk(os.environ["CTP_IMAGE"], payload)
        self.guest.boot("utc")
        self.guest.run("dpkg -i /debs/chrony_*.deb && systemctl stop chrony")
        # So that the test is under the profile that users have.
        self.guest.run("grep 'chronyd (enforce)' "
                       "/sys/kernel/security/apparmor/profiles")

    def configure(self, device):
        self.guest.append(
            "/etc/ctpd/ctpd.conf",
            f"receiver {device} name gps accuracy {guest.TOLERANCE}")
        self.guest.run("ctpd --print chrony >/etc/chrony/conf.d/ctpd.conf")

    def start(self, first, second):
        """From a wrong clock and with no segment, as after a reboot."""
        self.guest.run("systemctl stop chrony ctpd && ipcrm --all=shm && "
                       f"date -s '{ERROR} seconds ago'")
        self.guest.run(f"systemctl start {first} && systemctl start {second}")

    def assert_unit_is_well(self):
        shown = self.guest.run("systemctl show ctpd")
        self.assertIn("\nActiveState=active\n", shown)
        self.assertIn("\nNRestarts=0\n", shown)
        self.assertNotRegex(self.guest.run("journalctl -u ctpd"),
                            f"{self.alarms}|Landlock")

    def watchdog_fed(self):
        return self.guest.run(
            "systemctl show -p WatchdogTimestampMonotonic ctpd")

    def assert_metrics_are_written(self):
        folder = "/var/lib/prometheus/node-exporter"
        self.guest.run(f"mkdir -p {folder} && "
                       "systemctl start ctpd-metrics.timer")
        take = f"cd {folder} && grep -x 'ctpd_up 1' ctpd.prom && rm ctpd.prom"
        for _ in range(2):
            self.await_guest(lambda: self.guest.attempt(f"({take})")[0] == 0,
                             "the timer to write the metrics")
        self.guest.run("systemctl stop ctpd-metrics.timer")

    def assert_a_peer_gets_the_time(self):
        """The unit must let ctpd read root's keys, resolve names and send."""
        self.guest.append("/etc/hosts", "127.0.0.2 other")
        self.guest.append("/etc/ctpd/ctpd.conf", "listen 127.0.0.1",
                          "peer other")
        self.guest.run("umask 077 && ctpc keygen >/etc/ctpd/keys && "
                       "systemctl restart ctpd")
        self.guest.run("systemd-run -u other ctpd 'name other' 'shm 2' "
                       "'listen 127.0.0.2' 'peer 127.0.0.1' "
                       "'rundir /run/other' 'statedir /run/other-state'")
        self.await_guest(
            lambda: self.guest.attempt("ctpc -r /run/other wait 1")[0] == 0,
            "a peer to get the time")
        self.assert_unit_is_well()
        self.guest.run("systemctl stop other && rm /etc/ctpd/keys")

    def assert_the_doctor_names_a_typo(self):
        self.guest.append("/etc/ctpd/conf.d/typo.conf", "pear other")
        self.guest.run("! systemctl restart ctpd")
        finding, = self.guest.ctpc("doctor")["findings"]
        self.assertIn('typo.conf:1: unknown directive "pear"',
                      finding["message"])
        self.guest.run("rm /etc/ctpd/conf.d/typo.conf")

    def test_package(self):
        self.build(f"{SOURCE}/contrib/build-deb .",
                   DEB_BUILD_OPTIONS="nocheck")
        self.build("lintian --fail-on error,warning --suppress-tags "
                   "initial-upload-closes-no-bugs *.changes")
        self.boot(guest.MODULE,
                  *(deb for deb in self.folder.glob("*.deb")
                    if "dbgsym" not in deb.name))
        self.guest.run("dpkg -i /payload/*.deb && systemctl is-enabled ctpd")
        self.guest.run("systemd-analyze verify --man=no ctpd.service")
        self.guest.run("systemd-analyze security --threshold=20 ctpd.service")
        self.guest.run("cd /usr/share/doc/ctpd && scenarios/make-mesh 2 && "
                       "grep -q Redistribution LICENSE")

        # The receiver is plugged in last, and its driver loaded only then.
        self.configure(USB)
        self.guest.append("/etc/ctpd/ctpd.conf", "logdir /var/log/ctpd")
        self.guest.run("modprobe -r ftdi_sio")
        self.start("ctpd", "chrony")
        fed = self.watchdog_fed()
        self.guest.plug()
        self.await_pulses("gps")
        self.await_right_clock()
        self.await_guest(lambda: self.watchdog_fed() != fed, "the watchdog")
        self.await_guest(lambda: self.guest.ctpc("doctor")["healthy"],
                         "a clean bill of health")
        self.assertIn("chronyd has selected CTP",
                      self.guest.run("ctpc doctor"))
        self.guest.run("ctpc health && ctpc bugreport | grep 'starts as node'")
        self.assertEqual(self.guest.run("stat -c %G /dev/pps0"), "dialout\n")
        self.guest.run("runuser -u nobody -- ctpc now")
        self.guest.run("systemctl reload ctpd && find /var/log/ctpd -size +0 "
                       "-type f | grep .")
        self.assert_metrics_are_written()
        self.assert_unit_is_well()
        self.assert_a_peer_gets_the_time()
        packaged_nics.assert_hardware_timestamps(self)
        self.assert_unit_is_well()
        self.assert_the_doctor_names_a_typo()

        self.guest.run("dpkg --purge ctpd libctp-dev libctp0")
        self.guest.run("! pidof ctpd && ! ls -d /etc/ctpd && "
                       "! ls -d /var/lib/ctpd")

    def installed_archive(self, name, build):
        """What `make install` puts in place."""
        self.build(f"make -s -C {build} install DESTDIR={self.folder / name}")
        path = self.folder / f"{name}.tar"
        with tarfile.open(path, "w") as archive:
            archive.add(self.folder / name / "usr/local", "local")
        return path

    def unpack(self, archive):
        self.guest.run(f"tar -C /usr --no-same-owner -xf /payload/{archive} "
                       "&& systemd-sysusers && systemctl daemon-reload")
        self.configure(self.uart)

    def test_clone_and_tarball(self):
        self.build(f"make -s -C {BUILD} distdir distdir=$PWD/release")
        self.build("cd release && ./configure -q CFLAGS=-O1 && "
                   "make -s -j ${CTP_CORES:-1}")
        self.boot(self.installed_archive("clone", BUILD),
                  self.installed_archive("tarball", "release"))

        with self.subTest("a clone, through SHM, with chronyd first"):
            self.unpack("clone.tar")
            self.start("chrony", "ctpd")
            self.await_pulses("gps")
            self.await_right_clock()
            self.assert_unit_is_well()
        self.guest.run("systemctl stop ctpd && "
                       "rm -r /usr/local/* /etc/ctpd /var/lib/ctpd")

        with self.subTest("the tarball, through SOCK, as --check advises"):
            self.unpack("tarball.tar")
            self.guest.append("/etc/ctpd/ctpd.conf",
                              "sock /run/chrony.ctpd.sock")
            advice = re.search("refclock SOCK .*",
                               self.guest.run("ctpd --check"))[0]
            self.guest.run(f"echo {advice} >/etc/chrony/conf.d/ctpd.conf")
            self.start("ctpd", "chrony")
            self.await_pulses("gps")
            self.await_right_clock()
            self.assert_unit_is_well()
