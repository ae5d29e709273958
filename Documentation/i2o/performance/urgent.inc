.. SPDX-License-Identifier: GPL-2.0
.. Made by tools/bench/run --write-docs.

====== ========= ===== ====== ==== ======= =======
Case   Contender Msg/s Spread Gain  p50 µs  p99 µs
====== ========= ===== ====== ==== ======= =======
urgent classic    1922    ±6% 1.00 3955783 3972325
urgent file       2006    ±0% 1.04 3960487 3969814
urgent file+cap   2006    ±0% 1.04   31591   37434
====== ========= ===== ====== ==== ======= =======
