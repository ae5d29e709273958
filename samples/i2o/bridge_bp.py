#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-2.0 OR MIT
"""Plays a BP that keeps a routing table, for `i2o-board --firmware bridge --bridge PATH`."""

import socket
import sys
import time

HEADER = 2  # Version and Type
MAX_MESSAGE = 2044


def connect(path: str) -> socket.socket:
    """Waits for the model, so that either can be started first."""
    link = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)
    while True:
        try:
            link.connect(path)
            return link
        except (FileNotFoundError, ConnectionRefusedError):
            time.sleep(0.1)


def answer(request: bytes, routes: dict[bytes, bytes]) -> bytes:
    match request.split():
        case [b"add", prefix, port]:
            routes[prefix] = port
            return b"ok"
        case [b"get", prefix]:
            return routes.get(prefix, b"no route")
        case _:
            return b"bad request"


def main(path: str) -> None:
    routes: dict[bytes, bytes] = {}
    with connect(path) as link:
        while packet := link.recv(HEADER + MAX_MESSAGE):
            link.send(packet[:HEADER] + answer(packet[HEADER:], routes))


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit("usage: bridge_bp.py PATH")
    main(sys.argv[1])
