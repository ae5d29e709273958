#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-2.0 OR MIT
"""Sends each argument as a message, and prints the BP's answer to it."""

import argparse
import fcntl
import os
import select
import struct
import sys
import termios

# _IOW(0xBB, 2, __u32). MIPS, PowerPC and SPARC have their write bit one higher.
IOC_WRITE = 1 << (31 if os.uname().machine.startswith(("mips", "ppc", "sparc")) else 30)
I2O_IOC_SET_CLASS = IOC_WRITE | 4 << 16 | 0xBB << 8 | 2
CLASSES = {"urgent": 1, "reliable": 2, "normal": 3}


def receive(device: int, seconds: float) -> bytes:
    if not select.select([device], [], [], seconds)[0]:
        raise TimeoutError("the BP does not answer")
    [size] = struct.unpack("i", fcntl.ioctl(device, termios.FIONREAD, bytes(4)))
    # The size is 0 if what woke us is an error, which the read then raises.
    return os.read(device, max(size, 1))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--device", default="/dev/i2o0")
    parser.add_argument("--class", dest="kind", choices=CLASSES, default="reliable")
    parser.add_argument("message", type=os.fsencode, nargs="+")
    args = parser.parse_args()

    # Not open(), whose buffer would join and split messages.
    device = os.open(args.device, os.O_RDWR)
    fcntl.ioctl(device, I2O_IOC_SET_CLASS, struct.pack("I", CLASSES[args.kind]))
    for message in args.message:
        os.write(device, message)
        print(receive(device, seconds=30))


if __name__ == "__main__":
    try:
        main()
    except OSError as error:
        sys.exit(f"python_client.py: {error}")
