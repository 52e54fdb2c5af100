"""The dashboard and the alerts use only what `ctpc metrics` gives."""

import json
import re

import harness
from programs import SOURCE, daemon

MONITORING = SOURCE / "contrib/monitoring"


class Dashboard(harness.TestCase):
    def setUp(self):
        super().setUp()
        board = json.loads((MONITORING / "dashboard.json").read_text())
        self.queries = [target["expr"] for panel in board["panels"]
                        for target in panel["targets"]]

    def test_every_metric_and_label_exists(self):
        far = self.host("far")
        link = self.link(self.local, far)
        node = self.local.ctpd(self.local.gps().line, self.peer(link.b),
                               "allow 192.0.2.0/24", self.keys())
        self.wait_state([node, far.ctpd(self.peer(link.a), self.keys())],
                        "synchronised")
        text = node.ctpc("metrics").stdout
        used = " ".join(self.queries) + (MONITORING / "alerts.yml").read_text()
        names = set(re.findall(r"\bctpd_\w+", used))
        self.assertGreater(len(names), 20)
        self.assertEqual(names - set(re.findall(r"# TYPE (\w+)", text)), set())
        for name, labels in re.findall(r"(ctpd_\w+){(.*?)}",
                                       " ".join(self.queries)):
            for label in re.findall(r'\w+="\w+"', labels):
                self.assertRegex(text, rf"(?m)^{name}{{.*{label}")

    def test_every_query_is_valid(self):
        rules = self.folder / "rules.json"
        rules.write_text(json.dumps({"groups": [{"name": "board", "rules": [
            {"record": f"query{number}", "expr": query}
            for number, query in enumerate(self.queries)]}]}))
        result = self.local.run(daemon("promtool"), "check", "rules", rules)
        self.assertEqual(result.returncode, 0, result.stdout + result.stderr)
