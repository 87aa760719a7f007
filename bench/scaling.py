#!/usr/bin/env python3
"""Time, memory and balance on 1, 2 and 4 slaves of one thread each, over loopback."""

import shlex

import harness
from harness import LOOPBACK, MIB, example, heading, hosts, row


def main() -> None:
    parser = harness.parser(__doc__)
    parser.add_argument("--model", help="a model and its flags, as one argument")
    parser.add_argument("--slaves", type=int, nargs="+", default=[1, 2, 4])
    options = parser.parse_args()
    model = shlex.split(options.model) if options.model else example("assembly-line.sm", "N=6") + ["--select", "1"]
    heading("slaves", "generate s", "solve s", "iterations", "largest slave MiB", "master MiB", "largest pool / mean")
    first = None
    for count in options.slaves:
        with harness.slaves(options.bin, [LOOPBACK] * count) as cluster:
            report = harness.run(options.bin, ["solve", *model, *hosts(cluster)], options.rounds)
            peak = max(slave.peak_bytes() for slave in cluster)
        first = first or report
        harness.check_same(harness.values(report), harness.values(first))
        times = [f"{report['seconds'][phase]:.2f}" for phase in ("generate", "solve")]
        balance = max(report["pools"]) * count / report["states"]
        row(count, *times, report["iterations"], peak // MIB, report["peak_bytes"] // MIB, f"{balance:.2f}")


if __name__ == "__main__":
    main()
