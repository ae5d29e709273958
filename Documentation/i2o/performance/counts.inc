.. SPDX-License-Identifier: GPL-2.0
.. Made by tools/bench/run --write-docs.

============ ========== ============= ====== ===== =========== ====== =====
Case         Contender  x86_64: reads writes  IRQs mips: reads writes  IRQs
============ ========== ============= ====== ===== =========== ====== =====
send-16      classic             3.72   2.86 0.861        3.70   2.85 0.849
send-16      floor               1.00   1.00 0.000        1.00   1.00 0.000
send-16      file                1.00   1.00 0.000        1.00   1.00 0.000
send-16      batch               1.00   1.00 0.000        1.00   1.00 0.000
send-16      netlink             1.00   1.00 0.000        1.00   1.00 0.000
receive-16   classic             4.00   4.00  1.00        4.00   4.00  1.00
receive-16   floor               1.00   1.00 0.000        1.00   1.00 0.000
receive-16   file                1.00   1.02 0.001        1.01   1.02 0.001
receive-16   batch               1.00   1.02 0.001        1.00   1.02 0.001
receive-16   netlink             1.00   2.00 0.000        1.00   2.00 0.000
receive-16   netlink+fd          1.00   1.02 0.001        1.00   1.02 0.001
receive-slow classic             4.00   4.00  1.00        4.00   4.00  1.00
receive-slow file                3.02   3.96 0.985        2.98   3.90 0.965
saturated    classic             4.10   2.90 0.903        4.36   2.93 0.934
saturated    floor               20.2   1.00 0.000        18.7   1.00 0.000
saturated    file                1.10   1.00 0.000        1.10   1.00 0.000
saturated    batch               1.10   1.00 0.000        1.11   1.00 0.000
saturated    file+cap            1.47   1.00 0.000        1.50   1.00 0.000
ping-pong-16 classic             6.01   7.00  1.01        6.02   7.00  1.01
ping-pong-16 floor               2.12   2.00 0.000        2.04   2.00 0.000
ping-pong-16 file                4.00   5.00  1.00        4.00   5.00  1.00
ping-pong-16 batch               4.00   5.00  1.00        4.00   5.00  1.00
ping-pong-16 netlink             4.15   5.05 0.917        3.04   3.96 0.760
ping-pong-16 file+poll           3.55   3.00 0.000        3.28   3.00 0.000
============ ========== ============= ====== ===== =========== ====== =====
