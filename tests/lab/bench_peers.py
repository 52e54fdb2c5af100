"""What each peer costs in CPU time and memory, up to the limit of 64."""

import argparse

import star
from figures import judge, print_table
from usage import Machine

SIZES = [0, 1, 8, 16, 32, 64]
MEASURED = 60


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--seconds", type=int, default=120,
                        help="of running before the minute that is measured "
                        "(%(default)s)")


def run(arguments: argparse.Namespace) -> bool:
    with Machine(arguments.keep) as machine:
        hubs = star.start_hubs(machine, SIZES, receivers=1)
        machine.play(arguments.seconds)
        alone, *others = machine.measure(hubs, MEASURED)
        for hub in hubs:
            star.require_working(hub)
    sizes = SIZES[1:]
    cpu = [(each.cpu - alone.cpu) * 1e6 / size
           for size, each in zip(sizes, others)]
    memory = [(each.anonymous - alone.anonymous) / size
              for size, each in zip(sizes, others)]
    print_table(
        ["peers", "CPU, µs/s", "for each", "anonymous, kB", "for each"],
        [0, f"{alone.cpu * 1e6:.0f}", "", alone.anonymous, ""],
        *([size, f"{each.cpu * 1e6:.0f}", f"{time:.0f}", each.anonymous,
           f"{space:.0f}"]
          for size, each, time, space in zip(sizes, others, cpu, memory)))
    # The first peer also pays for the socket, the keys and their code.
    return all([judge("µs a second for each peer", max(cpu[1:]), 300),
                judge("kB for each peer", max(memory[1:]), 100),
                judge("cost of each at 64 over that at 16", cpu[-1] / cpu[-3],
                      1.25)])
