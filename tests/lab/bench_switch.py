"""ctpd and chrony on real switches and timestamps, with nothing modelled."""

import argparse
import math
import time
from pathlib import Path
from typing import Dict, List, NamedTuple

from experiment import Scratch
from figures import judge, print_table, quantile, rms
from switch import Switch
from switch_delays import Recorder
from switch_fleets import HOSTS, ChronyRival, CtpdRival, Rival

SWITCHES = ["bridge", "vde-switch"]
CTPD_OPTIONS = ["", "warmup off"]
# The options of the server lines, and whether equals serve each other.
CHRONY_SETTINGS = [
    ("", False), ("maxdelayquant 0.1", False), ("maxdelayquant 0.2", False),
    ("minsamples 64", False), ("maxdelaydevratio 2 minsamples 64", False),
    ("filter 4", False), ("maxdelayquant 0.1 minsamples 64", True)]
# Packets to a burst, and the sleep between them.
BURSTS = [(4, 0.0), (2, 50e-6), (2, 1e-3), (2, 20e-3)]
PORTS = (HOSTS * (len(CTPD_OPTIONS) + len(CHRONY_SETTINGS))
         + 2 * len(BURSTS) + 2)
BOUNDS_INTERVAL = 10
# A setting that leaves its hosts without the time for longer cannot be best.
MISSING_MOST = 0.25


class Phase(NamedTuple):
    name: str
    seconds: slice  # of the run
    began: float  # on the system clock
    ended: float


class Score(NamedTuple):
    rms: float
    p99: float
    missing: int  # host-seconds without the time


def score(rival: Rival, phase: Phase) -> Score:
    offsets = [each for row in rival.errors[phase.seconds] for each in row]
    errors = [abs(each) for each in offsets if each is not None] or [math.inf]
    return Score(rms(errors), quantile(errors, 0.99), offsets.count(None))


def micros(seconds: float) -> str:
    return f"{seconds * 1e6:.2f}"


class Site:
    """One switch, with every rival and recorder on hosts of their own."""

    def __init__(self, scratch: Scratch, name: str) -> None:
        self.switch = switch = Switch(scratch, name != "bridge", PORTS)
        self.recorders = [Recorder(switch, *burst) for burst in BURSTS]
        self.ctpd = [CtpdRival(switch, each) for each in CTPD_OPTIONS]
        self.chrony = [ChronyRival(switch, *each) for each in CHRONY_SETTINGS]
        self.rivals: List[Rival] = [*self.ctpd, *self.chrony]

    def report_delays(self, phase: Phase) -> None:
        rows = []
        for recorder in self.recorders:
            for place in range(bool(recorder.spacing), recorder.count):
                delays = [delay for row in recorder.rows(place)
                          if phase.began <= row.time < phase.ended
                          for delay in row[1:]]
                after = (f", after {recorder.spacing * 1e3:g} ms"
                         if recorder.spacing else "")
                rows.append([f"packet {place + 1}{after}", *(
                    micros(quantile(delays, share))
                    for share in (0, 0.25, 0.5, 0.75))])
        print_table(["one-way delay, µs", "least", "25%", "50%", "75%"], *rows)

    def report(self, phase: Phase) -> bool:
        """Returns whether the targets were met."""
        title = f"{self.switch.name}, {phase.name}"
        scores: Dict[Rival, Score] = {rival: score(rival, phase)
                                      for rival in self.rivals}
        ctpd = scores[self.ctpd[0]]
        seconds = len(self.ctpd[0].errors[phase.seconds]) * (HOSTS - 1)
        ratio = ctpd.rms / min(
            (scores[each].rms for each in self.chrony
             if scores[each].missing <= MISSING_MOST * seconds),
            default=math.nan)
        print_table(
            [title, "RMS, µs", "99%, µs", "seconds without time"],
            *([rival.name, micros(each.rms), micros(each.p99), each.missing]
              for rival, each in scores.items()),
            ["ctpd / best chrony", f"{ratio:.2f}", "", ""])
        self.report_delays(phase)
        met = judge(f"{title}, seconds without time", ctpd.missing, 0)
        if self.switch.name == "bridge":
            met &= judge(f"{title}, RMS in µs", ctpd.rms * 1e6, 0.5)
            met &= judge(f"{title}, RMS ratio", ratio, 0.25)
        print()
        return met

    def report_bounds(self) -> bool:
        for each in self.ctpd:
            half = quantile((high - low for low, high in each.bounds), 0.5) / 2
            print(f"{self.switch.name}, {each.name}: median error bound "
                  f"±{micros(half)} µs")
        bounds = [pair for each in self.ctpd for pair in each.bounds]
        return judge(f"{self.switch.name}, violations in {len(bounds)} bounds",
                     sum(not low <= 0 <= high for low, high in bounds), 0)

    def write_traces(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        for place, word in enumerate(("cold", "warm")):
            self.recorders[0].write(
                place, folder / f"{self.switch.name}-{word}.delay")


def play(sites: List[Site], name: str, seconds: int) -> Phase:
    rivals = [rival for site in sites for rival in site.rivals]
    first, began = len(rivals[0].errors), time.time()
    for count in range(seconds):
        second = int(time.time()) + 1
        time.sleep(max(0, second + 0.15 - time.time()))
        for rival in rivals:
            rival.play(second)
        for rival in rivals:
            rival.record()
        for site in sites:
            site.switch.check()
            if count % BOUNDS_INTERVAL == BOUNDS_INTERVAL - 1:
                for each in site.ctpd:
                    each.note_bounds()
    return Phase(name, slice(first, first + seconds), began, time.time())


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--switch", action="append", choices=SWITCHES,
                        help="repeatable (both)")
    for name, seconds in (("settle", 120), ("idle", 150), ("loaded", 150)):
        parser.add_argument(f"--{name}", type=int, default=seconds,
                            metavar="SECONDS", help="(%(default)s)")
    parser.add_argument("--traces", type=Path, metavar="DIR",
                        help="write the delays of the run there")


def run(arguments: argparse.Namespace) -> bool:
    with Scratch(arguments.keep) as scratch:
        sites = [Site(scratch, name)
                 for name in dict.fromkeys(arguments.switch or SWITCHES)]
        play(sites, "settling", arguments.settle)
        phases = []
        if arguments.idle:
            phases.append(play(sites, "idle", arguments.idle))
        if arguments.loaded:
            sites[0].switch.load_processors()
            for site in sites:
                site.switch.load_network()
            phases.append(play(sites, "loaded", arguments.loaded))
        met = [site.report(phase) for site in sites for phase in phases]
        met += [site.report_bounds() for site in sites]
        for site in sites if arguments.traces else []:
            site.write_traces(arguments.traces)
    return all(met)
