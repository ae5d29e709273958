.. SPDX-License-Identifier: GPL-2.0
.. Made by tools/bench/run --write-docs.

============== ========== ============= ====== ===== =========== ====== =====
Case           Contender  x86_64: reads writes  IRQs mips: reads writes  IRQs
============== ========== ============= ====== ===== =========== ====== =====
send-16        classic             3.70   2.85 0.849        3.82   2.91 0.909
send-16        floor               1.00   1.00 0.000        1.00   1.00 0.000
send-16        file                1.00   1.00 0.000        1.00   1.00 0.000
send-16        batch               1.00   1.00 0.000        1.00   1.00 0.000
send-16        netlink             1.00   1.00 0.000        1.00   1.00 0.000
receive-16     classic             4.00   4.00  1.00        4.00   4.00  1.00
receive-16     floor               1.00   1.00 0.000        1.00   1.00 0.000
receive-16     file                1.01   1.02 0.001        1.00   1.02 0.001
receive-16     batch               1.00   1.02 0.001        1.00   1.02 0.001
receive-16     netlink             1.01   1.02 0.000        1.00   1.02 0.000
receive-16     netlink+fd          1.01   1.02 0.001        1.00   1.02 0.001
receive-slow   classic             4.00   4.00  1.00        4.00   4.00  1.00
receive-slow   file                3.04   3.98 0.995        3.02   3.96 0.985
saturated      classic             4.89   3.00 0.999        4.75   3.00 0.999
saturated      floor               18.7   1.00 0.000        13.6   1.00 0.000
saturated      file                1.10   1.00 0.000        1.10   1.00 0.000
saturated      batch               1.10   1.00 0.000        1.10   1.00 0.000
saturated      file+cap            1.47   1.00 0.000        1.49   1.00 0.000
ping-pong-16   classic             6.02   7.00  1.01        6.05   7.00  1.03
ping-pong-16   floor               2.12   2.00 0.000        2.07   2.00 0.000
ping-pong-16   file                4.04   5.00  1.00        4.00   5.00  1.00
ping-pong-16   batch               4.04   5.00  1.00        4.00   5.00  1.00
ping-pong-16   netlink             2.43   2.57 0.183        2.90   3.18 0.437
ping-pong-16   file+poll           3.67   3.00 0.000        3.52   3.00 0.000
ext-send-32    batch+ext          0.042  0.039 0.000       0.038  0.035 0.000
ext-receive-32 batch+ext          0.043  0.029 0.000       0.038  0.028 0.000
============== ========== ============= ====== ===== =========== ====== =====
