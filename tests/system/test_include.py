"""The `include` directive, at `--check` and at SIGHUP."""

import signal

import harness
from programs import CTPD


class Files(harness.TestCase):
    def write(self, name, *lines):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("\n".join([*lines, ""]))
        return path


class Check(Files):
    def check(self, *lines):
        return self.local.run(CTPD, "--check", "-f",
                              self.write("a[1]/ctpd.conf", *lines), cwd="/")

    def assert_refused(self, result, place, message):
        self.assertEqual(result.returncode, 78, result.stderr)
        self.assertTrue(result.stderr.startswith(f"{self.folder}/{place}: "),
                        result.stderr)
        self.assertIn(message, result.stderr)

    def test_matches_are_read_in_byte_order_beside_the_including_file(self):
        for name, unit in (("b", 4), ("B", 3), ("10", 2)):
            self.write(f"a[1]/conf.d/{name}.conf", f"shm {unit}")
        self.write("a[1]/conf.d/b.conf.dpkg-old", "nonsense")
        self.write("a[1]/conf.d/.#b.conf", "nonsense")
        result = self.check("include conf.d/*.conf", "shm 5",
                            "include absent/*.conf")
        self.assertEqual(result.returncode, 0, result.stderr)
        self.assertRegex(result.stdout, "(?s)SHM 2.*SHM 3.*SHM 4.*SHM 5")

    def test_errors_and_warnings_name_the_included_file_and_line(self):
        self.write("a[1]/one", "# nested", "include ../two")
        self.write("two", "", "", "maxeror 1")
        self.assert_refused(self.check("include one"), "a[1]/../two:3",
                            'did you mean "maxerror"')
        two = self.write("two", "holdover 1", 'name "a')
        self.assert_refused(self.check(f"include {two}"), "two:2", "quote")
        self.write("two", "holdover 1", "peer ::1", "server ::1 interval 1024")
        self.assert_refused(self.check(f"include {two}", "holdover 2"),
                            "a[1]/ctpd.conf:2", f"first on line 1 of {two}")
        self.assert_refused(self.check(f"include {two}", "listen 127.0.0.1"),
                            "two:2", "cannot be reached")
        self.assertIn(f"{two}:3: interval 1024 is too long", self.check(
            f"include {two}", "maxerror 0.001", self.keys()).stderr)
        self.write("two", "peer ::1 key 7")
        self.assert_refused(self.check(f"include {two}", self.keys()), "two:1",
                            "key 7 is not in")

    def test_loops_are_refused(self):
        self.assert_refused(self.check("include *.conf"), "a[1]/ctpd.conf:1",
                            "include loop")
        self.write("a[1]/one", "include two")
        self.write("a[1]/two", "", "include alias")
        (self.folder / "a[1]/alias").symlink_to("one")
        self.assert_refused(self.check("include one"), "a[1]/two:2",
                            "include loop")

    def test_what_is_not_a_file_is_refused(self):
        for path, message in (("absent", "No such file"), (".", "/*.conf"),
                              ("/dev/zero", "not a plain file")):
            self.assert_refused(self.check("", f"include {path}"),
                                "a[1]/ctpd.conf:2", message)

    def test_the_limits_are_stated(self):
        for n in range(12):
            self.write(f"a[1]/{n}", f"include {n + 1}")
        self.assert_refused(self.check("include 0"), "a[1]/8:1", "limit of 10")
        for n in range(400):
            self.write(f"a[1]/many/{n}.conf")
        self.assert_refused(self.check("include many/*"), "a[1]/ctpd.conf:1",
                            "limit of 8192 bytes")


class Reload(Files):
    def test_sighup_finds_new_files_outside_the_configuration_s_folder(self):
        folder = self.folder / "d"
        folder.mkdir()
        node = self.local.ctpd(f"include {folder}/*.conf", self.keys())
        self.wait_for(node.state, "an answer")
        # Enough for the C library to sort them in another way.
        for n in range(150):
            self.write(f"d/{n}.conf")
        self.write("d/peer.conf", "peer 127.0.0.1 port 20000")
        node.kill(signal.SIGHUP)
        self.wait_for(node.peers, "the new peer")

        bad = self.write("d/bad.conf", "", "peer")
        node.kill(signal.SIGHUP)
        self.wait_log(node, f"(?s){bad}:2: peer needs.*nothing was reloaded")
        self.assertEqual(len(node.peers()), 1)

        bad.unlink()
        (folder / "peer.conf").unlink()
        node.kill(signal.SIGHUP)
        self.wait_for(lambda: node.state() and not node.peers(), "no peer")

    def test_a_folder_that_the_sandbox_hides_is_not_taken_for_empty(self):
        node = self.local.ctpd("server 127.0.0.1")
        self.wait_for(node.state, "an answer")
        if "no Landlock" in node.log():
            self.skipTest("needs Landlock")
        self.write("late/a.conf", "server ::1")
        node.configure(f"include {self.folder}/late/*.conf", "name local")
        node.kill(signal.SIGHUP)
        self.wait_log(node, "(?s)cannot list the files.*nothing was reloaded")
        self.assertEqual(list(node.sources()), ["127.0.0.1"])
