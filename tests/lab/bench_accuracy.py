"""System clock error with ctpd, and with chrony's best of several settings."""

import argparse
import json
import math
import subprocess
import sys
from pathlib import Path
from typing import List, Tuple

import plot
import programs
from experiment import Experiment
from figures import (Figures, figures_of, judge, print_table, quantile,
                     ranges_of, rms)
from fleet_chrony import ChronyFleet, Tuning
from fleet_ctpd import CtpdFleet
from world import SCENARIOS, World

# The most that ctpd's RMS error may be, as a share of chrony's.
TARGETS = {"two": 0.6, "line": 0.6, "mesh": 0.4}
SIMULATED_SEEDS = range(1, 21)
FILTERS = ["maxdelayquant 0.1", "maxdelayquant 0.2", "maxdelaydevratio 1",
           "maxdelaydevratio 2", "maxdelaydevratio 2 minsamples 64"]


def tunings(world: World) -> List[Tuning]:
    hops = world.hops()
    sideways = any(hops[host] == hops[other] for host in world.clients()
                   for other in world.neighbours(host))
    return [Tuning(server, each) for each in sorted({False, sideways})
            for server in FILTERS]


def micros(seconds: float) -> str:
    return f"{seconds * 1e6:.2f}"


class Network:
    """One scenario, with a fleet for each seed and each way to set it up."""

    def __init__(self, experiment: Experiment, scenario: Path,
                 arguments: argparse.Namespace) -> None:
        self.scenario = scenario
        layout = World(experiment.folder / f"{scenario.stem}.world", scenario)
        self.size = layout.count()
        self.measured = layout.measured()
        if len(layout.hops()) < self.size or not layout.clients():
            raise ValueError(f"{scenario}: every node needs a path to a "
                             "receiver, and one must have none of its own")
        self.copies = math.ceil(arguments.hosts / self.size)
        seeds = range(arguments.seed, arguments.seed + self.copies)
        self.ctpd = [[experiment.add(CtpdFleet, scenario, refclock, seed=seed)
                      for seed in seeds]
                     for refclock in arguments.refclock or [""]]
        self.chrony = [[experiment.add(ChronyFleet, scenario, each, seed=seed)
                        for seed in seeds] for each in tunings(layout)]

    def rivals(self) -> Tuple[Figures, Figures]:
        """ctpd as first set up, and whichever chrony turned out best."""
        return figures_of(self.ctpd[0]), min(map(figures_of, self.chrony),
                                             key=lambda each: each.rms)

    def simulated(self) -> float:
        return rms([json.loads(subprocess.check_output(
            [programs.CTPSIM, "run", self.scenario, "--json", "--seed",
             str(seed)]))["rms"] for seed in SIMULATED_SEEDS])

    def report(self) -> bool:
        """Returns whether the targets were met."""
        name = self.scenario.stem
        ctpd, chrony = self.rivals()
        kind = "measured delays" if self.measured else "made up"
        print_table(
            [f"{name} ({kind}), {self.copies} copies", "RMS, µs", "99%, µs",
             "settled after, s"],
            *([each.name, micros(each.rms), micros(each.p99),
               each.settled_after]
              for each in [*map(figures_of, self.ctpd),
                           *map(figures_of, self.chrony)]),
            ["ctpd / best chrony", f"{ctpd.rms / chrony.rms:.2f}",
             f"{ctpd.p99 / chrony.p99:.2f}", ""])
        readings = ranges_of(self.ctpd[0], settled=False)
        for fleets in self.ctpd:
            late = ranges_of(fleets, settled=True)
            half = quantile((r.latest - r.earliest for r in late), 0.5) / 2
            print(f"estimate of {fleets[0].name}: "
                  f"{micros(rms([each.best for each in late]))} µs RMS, "
                  f"median range ±{micros(half)} µs")
        print(f"estimate in ctpsim run: {micros(self.simulated())} µs RMS")
        met = judge(f"{name}, range violations in {len(readings)} readings",
                    sum(not each.holds() for each in readings), 0)
        if name in TARGETS:
            met &= judge(f"{name}, RMS ratio", ctpd.rms / chrony.rms,
                         TARGETS[name])
        print()
        return met


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "scenarios", nargs="*", type=Path, metavar="SCENARIO",
        default=[SCENARIOS / f"{name}.scenario" for name in TARGETS])
    parser.add_argument("--hosts", type=int, default=36, metavar="N",
                        help="copy each network, with the next seed, until it "
                        "has this many hosts in all (%(default)s)")
    parser.add_argument("--seed", type=int, default=1, metavar="N")
    parser.add_argument("--refclock", action="append",
                        metavar="'SHM|SOCK OPTION...'",
                        help="chronyd's line for ctpd, in place of the one "
                        "that ctpd --check prints; repeatable")
    parser.add_argument("--speed", type=float, default=1,
                        help="lab seconds per second, for a first look")
    parser.add_argument("--plot", type=Path, metavar="SVG")


def progress(second: int) -> None:
    if second % 60 == 0:
        print(f"{second} s", file=sys.stderr)


def run(arguments: argparse.Namespace) -> bool:
    with Experiment(arguments.keep) as experiment:
        networks = [Network(experiment, scenario, arguments)
                    for scenario in arguments.scenarios]
        experiment.run(arguments.speed, progress)
        met = [network.report() for network in networks]
        panels = {f"{each.scenario.stem}: {each.size} hosts":
                  (*each.rivals(), len(each.chrony)) for each in networks}
    if arguments.plot:
        plot.draw(arguments.plot, panels,
                  not all(each.measured for each in networks))
    return all(met)
