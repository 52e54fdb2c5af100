"""The simulator's accuracy on delays that were recorded, not modelled."""

import statistics
import unittest
from pathlib import Path

from test_ctpsim import run

TRACES = Path(__file__).resolve().parents[1] / "lab/traces"
# Host 0 has the receiver. There are two loops, and host 4 is a leaf.
MESH = [(0, 1), (0, 2), (1, 2), (1, 3), (2, 3), (3, 4)]


def replay(trace, links):
    lines = ["duration 2000", "settle 600",
             "node h0 receiver 1e-8 skew 20e-6 wander 2e-9"]
    lines += [f"node h{host} offset 0.001 skew {-7 * host}e-6 wander 2e-9"
              for host in range(1, links[-1][1] + 1)]
    lines += [f"link h{a} h{b} trace {trace} from {1 + 97 * number}"
              for number, (a, b) in enumerate(links)]
    return run("-", stdin="\n".join(lines) + "\n")


def exchange_error(trace):
    """The median error of one exchange, which outliers do not inflate."""
    rows = [line.split() for line in trace.read_text().splitlines()]
    return statistics.median(abs(float(out) - float(back)) / 2
                             for _, out, back in rows)


class Measured(unittest.TestCase):
    def assert_sound(self, result):
        self.assertEqual(result["range_violations"], 0)
        self.assertEqual(result["unsynchronised"], 0)

    def test_a_mesh_on_warm_paths_is_within_a_quarter_microsecond(self):
        result = replay(TRACES / "bridge-warm.delay", MESH)
        self.assert_sound(result)
        self.assertLess(result["rms"], 0.25e-6)

    def test_a_cold_link_is_far_better_than_one_exchange(self):
        trace = TRACES / "bridge-cold.delay"
        result = replay(trace, MESH[:1])
        self.assert_sound(result)
        self.assertLess(result["rms"], exchange_error(trace) / 2)

    def test_shorter_delays_narrow_the_error_bound(self):
        cold, warm = (replay(TRACES / f"bridge-{word}.delay", MESH[:1])
                      for word in ("cold", "warm"))
        self.assertLess(warm["range_median"], cold["range_median"] - 5e-6)
