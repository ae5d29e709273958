# SPDX-License-Identifier: GPL-2.0
"""What differs between the emulated machines."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Machine:
    qemu: list[str]
    kernel_args: list[str]
    max_cpus: int
    has_debug_kernel: bool
    slots: list[int]
    """PCI slots whose INTA pins share one line."""


MACHINES = {
    "x86_64": Machine(
        qemu=["qemu-system-x86_64", "-M", "q35", "-m", "1G"],
        # The timer check fails by chance on a busy host.
        kernel_args=["no_timer_check", "tsc=reliable"],
        max_cpus=4,
        has_debug_kernel=True,
        slots=[3, 7, 11, 15],
    ),
    "mips": Machine(
        # More memory than this would be high memory.
        qemu=["qemu-system-mips", "-M", "malta", "-cpu", "24Kf", "-m", "256M"],
        kernel_args=[],
        max_cpus=1,
        has_debug_kernel=False,
        # The PCI window is 128 MiB, so two boards need `--bar-size 0x4000000` or less.
        slots=[18, 19],
    ),
}
