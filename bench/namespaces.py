"""Machines on a switch, made of network namespaces. Needs root, `ip` and `tc`."""

import os
import subprocess
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from harness import Node

BURSTS = {100: "32kb", 1000: "256kb"}


def ip(words: str) -> None:
    subprocess.run(["ip", *words.split()], check=True)


@contextmanager
def switch(machines: int, megabits: int) -> Iterator[list[Node]]:
    """Each machine has a full-duplex link of `megabits` a second. Nothing outside the namespaces is touched."""
    with ExitStack() as stack:

        def namespace(label: str) -> str:
            name = f"sojourn-{os.getpid()}-{label}"
            ip(f"netns add {name}")
            stack.callback(ip, f"netns delete {name}")
            return name

        hub = namespace("switch")
        ip(f"-n {hub} link add name bridge0 up type bridge")
        nodes = []
        for number in range(1, machines + 1):
            machine, address = namespace(str(number)), f"192.0.2.{number}"
            ip(f"-n {hub} link add name port{number} type veth peer name eth0 netns {machine}")
            ip(f"-n {hub} link set port{number} master bridge0 up")
            ip(f"-n {machine} address add {address}/24 dev eth0")
            ip(f"-n {machine} link set eth0 up")
            for side, device in ((hub, f"port{number}"), (machine, "eth0")):
                shape = f"tbf rate {megabits}mbit burst {BURSTS[megabits]} latency 50ms"
                ip(f"netns exec {side} tc qdisc add dev {device} root {shape}")
            nodes.append(Node(("ip", "netns", "exec", machine), address))
        yield nodes
