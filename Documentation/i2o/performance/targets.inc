.. SPDX-License-Identifier: GPL-2.0
.. Made by tools/bench/run --write-docs.

================================== ======= ====== ======================
Target                             Bound   Result Measured
================================== ======= ====== ======================
send: reads                        <= 1.1  met    1.00, 1.00
send: writes                       <= 1.1  met    1.00, 1.00
send: interrupts                   <= 0.02 met    0.000, 0.000
receive: reads                     <= 1.1  met    1.00, 1.01
receive: writes                    <= 1.1  met    1.02, 1.02
receive: interrupts                <= 0.02 met    0.001, 0.001
receive, netlink alone: reads      <= 1.1  met    1.00, 1.00
receive, netlink alone: writes     <= 1.1  MISSED 2.00, 2.00
receive, netlink alone: interrupts <= 0.02 met    0.000, 0.000
saturated: reads                   <= 2    met    1.47, 1.50
saturated: interrupts              <= 0.1  met    0.000, 0.000
round trip: reads                  <= 4.2  met    4.15, 4.00
round trip: writes                 <= 5.2  met    5.05, 5.00
round trip: interrupts             <= 1    met    1.00, 1.00
frame words, 16 bytes              <= 5    met    5.00, 5.00
frame words, 256 bytes             <= 65   met    65.0, 65.0
frame words, 2044 bytes            <= 512  met    512, 512
send rate: file / classic          >= 3    met    3.39 ±14%, 3.76 ±24%
send rate: batch / classic         >= 3    met    3.80 ±23%, 3.75 ±31%
send rate: netlink / classic       >= 3    met    3.25 ±13%, 3.41 ±14%
send rate: batch / floor           >= 0.8  met    0.865 ±25%, 0.965 ±40%
receive rate: file / classic       >= 3    met    4.51 ±5%, 4.22 ±5%
receive rate: batch / classic      >= 3    met    4.15 ±21%, 4.09 ±13%
receive rate: netlink / classic    >= 3    MISSED 2.78 ±19%, 2.85 ±10%
receive rate: batch / floor        >= 0.8  met    0.842 ±13%, 0.826 ±10%
saturated: share of the CPU        <= 0.5  met    0.245 ±19%
64 senders / 1, fast BP            >= 0.9  MISSED 0.809 ±12%
least share of 64, fast BP         >= 0.25 met    0.922 ±12%
64 senders / 1, saturated BP       >= 0.9  met    1.01 ±1%
least share of 64, saturated BP    >= 0.25 met    0.864 ±0%
10 x backlog: read time            <= 1.1  met    0.995 ±20%
10 x backlog: write time           <= 1.1  met    0.999 ±3%
10 x open files: round trip        <= 1.1  met    1.01 ±7%
allocations: file                  <= 0.01 met    0.000, 0.000, 0.000
allocations: batch                 <= 0.01 met    0.000, 0.000
allocations: netlink               <= 0.01 MISSED 25.4
urgent p99: classic / cap          >= 50   met    100 ±4%
throughput: cap / classic          >= 0.9  met    1.00 ±0%
p50: busy poll / none, fast BP     < 1     met    0.554 ±10%
p50: busy poll / none, slow BP     < 1     met    0.727 ±20%
================================== ======= ====== ======================
