# SPDX-License-Identifier: GPL-2.0
"""What differs between the emulated machines."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Machine:
    qemu: list[str]
    memory: str
    kernel_args: list[str]
    max_cpus: int
    debug_args: list[str] | None
    """What the debug kernel gets as well, if the machine has one."""
    slots: list[int]
    """PCI slots whose INTA pins share one line."""
    dma_slot: int
    """The PCI slot of the DMA engine's model."""
    wide_qemu: list[str]
    """The same machine with a processor that has 64-bit loads."""
    wide_objcopy: list[str] | None
    """What converts the kernel's file for that machine, if it must be."""


MACHINES = {
    "x86_64": Machine(
        qemu=["qemu-system-x86_64", "-M", "q35"],
        memory="1G",
        # The timer check fails by chance on a busy host.
        kernel_args=["no_timer_check", "tsc=reliable"],
        max_cpus=4,
        # Under KASAN, ACPI's interpreter doubles the time to boot, and makes 2,000 allocations to
        # bind a device. Its tables must stay, for a timer by which to calibrate the clock.
        debug_args=[
            "acpi=noirq", "pnpacpi=off", "initcall_blacklist=acpi_init", "rcupdate.rcu_expedited=1",
        ],
        slots=[3, 7, 11, 15],
        dma_slot=20,
        wide_qemu=["qemu-system-x86_64", "-M", "q35"],
        wide_objcopy=None,
    ),
    "mips": Machine(
        qemu=["qemu-system-mips", "-M", "malta", "-cpu", "24Kf"],
        # More than this would be high memory.
        memory="256M",
        # A tmpfs takes at most half of the free memory, which is too little for the selftests.
        kernel_args=["rootfstype=ramfs"],
        max_cpus=1,
        debug_args=None,
        # The PCI window is 128 MiB, so two boards need `--bar-size 0x4000000` or less.
        slots=[18, 19],
        dma_slot=20,
        wide_qemu=["qemu-system-mips64", "-M", "malta", "-cpu", "5KEf"],
        # QEMU does not extend the sign of a 32-bit file's entry point.
        wide_objcopy=["mips-linux-gnu-objcopy", "-O", "elf64-tradbigmips"],
    ),
}
