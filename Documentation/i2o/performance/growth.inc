.. SPDX-License-Identifier: GPL-2.0
.. Made by tools/bench/run --write-docs.

============ ========= ====== ====== ======
Case         Contender p50 µs Spread p99 µs
============ ========= ====== ====== ======
held-500     file        3.44   ±28%   6.37
held-5000    file        2.21   ±45%   3.54
backlog-700  file        68.5   ±12%    176
backlog-7000 file        67.9   ±15%    165
files-50     file         432   ±15%    683
files-500    file         490   ±16%    628
============ ========= ====== ====== ======
