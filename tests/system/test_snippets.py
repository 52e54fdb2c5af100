"""The manual: its links and references, and its steps, followed as written.

A code block's label says what it is. test_config.py gives every `ctpd.conf`
block to `ctpd --check`.
"""

import contextlib
import functools
import os
import re
import shutil
import signal
import subprocess
import textwrap
import time
import unittest

import harness
import site_parts
from programs import CTPC, CTPD, CTPSIM, SOURCE, daemon

WORD_LIMIT = 25000
DOCS = SOURCE / "docs"
GUIDES = [SOURCE / "README.md", *sorted(DOCS.glob("*.md"))]
MAN_PAGES = sorted(DOCS.glob("*.[0-9]"))
FENCE = re.compile(r"^ *```(\S*)\n(.*?)^ *```\n", re.M | re.S)
BUILT = {"tests/unit/unit", "tests/lines/lines"}
OTHERS_PAGES = {"chronyc.1", "chrony.conf.5", "chronyd.8", "ntpd.8", "open.2",
                "mmap.2", "clock_gettime.2", "malloc.3"}


def prose(page):
    return FENCE.sub("", page.read_text())


def blocks(page):
    """(label, text) of each code block."""
    return [(label, textwrap.dedent(text))
            for label, text in FENCE.findall(page.read_text())]


def anchors(page):
    return {re.sub(r"[^\w -]", "", title).lower().replace(" ", "-")
            for title in re.findall(r"(?m)^#+ (.*)", prose(page))}


def keywords(name):
    """The words that a man page marks as directives, options or commands."""
    lines = re.findall(r"(?m)^\..*\b(?:Ic|Cm|Fl)\b.*",
                       (DOCS / name).read_text())
    return {word.lstrip("-") for line in lines for word in line.split()}


def output(*command):
    return subprocess.check_output(command, text=True, timeout=60)


class Pages(unittest.TestCase):
    def test_the_word_limit(self):
        self.assertLess(sum(len(page.read_text().split())
                            for page in GUIDES + MAN_PAGES), WORD_LIMIT)

    def test_links_resolve_and_the_readme_reaches_every_page(self):
        reached = {GUIDES[0]}
        for page in GUIDES:
            for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)",
                                           prose(page)):
                with self.subTest(f"{page.name}: {path}#{anchor}"):
                    target = (page.parent / path).resolve() if path else page
                    self.assertTrue(target.is_file())
                    if anchor:
                        self.assertIn(anchor, anchors(target))
                    if page == GUIDES[0]:
                        reached.add(target)
        self.assertEqual(set(GUIDES) - reached, set())

    def test_references_resolve(self):
        known = OTHERS_PAGES | {page.name for page in GUIDES + MAN_PAGES}
        for page in GUIDES + MAN_PAGES:
            text = page.read_text()
            found = (re.findall(r"\b([a-z_.]+)\(([1-8])\)", text)
                     + re.findall(r"(?m)^\.Xr (\S+) (\d)", text)
                     + re.findall(r"(?m)^\.Pa (\S+)\.(md)\b", text))
            with self.subTest(page.name):
                self.assertEqual({".".join(each) for each in found} - known,
                                 set())
                for path in re.findall(r"(?<![\w/])(?:contrib|sandbox|proto|"
                                       r"tests)/[\w./-]*\w", text):
                    self.assertTrue(path in BUILT or (SOURCE / path).exists(),
                                    path)

    def test_every_page_is_installed(self):
        self.assertEqual(
            set(re.findall(r"docs/(\S+)", (DOCS / "Makefile.inc").read_text()))
            | {"Makefile.inc"}, {each.name for each in DOCS.iterdir()})

    def test_every_block_is_labelled_and_shell_blocks_parse(self):
        for page in GUIDES:
            with self.subTest(page.name):
                self.assertNotRegex(prose(page), r"\n\n {4,}\S")
                for label, text in blocks(page):
                    self.assertIn(label, ("sh", "text", "ctpd.conf",
                                          "chrony.conf"))
                    if label == "sh":
                        output("sh", "-nc", text)

    def test_every_directive_and_option_is_in_the_man_page(self):
        code = "".join(path.read_text()
                       for path in (SOURCE / "plugin/config").glob("*.c"))
        tables = re.findall(
            r"(?:char \*const \w+\[.*\]|\.options) = \{([^}]*)", code)
        words = set(re.findall(r'"([a-z]+)"', "".join(tables)))
        self.assertLess({"receiver", "baud", "warmup", "perm"}, words)
        self.assertEqual(words - keywords("ctpd.conf.5"), set())

    def test_every_scenario_word_is_in_the_man_page(self):
        code = (SOURCE / "tools/ctpsim/run/scenario.c").read_text()
        words = set(re.findall(r'(?:is\(key, |\] = \{ )"(\w+)"', code))
        self.assertLess({"link", "skew", "mangle"}, words)
        self.assertEqual(words - keywords("ctpsim.1"), set())

    def test_every_command_and_flag_is_in_its_man_page(self):
        for page, *command in (
                ("ctpd.8", CTPD), ("ctpc.1", CTPC), ("ctpsim.1", CTPSIM),
                *(("ctpsim.1", CTPSIM, each)
                  for each in ("run", "campaign", "paper", "receiver"))):
            text = output(*command, "--help")
            words = set(re.findall(r"--([a-z-]+)", text))
            if len(command) == 1 and page != "ctpd.8":
                words |= set(re.findall(r"(?m)^  ([a-z]+) ", text))
            with self.subTest(command):
                self.assertTrue(words)
                self.assertEqual(words - keywords(page), set())

    def test_commands_in_the_text_exist(self):
        for page in GUIDES:
            for program, word in re.findall(
                    r"`(ctpc|ctpsim|ctpd(?= --)) (?:--)?([a-z]+)",
                    prose(page)):
                name = "ctpd.8" if program == "ctpd" else f"{program}.1"
                self.assertIn(word, keywords(name), page.name)

    def test_the_examples_follow_the_advice(self):
        advice = output(CTPD, "--check", "receiver /dev/ttyS0")
        for name in ("chrony.conf", "ntp.conf"):
            line, = site_parts.settings(SOURCE / "contrib/examples" / name,
                                        "#")
            self.assertIn(f"{line}\n", advice)


