"""Runs sojourn and its slave daemons for the benchmarks."""

import argparse
import json
import os
import signal
import subprocess
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
MIB = 1 << 20

Report = dict[str, Any]


@dataclass(frozen=True)
class Node:
    """A place to run a process: a prefix for its command, and the address that it has there."""

    prefix: tuple[str, ...] = ()
    address: str = "127.0.0.1"


LOOPBACK = Node()


@dataclass(frozen=True)
class Slave:
    host: str
    pid: int

    def peak_bytes(self) -> int:
        status = Path(f"/proc/{self.pid}/status").read_text()
        return 1024 * int(status.split("VmHWM:")[1].split()[0])


def example(name: str, constants: str) -> list[str]:
    return [str(ROOT / "examples" / name), "--const", constants]


def parser(description: str | None) -> argparse.ArgumentParser:
    # Daemons and namespaces are cleared away on the way out, as after Ctrl-C.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    options = argparse.ArgumentParser(description=description)
    options.add_argument("--bin", default=str(ROOT / "target/release/sojourn"))
    options.add_argument("--rounds", type=int, default=1, help="runs of each case")
    return options


@contextmanager
def key_flags(binary: str) -> Iterator[list[str]]:
    """The flags for a key that lasts as long as the context."""
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([binary, "keygen", f"{folder}/key"], check=True)
        yield ["--key-file", f"{folder}/key"]


@contextmanager
def slaves(binary: str, nodes: Sequence[Node], access: Sequence[str] = ("--insecure",)) -> Iterator[list[Slave]]:
    """One daemon with one thread on each node."""
    with ExitStack() as stack:
        started = []
        for node in nodes:
            command = [*node.prefix, binary, "slave", "--listen", f"{node.address}:0", "--threads", "1", *access]
            daemon = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)
            stack.enter_context(daemon)
            stack.callback(daemon.terminate)
            line = daemon.stdout.readline() if daemon.stdout else ""
            if not line.startswith("listening on "):
                raise SystemExit(f"a slave did not start: {command}")
            started.append(Slave(line.split()[-1], daemon.pid))
        yield started


def hosts(cluster: Sequence[Slave]) -> list[str]:
    return ["--hosts", ",".join(slave.host for slave in cluster)]


def measure(command: Sequence[str]) -> Report:
    """The JSON on a command's last line, with its peak memory as `peak_bytes` and its time as `wall_seconds`."""
    started = time.monotonic()
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        output = process.stdout.read() if process.stdout else b""
        _, status, usage = os.wait4(process.pid, 0)
    costs = {"peak_bytes": 1024 * usage.ru_maxrss, "wall_seconds": time.monotonic() - started}
    if status != 0:
        raise SystemExit(f"failed: {command}")
    return {**json.loads(output.splitlines()[-1]), **costs}


def run(binary: str, arguments: Sequence[str], rounds: int = 1, node: Node = LOOPBACK) -> Report:
    """The master's report in the fastest round."""
    reports = [measure([*node.prefix, binary, *arguments, "--json"]) for _ in range(rounds)]
    return min(reports, key=lambda report: float(report["seconds"]["total"]))


def check_same(found: Sequence[float], expected: Sequence[float], absolute: float = 0.0) -> None:
    """A time counts only if its answer is that of the other runs."""
    for one, other in zip(found, expected, strict=True):
        if abs(one - other) > 2e-6 * abs(other) + absolute:
            raise SystemExit(f"the answers differ: {one} and {other}")


def values(report: Report) -> list[float]:
    return [result["value"] for result in report["results"]]


def heading(*cells: str) -> None:
    print()
    row(*cells)
    print("|---" * len(cells) + "|")


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
