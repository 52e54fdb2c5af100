"""The headline plot, drawn by gnuplot."""

import subprocess
from pathlib import Path
from typing import Dict, Tuple

from figures import Figures, rms

STEP = 3  # seconds to a point
SETTINGS = """
set terminal svg size {width},360 font "sans,13" background "white" noenhanced
set multiplot layout 1,{panels} margins 0.07,0.985,0.19,0.81 spacing 0.025 \
    title "System clock error: real daemons, {networks}" font ",15"
set border 3 linecolor "#808080"
set tics nomirror textcolor "#404040"
set grid ytics linecolor "#d8d8d8" linetype 1
set logscale y
set yrange [0.05:100]
set xrange [0:*]
set xtics 120
set xlabel "seconds since the start"
set ylabel "RMS across hosts, µs" offset 1
set key top right samplen 1.5
"""


def series(figures: Figures) -> str:
    starts = range(0, len(figures.across), STEP)
    return "".join(f"{start + STEP / 2} "
                   f"{rms(figures.across[start:start + STEP]) * 1e6:.3g}\n"
                   for start in starts) + "e\n"


def draw(path: Path, panels: Dict[str, Tuple[Figures, Figures, int]],
         made_up: bool) -> None:
    """By title: ctpd's figures, chrony's best, and of how many settings."""
    script = SETTINGS.format(width=max(480, 320 * len(panels)),
                             panels=len(panels),
                             networks="made-up networks" if made_up
                             else "measured delays")
    for title, (ctpd, chrony, settings) in panels.items():
        script += (
            f'set title "{title}" offset 0,-0.5\n'
            'plot "-" with lines linewidth 1.5 linecolor "#d55e00" '
            f'title "chrony, best of {settings}, {chrony.rms * 1e6:.2f} µs", '
            '"-" with lines linewidth 1.5 linecolor "#0072b2" '
            f'title "chrony fed by ctpd, {ctpd.rms * 1e6:.2f} µs"\n'
            + series(chrony) + series(ctpd)
            + 'unset ylabel\nset format y ""\n')
    path.write_bytes(subprocess.check_output(
        ["gnuplot"], input=(script + "unset multiplot\n").encode()))
