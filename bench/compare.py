#!/usr/bin/env python3
"""sojourn against Storm on a suite of cases, and sojourn's kernels against the speed of the memory.

Run it with a Python that has stormpy 2.0.0. Each line of a suite is an object with an `id`, the `args` of
`sojourn solve` (a model, relative to the suite, then --const and --prop), and a `storm_setting`. If it has `values`,
the first is the right answer; otherwise the two tools have to agree.
"""

import json
import os
import statistics
import sys
from pathlib import Path
from typing import Any

import harness
from harness import MIB, ROOT, Report, heading, row

Case = dict[str, Any]

PHASES = ["generate", "solve", "total"]


def against_storm(binary: str, case: Case) -> tuple[Report, list[float]]:
    """Our report, and Storm's cost over ours: in each phase, then in memory. Our total is that of the whole process."""
    ours = harness.run(binary, case["args"])
    ours["seconds"]["total"] = ours["wall_seconds"]
    peer = [sys.executable, str(ROOT / "bench/peer.py"), *case["args"][1:], "--setting", case["storm_setting"]]
    theirs = harness.measure(peer)
    harness.check_same(harness.values(ours), case.get("values", [theirs["value"]]))
    ratios = [theirs["seconds"][phase] / ours["seconds"][phase] for phase in PHASES]
    return ours, [*ratios, theirs["peak_bytes"] / ours["peak_bytes"]]


def compare(binary: str, cases: list[Case], rounds: int) -> None:
    heading("case", "states", "seconds", "MiB", *PHASES, "memory")
    table = []
    for case in cases:
        reports, ratios = zip(*(against_storm(binary, case) for _ in range(rounds)), strict=True)
        table.append([statistics.median(column) for column in zip(*ratios, strict=True)])
        seconds = statistics.median(report["wall_seconds"] for report in reports)
        costs = [f"{reports[0]['states']:,}", f"{seconds:.2f}", reports[0]["peak_bytes"] // MIB]
        row(case["id"], *costs, *(f"{ratio:.1f}" for ratio in table[-1]))
    means = [statistics.geometric_mean(column) for column in zip(*table, strict=True)]
    row("geometric mean", "", "", "", *(f"{mean:.1f}" for mean in means))


def time_kernels(binary: str, cases: list[Case]) -> None:
    """The last column is the time in which the triad moves the bytes of a plain CSR product, over our product's."""
    heading("case", "generation ns", "product ns", "sweep ns", "triad GB/s", "CSR limit ns", "limit / product")
    for case in cases:
        model = case["args"][1 : case["args"].index("--prop")]
        report = harness.run(binary, ["generate", *model, "--time-kernels"])
        kernels, entries = report["kernels"], report["transitions"]
        limit = (12 * entries + 20 * report["states"]) / kernels["triad_bytes_per_second"]
        seconds = [report["seconds"]["generate"], kernels["product_seconds"], kernels["sweep_seconds"], limit]
        *ours, csr = (f"{1e9 * each / entries:.2f}" for each in seconds)
        speed = f"{kernels['triad_bytes_per_second'] / 1e9:.1f}"
        row(case["id"], *ours, speed, csr, f"{limit / kernels['product_seconds']:.2f}")


def main() -> None:
    parser = harness.parser(__doc__)
    parser.add_argument("suite", nargs="?", type=Path, default=ROOT / "bench/examples.jsonl")
    parser.add_argument("--only", default="", help="the cases with this in their id")
    parser.add_argument("--no-storm", action="store_true", help="time only the kernels")
    options = parser.parse_args()
    binary = str(Path(options.bin).resolve())
    cases = [case for case in map(json.loads, options.suite.read_text().splitlines()) if options.only in case["id"]]
    if not cases:
        raise SystemExit("no case has that in its id")
    os.chdir(options.suite.resolve().parent)
    if not options.no_storm:
        compare(binary, cases, options.rounds)
    time_kernels(binary, cases)


if __name__ == "__main__":
    main()
