"""An Ethernet switch that holds each frame back, for kernels without netem.

Usage: switch.py MILLISECONDS PORT...

It makes a TAP device for each port, which can then be moved into a host's network namespace.
"""

import contextlib
import fcntl
import os
import select
import struct
import sys
import time
from collections import deque

TUNSETIFF = 0x400454CA
TAP_WITHOUT_HEADER = 0x1002
LONGEST_FRAME = 1 << 16


def open_port(name: str) -> int:
    port = os.open("/dev/net/tun", os.O_RDWR)
    fcntl.ioctl(port, TUNSETIFF, struct.pack("16sH22x", name.encode(), TAP_WITHOUT_HEADER))
    return port


def main() -> None:
    delay = float(sys.argv[1]) / 1000
    ports = [open_port(name) for name in sys.argv[2:]]
    owners: dict[bytes, int] = {}
    held: deque[tuple[float, int, bytes]] = deque()
    while True:
        patience = max(held[0][0] - time.monotonic(), 0) if held else None
        for source in select.select(ports, [], [], patience)[0]:
            frame = os.read(source, LONGEST_FRAME)
            owners[frame[6:12]] = source
            targets = [owners[frame[:6]]] if frame[:6] in owners else [port for port in ports if port != source]
            held.extend((time.monotonic() + delay, target, frame) for target in targets)
        while held and held[0][0] <= time.monotonic():
            _, target, frame = held.popleft()
            with contextlib.suppress(OSError):  # The port is not up yet.
                os.write(target, frame)


if __name__ == "__main__":
    main()
