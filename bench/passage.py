#!/usr/bin/env python3
"""The tree network's cycle time, as a curve of 200 points with three moments, by each route."""

import os
import tempfile

import harness
from harness import LOOPBACK, Report, example, heading, hosts, row

CURVE = ["--times", "0.15:0.15:30", "--moments", "3"]


def main() -> None:
    parser = harness.parser(__doc__)
    parser.add_argument("--customers", type=int, default=18)
    options = parser.parse_args()
    tree, network = (example(name, f"CUSTOMERS={options.customers}") for name in ("tree.mod", "tree.toml"))
    curves: list[list[float]] = []

    def passage(*arguments: str, rounds: int = options.rounds) -> Report:
        report = harness.run(options.bin, ["passage", *arguments, *CURVE], rounds)
        curves.append(report["passages"][0]["cdf"])
        harness.check_same(curves[-1], curves[0], 1e-7)
        return report

    def show(name: str, report: Report, base: tuple[str, Report] | None = None, part: str = "total") -> None:
        seconds = report["seconds"][part]
        row(name, f"{seconds:.3f}", f"{seconds / base[1]['seconds'][part]:.3f} of {base[0]}" if base else "")

    heading("run", "seconds", "ratio")
    solve = harness.run(options.bin, ["solve", *tree], options.rounds)
    show(f"`solve`, {solve['states']:,} states", solve)
    with tempfile.TemporaryDirectory() as cache:
        os.environ["XDG_CACHE_HOME"] = cache
        auto = passage(*tree, rounds=1)
        show(f"`auto` ({auto['passages'][0]['method']})", auto, ("`solve`", solve))
        show("again, from the cache", passage(*tree), ("`auto`", auto))
    show("`auto`, from the TOML file", passage(*network, "--no-cache"), ("`auto`", auto))
    laguerre = [*tree, "--no-cache", "--method", "laguerre"]
    show("`laguerre`", passage(*laguerre), ("`auto`", auto))
    with harness.slaves(options.bin, [LOOPBACK] * 2) as cluster:
        one = passage(*laguerre, *hosts(cluster[:1]))
        show("its transforms on one slave", one, part="transforms")
        show("on two slaves", passage(*laguerre, *hosts(cluster)), ("one", one), "transforms")


if __name__ == "__main__":
    main()
