#!/usr/bin/env python3
"""The share of a run that checkpoints take when they come as often as they may, and the time to restore one."""

import json
import os
import re
import shlex
import subprocess
import tempfile
from collections.abc import Sequence

import harness
from harness import LOOPBACK, MIB, example, heading, hosts, row

SAVED = re.compile(r"saved a checkpoint bytes=(\d+) seconds=(\S+)")
RESTORED = re.compile(r"restored a checkpoint .*seconds=(\S+)")


def trace(command: Sequence[str], until: re.Pattern[str] | None = None) -> str:
    """The report and the trace of a run, which is killed at a line that matches `until`."""
    lines = []
    with subprocess.Popen(
        [*command, "-v", "--json"], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    ) as run:
        for line in run.stdout or []:
            lines.append(line)
            if until and until.search(line):
                run.kill()
    return "".join(lines)


def main() -> None:
    parser = harness.parser(__doc__)
    parser.add_argument("--command", help="a command with its model and flags, as one argument")
    parser.add_argument("--slaves", type=int, nargs="+", default=[0, 2], help="0 runs in one process")
    parser.add_argument("--folder", help="on the disk to be measured")
    options = parser.parse_args()
    usual = ["transient", *example("assembly-line.sm", "N=5"), "--select", "1", "--times", "100"]
    heading("slaves", "solve s, none", "solve s", "checkpoints", "each MiB", "each s", "their share", "restore s")
    for count in options.slaves:
        with (
            tempfile.TemporaryDirectory(dir=options.folder) as cache,
            harness.slaves(options.bin, [LOOPBACK] * count) as cluster,
        ):
            os.environ["XDG_CACHE_HOME"] = os.path.abspath(cache)
            command = [
                *(shlex.split(options.command) if options.command else usual),
                *(hosts(cluster) if count else []),
            ]
            plain = harness.run(options.bin, [*command, "--no-checkpoint"], options.rounds)
            eager = [options.bin, *command, "--checkpoint-interval", "0"]
            whole = trace(eager)
            saves = [(int(size), float(seconds)) for size, seconds in SAVED.findall(whole)]
            if not saves:
                raise SystemExit("the run was too short for a checkpoint")
            trace(eager, until=SAVED)
            resumed = trace(eager)
        harness.check_same(harness.values(report_in(resumed)), harness.values(plain))
        solving, saving = report_in(whole)["seconds"]["solve"], sum(seconds for _, seconds in saves)
        restoring = sum(map(float, RESTORED.findall(resumed)))
        each = [f"{saves[-1][0] / MIB:.1f}", f"{saving / len(saves):.3f}"]
        times = [f"{plain['seconds']['solve']:.2f}", f"{solving:.2f}"]
        row(count, *times, len(saves), *each, f"{saving / solving:.1%}", f"{restoring:.3f}")


def report_in(output: str) -> harness.Report:
    report: harness.Report = json.JSONDecoder().raw_decode(output, output.index("\n{") + 1)[0]
    return report


if __name__ == "__main__":
    main()
