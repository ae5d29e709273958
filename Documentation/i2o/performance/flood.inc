.. SPDX-License-Identifier: GPL-2.0
.. Made by tools/bench/run --write-docs.

===== =========== ========= ====== ====== ======
Case  Contender   Packets/s p50 µs Spread p99 µs
===== =========== ========= ====== ====== ======
flood quiet           0.000    915   ±39%   2936
flood flood-1500       3758    749   ±23%   1578
flood flood-65535      97.3   1002    ±2%   4780
===== =========== ========= ====== ====== ======
