.. SPDX-License-Identifier: GPL-2.0
.. Made by tools/bench/run --write-docs.

============ ========= ====== ====== ======
Case         Contender p50 µs Spread p99 µs
============ ========= ====== ====== ======
held-500     file        4.34   ±24%   7.14
held-5000    file        4.89   ±10%   6.47
backlog-700  file        96.9    ±6%    247
backlog-7000 file        98.6   ±20%    259
files-50     file         560   ±10%    811
files-500    file         545    ±7%    886
============ ========= ====== ====== ======
