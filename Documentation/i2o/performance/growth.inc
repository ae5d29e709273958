.. SPDX-License-Identifier: GPL-2.0
.. Made by tools/bench/run --write-docs.

============ ========= ====== ====== ======
Case         Contender p50 µs Spread p99 µs
============ ========= ====== ====== ======
held-500     file        3.69   ±43%   24.2
held-5000    file        3.15    ±5%   5.38
backlog-700  file         101    ±3%    206
backlog-7000 file        99.1    ±7%    217
files-50     file         612    ±7%    840
files-500    file         595   ±26%    782
============ ========= ====== ====== ======
