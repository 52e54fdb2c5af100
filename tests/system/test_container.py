"""contrib/examples/container, in namespaces like those of `docker run`."""

import os
import re
import shlex
import shutil
import signal
from pathlib import Path

import harness
import namespaces
import programs

RECIPE = programs.SOURCE / "contrib/examples/container"
SHARED = "/run/ctpd-sock"

# $1 is the image, $2 the receiver and $3 the user.
ENTER = f"""
mount --bind "$1" "$1" && cd "$1"
for each in bin lib lib64 sbin usr; do
    [ ! -e /$each ] || {{ mkdir $each && mount --bind -o ro /$each $each; }}
done
mkdir -p dev proc run/ctpd var/lib/ctpd .{SHARED}
touch dev/gps dev/null dev/urandom
mount --bind "$2" dev/gps
mount --bind /dev/null dev/null
mount --bind /dev/urandom dev/urandom
mount -t proc proc proc
mount -t tmpfs -o uid=$3 tmpfs run/ctpd
mount -t tmpfs -o uid=$3 tmpfs var/lib/ctpd
mount --bind -o ro {SHARED} .{SHARED}
mount -o remount,bind,ro .
exec chroot . setpriv --reuid=$3 --regid=$3 --clear-groups \\
    --bounding-set=-all --no-new-privs /app/ctpd
"""


class Container(harness.TestCase):
    def setting(self, name, pattern):
        return re.search(f"(?m)^{pattern}", (RECIPE / name).read_text())[1]

    def unit_step(self, name):
        return self.local.run(*shlex.split(
            self.setting("chrony-override.conf", rf"{name}=\+(.*)")))

    def execute(self, command):
        """As `docker exec` does."""
        children = Path(f"/proc/{self.box.pid}/task/{self.box.pid}/children")
        return self.local.run(
            "nsenter", "-t", self.wait_for(children.read_text, "ctpd").strip(),
            "-m", "-i", "-n", "-p", "-r", "-w", "-S", self.user, "-G",
            self.user, "/bin/sh", "-c", f"PATH=/app:$PATH; {command}")

    def wait_health(self, word, check):
        self.wait_for(lambda: self.execute("ctpc health").stdout
                      .startswith(word), word)
        self.assertEqual(self.execute(self.setting(
            "Containerfile", "HEALTHCHECK .* CMD (.*)")).returncode, check)

    def test_it_feeds_the_hosts_chronyd_across_a_restart(self):
        if not namespaces.has_other_users() or programs.sanitized():
            self.skipTest("needs root, and a build without sanitizers")
        self.user = self.setting("Containerfile", r"USER (\d+)")
        image = self.folder / "image"
        (image / "etc/ctpd").mkdir(parents=True)
        (image / "app").mkdir()
        shutil.copy(RECIPE / "ctpd.conf", image / "etc/ctpd")
        for program in (programs.CTPD, programs.CTPC):
            shutil.copy(program, image / "app")
        gps = self.local.gps(offset=0)
        os.chown(gps.path, int(self.user), -1)
        self.unit_step("ExecStartPre")
        self.box = self.local.start(
            "unshare", "--mount", "--ipc", "--net", "--pid", "--fork",
            "--kill-child", "sh", "-ec", ENTER, "sh", image,
            gps.path.resolve(), self.user)
        self.addCleanup(self.box.stop, signal.SIGKILL)
        self.wait_log(self.box, "synchronised")
        self.assertIn("Read-only", self.execute("touch /etc/x").stderr)
        self.wait_health("no time", 1)

        chronyd = self.local.chronyd(
            *self.execute("ctpd --print chrony").stdout.splitlines())
        for _ in range(2):
            self.wait_for(lambda: "CTPF" in chronyd.chronyc("sources"),
                          "chronyd")
            self.unit_step("ExecStartPost").check_returncode()
            self.wait_for(lambda: chronyd.selected() == "CTP", "selection")
            self.wait_health("good", 0)
            chronyd.stop()
            self.wait_health("no time", 1)
            chronyd.start()
        self.assertNotRegex(self.box.log(), harness.ALARMS)
