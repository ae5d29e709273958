.. SPDX-License-Identifier: GPL-2.0
.. Made by tools/bench/run --write-docs.

========== ========= ===== ===== ======== ======
Case       Contender Msg/s  Sent Received Spread
========== ========= ===== ===== ======== ======
directions file       7744 0.581    0.419   ±28%
directions file+ext   5726 0.442    0.558    ±6%
========== ========= ===== ===== ======== ======
