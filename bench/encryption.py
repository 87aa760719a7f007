#!/usr/bin/env python3
"""What a key costs: the same jobs on two slaves at 1 Gb/s, with links in the clear and encrypted. Needs root."""

import shlex

import harness
from harness import MIB, Report, example, heading, hosts, row
from links import WAYS
from namespaces import switch

MODELS = {
    "RED": example("red.sm", "BUFFER=24,FEEDBACK=12") + ["--select", "queue"],
    "assembly line": example("assembly-line.sm", "N=5") + ["--select", "1"],
}


def seconds(report: Report) -> float:
    return float(report["seconds"]["total"])


def main() -> None:
    parser = harness.parser(__doc__)
    parser.add_argument("--model", help="a model and its flags, as one argument, in place of the two examples")
    parser.add_argument("--ways", nargs="*", choices=list(WAYS), default=list(WAYS))
    parser.set_defaults(rounds=5)
    options = parser.parse_args()
    models = {"model": shlex.split(options.model)} if options.model else MODELS

    with (
        harness.key_flags(options.bin) as key,
        switch(3, 1000) as (master, *nodes),
        harness.slaves(options.bin, nodes) as clear,
        harness.slaves(options.bin, nodes, key) as keyed,
    ):
        heading("model", "states", "way", "MiB sent", "no key s", "key s", "cost")
        for name, model in models.items():
            for way in options.ways:
                jobs = [["solve", *model, *WAYS[way], *flags] for flags in (hosts(clear), hosts(keyed) + key)]
                # In turn, so that a change in the machine's load falls on both.
                rounds = [[harness.run(options.bin, job, node=master) for job in jobs] for _ in range(options.rounds)]
                plain, sealed = (min(reports, key=seconds) for reports in zip(*rounds, strict=True))
                harness.check_same(harness.values(sealed), harness.values(plain))
                sent, cost = sum(sealed["bytes"].values()) / MIB, seconds(sealed) / seconds(plain) - 1
                times = (f"{seconds(report):.2f}" for report in (plain, sealed))
                row(name, f"{sealed['states']:,}", way, f"{sent:.0f}", *times, f"{cost:+.1%}")


if __name__ == "__main__":
    main()
