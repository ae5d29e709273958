.. SPDX-License-Identifier: GPL-2.0
.. Made by tools/bench/run --write-docs.

================ =========== ====== ====== ==== ===== ===== ====== ======
Case             Contender    Msg/s Spread Gain  MB/s  Regs CPU µs p50 µs
================ =========== ====== ====== ==== ===== ===== ====== ======
ext-send-32      classic       2803    ±7% 1.00 0.090  6.90    357    355
ext-send-32      batch         9135   ±14% 3.40 0.292  2.00    109   6952
ext-send-32      file+ext     69335   ±22% 26.2  2.22 0.114   14.4   4.78
ext-send-32      batch+ext   140019   ±13% 51.4  4.48 0.064   7.14    414
ext-send-32      max+ext     176399   ±24% 66.8  5.64 0.043   5.67   5652
ext-receive-32   classic       1909   ±11% 1.00 0.061  8.00    358    486
ext-receive-32   batch         8766   ±16% 4.54 0.281  2.02    114   1080
ext-receive-32   file+ext     92139   ±15% 47.2  2.95 0.043   10.8   3.86
ext-receive-32   batch+ext    98701   ±31% 56.1  3.16 0.043   10.1    228
ext-receive-32   max+ext     100366   ±17% 51.3  3.21 0.043   9.96   9730
ext-send-bulk    batch         6691   ±16%       13.7  2.00    149   8665
ext-send-bulk    batch+ext     4629   ±19%       9.35  2.04    216  13024
ext-send-bulk    file+1MiB     12.3   ±15%       12.9  1051  81115  80647
ext-receive-bulk batch         7017    ±8%       14.3  2.02    142   6744
ext-receive-bulk batch+ext     3967   ±18%       8.01  2.07    252    253
ext-receive-bulk file+1MiB     13.7   ±14%       14.4  1063  72715  71383
ext-channels     batch+ext    22854   ±12%       5.85 0.310   43.8    344
ext-channels     batch+stall  21970   ±17%       5.62 0.311   45.5    358
ext-ping-pong    file          1612    ±4%      0.026  9.00    508    590
ext-ping-pong    file+ext      1546    ±4%      0.025  9.05    535    626
================ =========== ====== ====== ==== ===== ===== ====== ======
