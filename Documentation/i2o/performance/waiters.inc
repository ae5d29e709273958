.. SPDX-License-Identifier: GPL-2.0
.. Made by tools/bench/run --write-docs.

============ ========= ======== ====== ====== ======
Case         Contender Switches CPU µs p50 µs Spread
============ ========= ======== ====== ====== ======
waiters-25   file+ext      2.61    639    683    ±8%
waiters-250  file+ext      2.56    587    610    ±7%
waiters-2500 file+ext      2.59    604    636    ±5%
============ ========= ======== ====== ====== ======
