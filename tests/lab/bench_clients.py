"""What clients cost their host, beside chronyd; and how right they are."""

import argparse
import contextlib
import json
import secrets
from typing import List, Sequence, Tuple

import programs
from experiment import Experiment
from figures import figures_of, judge, print_table, ranges_of, rms
from fleet import address
from fleet_ctpd import CtpdFleet
from usage import Machine, Receivers, Usage, usage_of
from world import SCENARIOS, World

LOAD = programs.BUILD / "tests/bench/load"
SIZES = [500, 5000]
SETTLE = 8
PORTS = {"ctpd": 12123, "chronyd": 123}


class ClientFleet(CtpdFleet):
    """The hosts with receivers list nobody, and allow the others."""

    def __init__(self, world: World, cleanup: contextlib.ExitStack) -> None:
        super().__init__(world, cleanup)
        self.name = "client"

    def peer_lines(self, host: int, options: str) -> List[str]:
        if self.world.receiver(host):
            return [f"allow {address(0)}/24"]
        return super().peer_lines(host, options)


def cost(machine: Machine, daemon: programs.Process, words: Sequence[str],
         size: int, seconds: int) -> Tuple[Usage, float]:
    """With `size` clients; and the share of requests that were answered."""
    port, kind = words
    load = programs.Process(
        machine.host, machine.folder / f"load-{port}-{size}.log",
        [LOAD, port, str(size), str(SETTLE + seconds + 2), kind])
    machine.callback(load.stop)
    machine.play(SETTLE)
    usage, = machine.measure([daemon], seconds)
    while load.running():
        machine.play(1)
    result = json.loads(load.log())
    if result["served"] != size:
        raise RuntimeError(f"not every client was served: {result}")
    return usage, result["answered"] / result["sent"]


def run_load(arguments: argparse.Namespace) -> bool:
    rows, met = [], True
    with Machine(arguments.keep) as machine:
        keys = machine.folder / "keys"
        keys.touch(0o600)
        keys.write_text(f"master {secrets.token_hex(32)}\n")
        ctpd = machine.ctpd("host", [f"keyfile {keys}", "allow 127.1.0.0/16",
                                     *Receivers(machine, 1, False).lines()])
        chronyd = programs.Chronyd(
            machine.host, machine.folder / "chronyd",
            ["port 123", "allow 127.1.0.0/16", "local stratum 1",
             "clientloglimit 4194304"])
        machine.callback(chronyd.stop)
        machine.play(SETTLE)
        for name, daemon, kind in (("ctpd", ctpd, str(keys)),
                                   ("chronyd", chronyd, "ntp")):
            idle = usage_of(daemon)
            for size in SIZES:
                usage, answered = cost(machine, daemon,
                                       [str(PORTS[name]), kind], size,
                                       arguments.seconds)
                each = (usage.anonymous - idle.anonymous) / size
                rows.append([name, size, f"{usage.cpu * 100:.1f}",
                             f"{usage.wakeups:.0f}", f"{each:.2f}",
                             f"{answered * 100:.2f}"])
                if daemon is ctpd:
                    met &= judge(f"% of a core for {size}", usage.cpu * 100,
                                 15)
                    met &= judge(f"kB for each of {size}", each, 2)
    print()
    print_table(["host", "clients", "% of a core", "wake-ups a second",
                 "kB for each", "% answered"], *rows)
    return met


def run_accuracy(arguments: argparse.Namespace) -> bool:
    with Experiment(arguments.keep) as experiment:
        leaves, clients = (
            [experiment.add(kind, SCENARIOS / "two.scenario", seed=seed)
             for seed in range(1, arguments.copies + 1)]
            for kind in (CtpdFleet, ClientFleet))
        experiment.run(arguments.speed)
        clock = [figures_of(fleets).rms for fleets in (leaves, clients)]
        estimate = [rms([each.best for each in ranges_of(fleets, True)])
                    for fleets in (leaves, clients)]
        outside = sum(not each.holds() for each in ranges_of(clients, False))
    print_table(["RMS error, µs", "listed leaf", "client"],
                ["system clock", *(f"{each * 1e6:.3f}" for each in clock)],
                ["estimate", *(f"{each * 1e6:.3f}" for each in estimate)])
    return all([judge("client over listed leaf", clock[1] / clock[0], 1.1),
                judge("range violations", outside, 0)])


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--only", choices=["load", "accuracy"])
    parser.add_argument("--seconds", type=int, default=30,
                        help="of measuring each load (%(default)s)")
    parser.add_argument("--copies", type=int, default=16, metavar="N",
                        help="of the network, each with its own seed, for the "
                        "accuracy (%(default)s)")
    parser.add_argument("--speed", type=float, default=1,
                        help="lab seconds per second, for a first look")


def run(arguments: argparse.Namespace) -> bool:
    return all([arguments.only == "accuracy" or run_load(arguments),
                arguments.only == "load" or run_accuracy(arguments)])
