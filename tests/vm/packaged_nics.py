"""Hardware timestamps under ctpd's own unit, for test_install.py."""

from typing import Any

import guest

OTHER = ("ctpd 'name far' 'shm 9' 'peer 198.18.0.1 interval 0.25' "
         "'hwtimestamp stamp1' 'keyfile /etc/ctpd/nic-keys' "
         "'rundir /run/far' 'statedir /run/far-state'")


def assert_hardware_timestamps(test: guest.TestCase) -> None:
    """Needs guest.MODULE in /payload. Puts ctpd.conf back after."""
    machine = test.guest

    def traffic() -> Any:
        return (machine.ctpc("peers") or [{"traffic": {}}])[0]["traffic"]

    machine.run("insmod /payload/stampnic.ko && ip netns add far && "
                "ip link set stamp1 netns far")
    for ip, number in (("ip", 0), ("ip -n far", 1)):
        machine.run(f"{ip} address add 198.18.0.{number + 1}/24 dev "
                    f"stamp{number} && {ip} link set stamp{number} up")
    machine.run("cd /etc/ctpd && cp ctpd.conf /run/kept.conf && umask 077 && "
                "ctpc keygen >nic-keys && "
                "sed -i '/^\\(peer\\|listen\\) /d' ctpd.conf")
    machine.append("/etc/ctpd/ctpd.conf", "peer 198.18.0.2 interval 0.25",
                   "hwtimestamp *", "keyfile /etc/ctpd/nic-keys")
    machine.run("systemctl restart ctpd && "
                f"systemd-run -u far ip netns exec far {OTHER}")
    test.await_guest(lambda: traffic().get("stamps_out") == "hardware",
                     "hardware timestamps under the unit")
    machine.run("systemctl stop far && rm /etc/ctpd/nic-keys && "
                "cp /run/kept.conf /etc/ctpd/ctpd.conf")
