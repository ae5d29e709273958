.. SPDX-License-Identifier: GPL-2.0
.. Made by tools/bench/run --write-docs.

===== =============== ======= ============ ============ ========= =========== ====
Bytes Way             Busiest Est. k msg/s        Range Est. MB/s       Range Gain
===== =============== ======= ============ ============ ========= =========== ====
32    classic         MP                40     23 to 67       1.3 0.75 to 2.1  1.0
32    not packed      MP               210   120 to 370       6.7     4 to 12  5.2
32    packed          MP               220   130 to 370       6.9   4.2 to 12  5.4
32    the bus's limit bus             2600 1900 to 3300        82   59 to 110 63.7
256   classic         MP                28     17 to 46       7.1   4.4 to 12  1.0
256   not packed      MP                58    39 to 100        15    10 to 26  2.1
256   packed          MP                51     36 to 80        13   9.2 to 21  1.9
256   the bus's limit bus              320   230 to 420        82   59 to 110 11.6
2044  classic         MP               7.3      5 to 12        15    10 to 25  1.0
2044  not packed      MP               8.7    6.1 to 15        18    12 to 30  1.2
2044  packed          MP               7.2    5.3 to 11        15    11 to 23  1.0
2044  the bus's limit bus               40     29 to 52        82   59 to 110  5.5
===== =============== ======= ============ ============ ========= =========== ====
