"""ctpd and chrony with virtual NIC clocks, on recorded delays."""

import argparse
import random
import re
import statistics
from pathlib import Path
from typing import List, Sequence

from experiment import Experiment
from figures import figures_of, judge, print_table, ranges_of, rms
from fleet import Fleet
from fleet_chrony import Tuning
from fleet_nic import ChronyNicFleet, CtpdNicFleet
from world import SCENARIOS

# The most that ctpd's error may be, as a share of chrony's.
TARGETS = {"two": 0.8, "mesh": 0.5}
TUNINGS = [Tuning("", refclock="poll 0 filter 1"),
           Tuning("minsamples 64", refclock="poll 0 filter 1 minsamples 16"),
           Tuning("maxdelayquant 0.2", refclock="poll 0 filter 1"),
           Tuning("maxdelaydevratio 2 minsamples 64", refclock="poll 1"),
           Tuning("filter 8", refclock="poll 0 filter 1")]
SIDEWAYS = Tuning("minsamples 64", True, "poll 0 filter 1 minsamples 16")


def scenario_text(shape: str, trace: Path, seconds: int) -> str:
    """The hosts and links of a made-up network, with the trace's delays."""
    starts = random.Random(1)
    rows = len(trace.read_text().splitlines())
    lines = [f"duration {seconds}", f"settle {seconds // 2}"]
    for line in (SCENARIOS / f"{shape}.scenario").read_text().splitlines():
        if line.startswith("node"):
            lines.append(re.sub(r"receiver \S+", "receiver 1e-8", line))
        elif line.startswith("link"):
            lines.append(" ".join(line.split()[:3]) + f" trace {trace} "
                         f"from {starts.randrange(rows // 2) + 1}")
    return "\n".join(lines) + "\n"


def deviation(fleets: Sequence[Fleet]) -> float:
    """About each host's own mean, for traces whose asymmetry is unknown."""
    return rms([statistics.pstdev(fleet.errors[host][fleet.world.settle():])
                for fleet in fleets for host in fleet.world.clients()])


class Network:
    def __init__(self, experiment: Experiment, shape: str, trace: Path,
                 arguments: argparse.Namespace) -> None:
        self.shape = shape
        self.symmetric = trace not in (arguments.asymmetric or [])
        self.name = f"{shape}, {trace.stem}"
        scenario = experiment.folder / f"{shape}-{trace.stem}.scenario"
        scenario.write_text(
            scenario_text(shape, trace.resolve(), arguments.seconds))
        seeds = range(1, 1 + (arguments.copies if shape == "two" else 1))
        self.ctpd = [experiment.add(CtpdNicFleet, scenario, seed=seed)
                     for seed in seeds]
        self.chrony = [
            [experiment.add(ChronyNicFleet, scenario, each, seed=seed)
             for seed in seeds]
            for each in TUNINGS + [SIDEWAYS] * (shape == "mesh")]

    def report(self) -> bool:
        rivals: List[Sequence[Fleet]] = [self.ctpd, *self.chrony]
        errors = [figures_of(each).rms for each in rivals]
        deviations = list(map(deviation, rivals))
        ratio = errors[0] / min(errors[1:])
        spread_ratio = deviations[0] / min(deviations[1:])
        print_table(
            [self.name, "RMS, ns", "deviation, ns"],
            *([each[0].name, f"{error * 1e9:.0f}", f"{spread * 1e9:.0f}"]
              for each, error, spread in zip(rivals, errors, deviations)),
            ["ctpd / best chrony", f"{ratio:.2f}",
             f"{spread_ratio:.2f}"])
        late = ranges_of(self.ctpd, settled=True)
        half = statistics.median(r.latest - r.earliest for r in late) / 2
        print(f"ctpd's estimate: {rms([r.best for r in late]) * 1e9:.0f} ns "
              f"RMS, median error bound ±{half * 1e9:.0f} ns")
        met = judge(f"{self.name}, range violations",
                    sum(not each.holds()
                        for each in ranges_of(self.ctpd, settled=False)), 0)
        if self.symmetric:
            met &= judge(f"{self.name}, RMS ratio", ratio, TARGETS[self.shape])
        else:
            met &= judge(f"{self.name}, deviation ratio", spread_ratio,
                         TARGETS[self.shape])
        print()
        return met


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("traces", nargs="+", type=Path, metavar="TRACE",
                        help="delays between hardware timestamps")
    parser.add_argument("--asymmetric", action="append", type=Path,
                        metavar="TRACE", help="one of the traces whose ends "
                        "had two clocks: its deviation is judged, not its RMS")
    parser.add_argument("--shape", action="append", choices=TARGETS,
                        help="repeatable (both)")
    parser.add_argument("--seconds", type=int, default=240,
                        help="of which the first half is left out "
                        "(%(default)s)")
    parser.add_argument("--copies", type=int, default=3,
                        help="of the two hosts, with other seeds "
                        "(%(default)s)")


def run(arguments: argparse.Namespace) -> bool:
    with Experiment(arguments.keep) as experiment:
        networks = [Network(experiment, shape, trace, arguments)
                    for trace in arguments.traces
                    for shape in arguments.shape or TARGETS]
        experiment.run()
        met = [network.report() for network in networks]
    return all(met)
