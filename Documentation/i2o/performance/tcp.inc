.. SPDX-License-Identifier: GPL-2.0
.. Made by tools/bench/run --write-docs.

========= ========= ==== ====== ==== =====
Case      Contender MB/s Spread Regs  IRQs
========= ========= ==== ====== ==== =====
tcp-1500  batch+ext 13.6    ±7% 1.56 0.003
tcp-1500  tcp       4.39    ±6% 4.40 0.040
tcp-65535 batch+ext 14.6    ±4% 66.3 0.125
tcp-65535 tcp       9.49   ±10% 73.7  1.00
========= ========= ==== ====== ==== =====
