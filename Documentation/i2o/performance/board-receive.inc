.. SPDX-License-Identifier: GPL-2.0
.. Made by tools/bench/run --write-docs.

===== ==================== ======= ============ ============ ========= ========== ====
Bytes Way                  Busiest Est. k msg/s        Range Est. MB/s      Range Gain
===== ==================== ======= ============ ============ ========= ========== ====
32    classic              MP                33     19 to 53         1 0.6 to 1.7  1.0
32    32-bit loads         MP               120    69 to 180       3.8 2.2 to 5.8  3.7
32    64-bit loads         MP               150    87 to 240       4.8 2.8 to 7.5  4.6
32    pull                 MP               150    87 to 240       4.8 2.8 to 7.6  4.6
32    packed, 32-bit loads MP               120    69 to 170       3.7 2.2 to 5.6  3.6
32    packed, 64-bit loads MP               180   100 to 280       5.6 3.4 to 8.9  5.4
32    packed, pull         MP               280   170 to 450       9.1  5.3 to 14  8.7
32    packed, push by CPU  BP               220   130 to 390       7.1  4.3 to 12  6.8
32    packed, push by DMA  MP               340   200 to 560        11  6.3 to 18 10.6
32    the bus's limit      bus             2600 1900 to 3300        82  59 to 110 78.8
256   classic              MP                15    9.2 to 23       3.9 2.3 to 5.9  1.0
256   32-bit loads         MP                23     14 to 33       5.9 3.6 to 8.5  1.5
256   64-bit loads         MP                39     25 to 58        10  6.3 to 15  2.5
256   pull                 MP                73    47 to 100        19   12 to 27  4.7
256   packed, 32-bit loads MP                22     14 to 31       5.6 3.5 to 7.9  1.4
256   packed, 64-bit loads MP                38     24 to 54       9.6  6.3 to 14  2.4
256   packed, pull         MP                81    57 to 110        21   15 to 27  5.3
256   packed, push by CPU  BP                54     37 to 86        14  9.6 to 22  3.5
256   packed, push by DMA  MP               120    87 to 160        31   22 to 40  7.9
256   the bus's limit      bus              320   230 to 420        82  59 to 110 20.8
2044  classic              MP                 3   1.8 to 4.2       6.1 3.7 to 8.7  1.0
2044  32-bit loads         MP               3.1   1.9 to 4.4       6.4   3.9 to 9  1.1
2044  64-bit loads         MP               5.7   3.7 to 8.3        12  7.6 to 17  1.9
2044  pull                 MP                15     11 to 20        32   22 to 42  5.2
2044  packed, 32-bit loads MP               2.9   1.8 to 4.1         6 3.7 to 8.3  1.0
2044  packed, 64-bit loads MP               5.2   3.4 to 7.3        11    7 to 15  1.7
2044  packed, pull         MP                12    9.2 to 15        25   19 to 31  4.1
2044  packed, push by CPU  BP               7.6    5.5 to 12        15   11 to 24  2.6
2044  packed, push by DMA  MP                20     16 to 23        40   33 to 47  6.6
2044  the bus's limit      bus               40     29 to 52        82  59 to 110 13.6
===== ==================== ======= ============ ============ ========= ========== ====
