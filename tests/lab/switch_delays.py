"""The delay of each packet of a burst, across a switch."""

from pathlib import Path
from typing import Dict, List, NamedTuple, Tuple

import programs
from switch import Switch

DELAYS = programs.BUILD / "tests/lab/delays"
PERIOD = 0.5  # as in delays.c


class Row(NamedTuple):
    """Seconds. `time` is on the system clock."""
    time: float
    forward: float
    backward: float


class Recorder:
    """Two hosts that send each other `count` packets, `spacing` apart."""

    def __init__(self, switch: Switch, count: int, spacing: float) -> None:
        self.count = count
        self.spacing = spacing
        ports = switch.take(2)
        self.ends = [
            switch.start(
                here.host, "delays", DELAYS, there.address, str(count),
                str(round(spacing * 1e9)),
                str(round(len(switch.processes) * 0.618 % 1 * PERIOD * 1e9)))
            for here, there in (ports, ports[::-1])]

    def rows(self, place: int) -> List[Row]:
        """For the packets at this place in their burst, counted from 0."""
        stamps: Dict[Tuple[int, str], Dict[int, int]] = {
            (end, word): {} for end in (0, 1) for word in ("sent", "received")}
        for end, process in enumerate(self.ends):
            for line in process.log().split("\n")[:-1]:
                word, burst, its_place, stamp = line.split()
                if int(its_place) == place:
                    stamps[end, word][int(burst)] = int(stamp)
        whole = [burst for burst in stamps[0, "sent"]
                 if all(burst in each for each in stamps.values())]
        return [Row(stamps[0, "sent"][burst] / 1e9, *(
            (stamps[1 - end, "received"][burst] - stamps[end, "sent"][burst])
            / 1e9 for end in (0, 1))) for burst in whole]

    def write(self, place: int, path: Path) -> None:
        """As a trace for a scenario's `link ... trace`."""
        rows = self.rows(place)
        path.write_text("".join(
            f"{row.time - rows[0].time:.1f} {row.forward:.9f} "
            f"{row.backward:.9f}\n" for row in rows))