class Machine:
    """A host with the package freshly installed, in its own /etc and /run.

    This class stands in for systemctl. /dev/ttyS0 stands for a simulated
    receiver with PPS, and the daemons cannot set the clock.
    """

    UNITS = {"ctpd": ["ctpd"],
             "chrony": ["chronyd", "-x", "-d", "-u", "root"],
             "ntpsec": ["ntpd", "-n", "-c", "/etc/ntpsec/ntp.conf"]}
    ENTER = ('mount --bind "$0/etc" /etc && mount --bind "$0/run" /run && '
             'exec "$@"')

    def __init__(self, test, name, address):
        self.test, self.host = test, test.host(name)
        self.root = test.folder / name
        self.running = {}
        self.functions = ""
        for folder in ("etc/ctpd/conf.d", "etc/chrony/conf.d", "etc/ntpsec",
                       "etc/ntpd-rs", "run", "log"):
            (self.root / folder).mkdir(parents=True)
        for each in ("passwd", "group", "services", "protocols", "ld.so.cache",
                     "alternatives"):
            subprocess.run(["cp", "-r", f"/etc/{each}", self.root / "etc"])
        shutil.copy(SOURCE / "contrib/examples/ctpd.conf", self.config)
        self.append("etc/ctpd/conf.d/host.conf", f"name {name}",
                    f"statedir {self.root}/state")
        self.append("etc/hosts", "127.0.0.1 localhost", *(
            f"{number} {each}.example.net"
            for each, number in test.ADDRESSES.items()))
        self.append("etc/chrony/chrony.conf", *site_parts.stock("chronyd"),
                    "confdir /etc/chrony/conf.d")
        self.append("etc/ntpsec/ntp.conf", *site_parts.stock("ntpd"),
                    "disable ntp", "disable kernel")
        test.local.ip(f"link add {name} master lan up type veth "
                      f"peer name eth0 netns {self.host.net_path}")
        self.host.ip(f"address add {address}/24 dev eth0")
        self.host.ip("link set eth0 up")

    @property
    def config(self):
        return self.root / "etc/ctpd/ctpd.conf"

    @property
    def keys(self):
        return self.root / "etc/ctpd/keys"

    @functools.cached_property
    def receiver(self):
        cleanup = contextlib.ExitStack()
        self.test.addCleanup(cleanup.close)
        port = self.root / "ttyS0"
        port.symlink_to(self.host.receiver(f"{self.host.name}-gps").path)
        return f"receiver {port} pps {site_parts.terminal(cleanup)}"

    def localise(self, text):
        if "receiver /dev/ttyS0" in text:
            text = text.replace("receiver /dev/ttyS0", self.receiver)
        return (text.replace("/var/log/ctpd", f"{self.root}/log")
                .replace("/usr/share/ctpd", f"{SOURCE}/contrib"))

    def append(self, path, *lines):
        with (self.root / path).open("a") as file:
            print(*lines, sep="\n", file=file)

    def configure(self, text):
        self.append(self.config, self.localise(text))

    def inside(self, *command):
        return ["unshare", "-m", "sh", "-c", self.ENTER, self.root, *command]

    def systemctl(self, verb, *units):
        for unit in units:
            if verb == "reload":
                self.running[unit].kill(signal.SIGHUP)
                continue
            self.test.assertEqual(verb, "restart")
            if unit in self.running:
                self.running[unit].stop()
            self.running[unit] = self.host.start(
                *self.inside(*self.UNITS[unit]), env=(
                    self.test.cable.environment(self.test.environment)
                    if unit == "ctpd" else self.test.environment))

    def attempt(self, script):
        return self.host.run(
            *self.inside("sh", "-ec", self.localise(self.functions + script)),
            cwd=self.root, env=self.test.environment, timeout=200)

    def type(self, script):
        """Runs a block, and returns what its last commands print.

        A person takes a while to type the commands that follow a restart, and
        a test cannot, so those are repeated until they succeed.
        """
        first, *rest = re.split(r"(?m)^systemctl (.*)\n", script)
        done = self.attempt(first)
        self.test.assertEqual(done.returncode, 0, done.stdout + done.stderr)
        text = done.stdout
        for words, commands in zip(rest[::2], rest[1::2]):
            self.systemctl(*words.split())
            text = self.shows(commands, "")
        return text

    def shows(self, script, pattern):
        deadline = time.monotonic() + 120
        while True:
            done = self.attempt(script)
            if not done.returncode and re.search(pattern, done.stdout):
                return done.stdout
            self.test.assertLess(time.monotonic(), deadline,
                                 f"{script}: {done.stdout}{done.stderr}")
            time.sleep(1)


