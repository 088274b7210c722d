"""Runs the benchmarks and prints their results as Markdown tables."""

import argparse
import compileall
import os
import platform
import sys
import tempfile
from functools import partial
from importlib.metadata import version
from pathlib import Path

from tabulate import tabulate

import procnlp
from benchmarks import constrained, data_steps, fits, grids, loops, mixed, regression, whole_process

WORKLOADS = {
    "weibull": (fits.weibull, 1_000_000, 100_000),
    "weibull-csv": (whole_process.weibull_from_csv, 1_000_000, 100_000),
    "by-groups": (whole_process.poisson_groups, 2_000, 20_000),
    "by-groups-2-jobs": (partial(whole_process.poisson_groups, jobs=2), 2_000, 20_000),
    "by-groups-ods": (partial(whole_process.poisson_groups, program="poisson_tables"), 2_000, 20_000),
    "grid": (grids.grid, 4_000, 40_000),
    "least-squares": (fits.least_squares, 1_000_000, 100_000),
    "mixed-binary": (mixed.binary, 5_000, 50_000),
    "mixed-poisson": (mixed.poisson, 5_000, 50_000),
    "nlin": (regression.one_curve, 1_000_000, 100_000),
    "nlin-curves": (regression.many_curves, 2_000, 20_000),
    "nlin-by-groups": (regression.many_curves_from_csv, 2_000, 20_000),
    "small": (whole_process.small_fit, 20, 200),
    "rosenbrock": (fits.rosenbrock, 10_000, 1_000),
    "rosenbrock-whole": (loops.rosenbrock, 10_000, 1_000),
    "items": (loops.items, 1_000, 10_000),
    "epidemic": (loops.epidemic, 80, 800),
    "pairs": (loops.pairs, 200, 632),  # ten times the turns
    "kalman": (loops.kalman, 200, 2_000),
    "series": (loops.series, 1_000, 10_000),
    "draws": (loops.draws, 500, 5_000),
    "portfolio": (constrained.portfolio, 200, 2_000),
    "efficiency": (constrained.efficiency, 60, 600),
    "control": (constrained.control, 200, 2_000),
    "discs": (constrained.discs, 500, 5_000),
    "retain": (fits.retain, 10_000, 100_000),
    "simulate": (data_steps.simulate, 1_000_000, 100_000),
    "stored-part": (data_steps.stored_part, 1_000_000, 100_000),
    "sort": (data_steps.sort, 1_000_000, 100_000),
    "merge": (data_steps.merge, 1_000_000, 100_000),
    "means": (data_steps.means, 1_000_000, 100_000),
    "sql": (data_steps.sql_join, 1_000_000, 100_000),
}
PEERS_AT_BOTH_SIZES = {
    "by-groups",
    "nlin-by-groups",
    "nlin-curves",
    "rosenbrock",
    "portfolio",
    "efficiency",
    "control",
    "discs",
}


def speed_rows(name, size, ours, peers):
    for peer, seconds in peers:
        ratio = seconds / ours.seconds
        verdict = "" if peer.target is None else "met" if ratio >= peer.target else "MISSED"
        yield [name, size, peer.name, ours.seconds, seconds, ratio, peer.target, verdict]


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(WORKLOADS)}; default: all")
    names = parser.parse_args().names or list(WORKLOADS)
    if unknown := set(names) - set(WORKLOADS):
        parser.error(f"unknown workload: {', '.join(sorted(unknown))}")

    compileall.compile_dir(Path(procnlp.__file__).parent, quiet=1)  # as pip did for the peers
    speeds, growths = [], []
    for name in names:
        workload, size, other_size = WORKLOADS[name]
        print(f"{name}...", file=sys.stderr)
        with tempfile.TemporaryDirectory() as folder:
            race = workload(size, Path(folder))
            ours, peers = race.run()
            if race.remark:
                print(f"{name}: {race.remark(ours)}\n")
            other, other_peers = workload(other_size, Path(folder)).run(with_peers=name in PEERS_AT_BOTH_SIZES)
        speeds += [*speed_rows(name, size, ours, peers), *speed_rows(name, other_size, other, other_peers)]
        (small_size, small), (large_size, large) = sorted([(size, ours), (other_size, other)])
        growths.append(
            [name, f"{small_size:,} to {large_size:,}", small.seconds, large.seconds, small.megabytes, large.megabytes]
        )

    headings = ["Workload", "Size", "Peer", "procnlp s", "Peer s", "Speed ratio", "Target", ""]
    print(tabulate(speeds, headings, "github", floatfmt=".3g", intfmt=","), end="\n\n")
    headings = ["Workload", "Size", "Small s", "Large s", "Small MB", "Large MB"]
    print(tabulate(growths, headings, "github", floatfmt=["", "", ".3g", ".3g", ".1f", ".1f"]), end="\n\n")
    packages = ", ".join(f"{package} {version(package)}" for package in ("numpy", "scipy", "pandas"))
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}, {packages}")


if __name__ == "__main__":
    main()
