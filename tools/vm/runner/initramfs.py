# SPDX-License-Identifier: GPL-2.0
"""Packs the guest's file system."""

import stat
from pathlib import Path
from typing import BinaryIO

from .options import Options


class Archive:
    """A writer of the "newc" cpio format, which needs no privilege for device nodes."""

    def __init__(self, out: BinaryIO) -> None:
        self.out = out
        self.directories = {Path(".")}

    def entry(self, name: str, mode: int, data: bytes = b"", dev: tuple[int, int] = (0, 0)) -> None:
        encoded = name.encode(errors="surrogateescape") + b"\0"
        fields = (0, mode, 0, 0, 1, 0, len(data), 0, 0, *dev, len(encoded), 0)
        for part in (b"070701" + b"".join(b"%08x" % f for f in fields) + encoded, data):
            self.out.write(part + b"\0" * (-len(part) % 4))

    def directory(self, path: Path) -> None:
        if path not in self.directories:
            self.directory(path.parent)
            self.directories.add(path)
            self.entry(str(path), stat.S_IFDIR | 0o755)

    def file(self, path: Path, data: bytes) -> None:
        self.directory(path.parent)
        self.entry(str(path), stat.S_IFREG | 0o755, data)

    def tree(self, source: Path, path: Path) -> None:
        for found in sorted(source.rglob("*")):
            if found.is_file():
                self.file(path / found.relative_to(source), found.read_bytes())


def pack(target: Path, built: Path, options: Options) -> None:
    """Writes what `tools/vm/build` left in `built`, and this run's own files, to `target`."""
    with target.open("wb") as out:
        archive = Archive(out)
        archive.directory(Path("dev"))
        archive.entry("dev/console", stat.S_IFCHR | 0o600, dev=(5, 1))
        archive.tree(built / "rootfs", Path("."))
        if options.selftests:
            archive.tree(built / "selftests", Path("selftests"))
        for copy in options.copies:
            archive.file(Path("usr/local/bin", copy.name), copy.read_bytes())
        texts = {
            "module-args": options.module_args if options.load_module else None,
            "dma": "" if options.dma else None,
            "command": options.command,
        }
        for name, text in texts.items():
            if text is not None:
                archive.file(Path("run", name), text.encode(errors="surrogateescape"))
        archive.entry("TRAILER!!!", 0)