def shape(line):
    """A pattern for that line of output, whatever its measurements."""
    words = re.sub(r"[-+]?\d[\d.]*( ?[num]?s\b)?", "\0", line).split()
    return " +".join(map(re.escape, words)).replace(
        "\0", r" *[-+]?\d[\d.]*( ?[num]?s\b)?")


class Steps(harness.TestCase):
    ADDRESSES = {"alpha": "192.0.2.1", "beta": "192.0.2.2",
                 "gamma": "192.0.2.3", "web1": "192.0.2.17"}

    def setUp(self):
        super().setUp()
        folders = [each.parent
                   for each in (CTPD, CTPC, CTPSIM, daemon("chronyd"))]
        self.environment = {**os.environ, "PATH": ":".join(
            [*map(str, folders), os.environ["PATH"]])}
        self.cable = site_parts.Cable(self.folder)
        self.local.ip("link add lan up type bridge")

    def machines(self, *names):
        return [Machine(self, name, self.ADDRESSES[name]) for name in names]

    @staticmethod
    def page(name, label):
        return [text for each, text in blocks(DOCS / name) if each == label]

    def assert_shows(self, machine, command, block):
        machine.shows(command, "(?s)" + ".*".join(
            shape(line) for line in block.splitlines()))

    def test_the_readme(self):
        alpha, = self.machines("alpha")
        self.assertRegex(alpha.type(self.page("../README.md", "sh")[1]),
                         "Healthy.\n$")

    def test_one_receiver_and_its_logs(self):
        alpha, = self.machines("alpha")
        alpha.configure(self.page("receiver.md", "ctpd.conf")[0])
        alpha.configure(*self.page("monitoring.md", "ctpd.conf"))
        alpha.type(self.page("receiver.md", "sh")[0])
        self.assert_shows(alpha, "ctpc doctor",
                          self.page("receiver.md", "text")[0])
        if shutil.which("gnuplot"):
            alpha.type(self.page("monitoring.md", "sh")[1])
            self.assertIn("<svg", (alpha.root / "last-hour.svg").read_text())

    def test_one_receiver_without_pps(self):
        alpha, = self.machines("alpha")
        alpha.configure(f"receiver {alpha.host.receiver('ttyS0').path}")
        alpha.type(self.page("receiver.md", "sh")[0])
        self.assert_shows(alpha, "ctpc doctor",
                          self.page("receiver.md", "text")[1])

    def test_trying_it_reaches_no_daemon(self):
        alpha, = self.machines("alpha")
        self.assertRegex(alpha.type(self.page("receiver.md", "sh")[1]),
                         "gps +receiver +used")
        self.assertNotIn("0x4e54", alpha.type("ipcs -m"))

    def test_decoding(self):
        alpha, = self.machines("alpha")
        port = alpha.host.receiver("port").path
        script = self.page("receiver.md", "sh")[2]
        decoder = alpha.host.start(
            "sh", "-ec", script.replace("/dev/ttyS0", str(port))
            .replace("ctpc", "exec ctpc"), env=self.environment)
        self.wait_log(decoder, shape("2026-12-20T04:28:58Z valid"))

    def test_chrony(self):
        alpha, = self.machines("alpha")
        alpha.configure("receiver /dev/ttyS0")
        alpha.type(self.page("daemon.md", "sh")[0])
        self.assert_shows(alpha, "chronyc sources",
                          *self.page("daemon.md", "text"))
        self.assertEqual(self.page("daemon.md", "ctpd.conf")[0].splitlines(),
                         site_parts.packaged())
        self.assertIn(self.page("daemon.md", "chrony.conf")[0],
                      alpha.type("ctpd --print chrony"))
        for page in GUIDES:
            for text in self.page(page, "chrony.conf"):
                (alpha.root / "block").write_text(text)
                alpha.type("chronyd -p -f block")

    def test_ntpsec(self):
        alpha, = self.machines("alpha")
        alpha.configure("receiver /dev/ttyS0")
        alpha.type(self.page("daemon.md", "sh")[1])
        alpha.shows("ntpq -p", r"\*SHM\(1\) +\.CTPF\.")

    def test_ntpd_rs(self):
        """The lab gives what is printed here to the real ntpd-rs."""
        alpha, = self.machines("alpha")
        outputs = self.page("daemon.md", "ctpd.conf")[1]
        alpha.config.write_text(outputs)
        alpha.configure("receiver /dev/ttyS0")
        alpha.type(self.page("daemon.md", "sh")[2].partition("systemctl")[0])
        self.assertCountEqual(
            re.findall('path = "(.*)"', alpha.type("cat /etc/ntpd-rs/*.toml")),
            re.findall(r"sock (\S+)", outputs))

    def test_a_mesh_and_then_a_fleet(self):
        *hosts, web = self.machines("alpha", "beta", "gamma", "web1")
        alpha, beta, gamma = hosts
        make_key, start = self.page("mesh.md", "sh")
        first, second = self.page("mesh.md", "ctpd.conf")[:2]
        alpha.type(make_key)
        alpha.configure(first)
        beta.configure(second)
        gamma.configure(second.replace("gamma", "beta"))
        for host in (beta, gamma):
            shutil.copy(alpha.keys, host.keys)
        for host in hosts:
            host.type(start)
        self.assert_shows(beta, "ctpc peers", *self.page("mesh.md", "text"))
        gamma.shows("ctpc doctor", "selected CTPF")

        master, reload, derive, start, revoke = self.page("fleet.md", "sh")
        allow, peers = self.page("fleet.md", "ctpd.conf")
        alpha.type(master)
        for host in (beta, gamma):
            host.append(host.keys, alpha.keys.read_text().splitlines()[-1])
        for host in hosts:
            host.configure(allow)
            host.type(reload)
        beta.type(derive)
        (beta.root / "client.keys").rename(web.keys)
        web.configure(peers)
        web.type(start)
        web.shows("ctpc doctor", "(?s)3 of 3 heard.*selected CTPF")
        for host in hosts:
            self.assert_shows(host, "ctpc clients",
                              *self.page("fleet.md", "text"))
            host.type(revoke)
        web.shows("ctpc status", "State +(holdover|unsynchronised)")
        alpha.shows("ctpc clients", "revoked")

    def test_the_comparison(self):
        alpha, beta = self.machines("alpha", "beta")
        serve, beta.functions, *rounds, report = self.page("compare.md", "sh")
        alpha.type(self.page("mesh.md", "sh")[0])
        shutil.copy(alpha.keys, beta.keys)
        for host, text in zip((alpha, beta),
                              self.page("compare.md", "ctpd.conf")):
            host.configure(text)
        alpha.type(serve)
        for script, selected in zip(rounds, (r"#\* CTPF", r"\^\* alpha")):
            start, look = re.split(r"sleep \d+;", script)
            beta.type(start)
            beta.shows(look, rf"(?s){selected}.*\n\d\d+ s: mean -?[\d.]+ us, "
                       r"deviation [\d.]+ us")
        self.assertRegex(beta.type("ctpc sources"), "judge +receiver +invalid")
        beta.type(report)
        text = (beta.root / "report.txt").read_text()
        self.assertIn(",judge,", text)
        self.assertNotIn(beta.keys.read_text().split()[1], text)
