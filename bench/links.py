#!/usr/bin/env python3
"""One slave against two, on loopback and on shaped links, and the cost model of docs/clusters.md against those runs."""

import shlex
from collections.abc import Iterator
from contextlib import contextmanager

import harness
from harness import LOOPBACK, Node, Report, example, heading, hosts, row
from namespaces import switch

MODELS = {
    "RED": example("red.sm", "BUFFER=16,FEEDBACK=10") + ["--select", "queue"],
    "tandem": example("tandem.sm", "CAPACITY=300") + ["--select", "1"],
    "assembly line": example("assembly-line.sm", "N=4") + ["--select", "1"],
}

WAYS = {
    "default": ["--vectors", "slaves"],
    "vectors on master": ["--vectors", "master"],
    "relay": ["--vectors", "slaves", "--exchange", "relay"],
    "hash": ["--vectors", "slaves", "--pools", "hash"],
}

# The part of a link's rate that TCP leaves for data.
PAYLOAD = 0.95

# Seconds for a halo and a sum to go round a switch.
LATENCY = 2e-4


@contextmanager
def machines(count: int, megabits: int) -> Iterator[list[Node]]:
    if megabits:
        with switch(count, megabits) as nodes:
            yield nodes
    else:
        yield [LOOPBACK] * count


def step_seconds(report: Report) -> float:
    return float(report["seconds"]["solve"] / report["iterations"])


def predicted_step(alone: float, sizes: Report, way: str, megabits: int) -> float:
    """The time of one iteration, from that on one slave and the sizes that `generate` reports."""
    values = sum(sizes["halos"]) if way == "relay" else max(sizes["halos"])
    if way == "vectors on master":
        values += 2 * sizes["states"]
    wire = 64 * values / (PAYLOAD * megabits * 1e6) if megabits else 0.0
    return float(alone * max(sizes["pools"]) / sizes["states"] + wire + LATENCY)


def compare(binary: str, name: str, model: list[str], links: list[int], ways: list[str], rounds: int) -> Report:
    with harness.slaves(binary, [LOOPBACK]) as one:
        alone = harness.run(binary, ["solve", *model, *hosts(one), "--vectors", "slaves"], rounds)
    print(f"\n{name}: {alone['states']:,} states")
    heading("link", "slaves", "generate s", "solve s", "iterations", "step ms", "predicted", "bytes a step / 8 halo")

    def show(link: str, way: str, report: Report, *rest: str) -> None:
        times = [f"{report['seconds'][phase]:.2f}" for phase in ("generate", "solve")]
        row(link, way, *times, report["iterations"], f"{1e3 * step_seconds(report):.1f}", *rest)

    show("", "one", alone, "", "")
    for megabits in links:
        with machines(3, megabits) as (master, *nodes), harness.slaves(binary, nodes) as two:
            for way in ways:
                report = harness.run(binary, ["solve", *model, *hosts(two), *WAYS[way]], rounds, master)
                harness.check_same(harness.values(report), harness.values(alone))
                predicted = predicted_step(step_seconds(alone), report, way, megabits)
                traffic = report["bytes"]["solve"] / report["iterations"] / (8 * sum(report["halos"]))
                link = f"{megabits} Mb/s" if megabits else "loopback"
                show(link, f"two, {way}", report, f"{1e3 * predicted:.1f}", f"{traffic:.2f}")
    return alone


def extrapolate(binary: str, model: list[str], alone: Report, counts: list[int]) -> None:
    """Halos and iterations are measured, on that many daemons of this machine. Only the times are predicted."""
    heading("slaves", "largest halo", "iterations", "predicted speed-up at 100 Mb/s", "at 1 Gb/s")
    for count in counts:
        with harness.slaves(binary, [LOOPBACK] * count) as many:
            report = harness.run(binary, ["solve", *model, *hosts(many), "--vectors", "slaves"])
        steps = [predicted_step(step_seconds(alone), report, "default", megabits) for megabits in (100, 1000)]
        gains = [f"{alone['seconds']['solve'] / (step * report['iterations']):.1f}" for step in steps]
        row(count, f"{max(report['halos']):,}", report["iterations"], *gains)


def main() -> None:
    parser = harness.parser(__doc__)
    parser.add_argument("--model", help="a model and its flags, as one argument, in place of the three examples")
    parser.add_argument("--links", type=int, nargs="*", choices=[0, 100, 1000], default=[0, 1000, 100], help="Mb/s")
    parser.add_argument("--ways", nargs="*", choices=list(WAYS), default=list(WAYS))
    parser.add_argument("--predict", type=int, nargs="*", default=[], help="numbers of machines")
    options = parser.parse_args()
    for name, model in ({"model": shlex.split(options.model)} if options.model else MODELS).items():
        alone = compare(options.bin, name, model, options.links, options.ways, options.rounds)
        if options.predict:
            extrapolate(options.bin, model, alone, options.predict)


if __name__ == "__main__":
    main()
