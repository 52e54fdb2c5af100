"""contrib/demo, apart from its installing and building."""

import os
import re
import signal
from pathlib import Path

import harness
import programs


class Demo(harness.TestCase):
    def start_demo(self):
        programs.daemon("chronyd")
        # To tell its processes and its folder from those of other tests.
        self.mark = f"DEMO_UNDER_TEST={self.folder}"
        return self.local.start(
            "env", self.mark, f"CTP_BUILD={programs.BUILD}",
            programs.SOURCE / "contrib/demo", start_new_session=True)

    def command_lines(self):
        found = []
        for process in Path("/proc").glob("[0-9]*"):
            try:
                if self.mark.encode() in (process / "environ").read_bytes():
                    found.append((process / "cmdline").read_text())
            except OSError:
                pass
        return found

    def work_folder(self, demo):
        self.wait_log(demo, "receivers are running")
        return Path(re.search(r"/tmp/ctp-demo\.\w+",
                              "".join(self.command_lines()))[0])

    def test_chronyd_locks_and_the_callers_segments_are_untouched(self):
        segments = [self.local.segment(unit) for unit in range(3)]
        demo = self.start_demo()
        folder = self.work_folder(demo)
        self.assertEqual(demo.popen.wait(180), 0)
        self.assertRegex(demo.log(), r"(?m)^liar .*outvoted")
        self.assertRegex(demo.log(), r"(?m)^#\* CTP")
        slow = re.search(r"([\d.]+) seconds slow of NTP time", demo.log())
        self.assertAlmostEqual(float(slow[1]), 0.25, delta=0.05)
        self.assertEqual([each.memory.count for each in segments], [0] * 3)
        self.assertEqual(self.command_lines(), [])
        self.assertFalse(folder.exists())

    def test_an_interrupted_demo_cleans_up(self):
        demo = self.start_demo()
        folder = self.work_folder(demo)
        os.killpg(demo.pid, signal.SIGINT)
        self.assertNotEqual(demo.popen.wait(60), 0)
        self.wait_for(lambda: not self.command_lines(), "all to end")
        self.assertFalse(folder.exists())
