"""One host with recorded PPS errors: ctpd and chrony, and chrony alone."""

import argparse
import statistics
from pathlib import Path

from experiment import Experiment
from figures import print_table, rms
from fleet_chrony import ChronyFleet, Tuning
from fleet_ctpd import CtpdFleet

REFCLOCKS = ["poll 0 filter 1", "poll 0 filter 1 minsamples 64", "poll 2",
             "poll 2 minsamples 32", "poll 3", "poll 4",
             "poll 4 minsamples 16"]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("pulse", type=Path, metavar="TRACE")
    parser.add_argument("--crystal", type=Path, metavar="TRACE",
                        help="in place of a made-up crystal")
    parser.add_argument("--seconds", type=int, default=3600,
                        help="of which the first quarter is left out "
                        "(%(default)s)")
    parser.add_argument("--speed", type=float, default=10,
                        help="lab seconds per second (%(default)s)")


def run(arguments: argparse.Namespace) -> bool:
    settle = arguments.seconds // 4
    crystal = (f"wander 0 crystal {arguments.crystal.resolve()}"
               if arguments.crystal else "wander 2e-9")
    with Experiment(arguments.keep) as experiment:
        scenario = experiment.folder / "pulse.scenario"
        scenario.write_text(
            f"duration {arguments.seconds}\nsettle {settle}\n"
            f"node h0 offset 0.001 skew 10e-6 {crystal} receiver 0 "
            f"pulse {arguments.pulse.resolve()}\n")
        fleets = [experiment.add(CtpdFleet, scenario, "", "", ""),
                  *(experiment.add(ChronyFleet, scenario,
                                   Tuning("", refclock=each))
                    for each in REFCLOCKS)]
        experiment.run(arguments.speed)
    errors = [fleet.errors[0][settle:] for fleet in fleets]
    deviations = [statistics.pstdev(each) for each in errors]
    print_table(
        ["system clock error", "deviation, µs", "RMS, µs"],
        *([fleet.name, f"{deviation * 1e6:.3f}", f"{rms(each) * 1e6:.3f}"]
          for fleet, each, deviation in zip(fleets, errors, deviations)),
        ["ctpd / best chrony", f"{deviations[0] / min(deviations[1:]):.2f}",
         ""])
    return True
