.. SPDX-License-Identifier: GPL-2.0
.. Made by tools/bench/run --write-docs.

======================================= ======= ====== ====================
Target                                  Bound   Result Measured
======================================= ======= ====== ====================
send: reads                             <= 1.1  met    1.00, 1.00
send: writes                            <= 1.1  met    1.00, 1.00
send: interrupts                        <= 0.02 met    0.000, 0.000
receive: reads                          <= 1.1  met    1.01, 1.00
receive: writes                         <= 1.1  met    1.02, 1.02
receive: interrupts                     <= 0.02 met    0.001, 0.001
receive, netlink alone: reads           <= 1.1  met    1.01, 1.00
receive, netlink alone: writes          <= 1.1  met    1.02, 1.02
receive, netlink alone: interrupts      <= 0.02 met    0.000, 0.000
saturated: reads                        <= 2    met    1.47, 1.49
saturated: interrupts                   <= 0.1  met    0.000, 0.000
round trip: reads                       <= 4.2  met    4.04, 4.00
round trip: writes                      <= 5.2  met    5.00, 5.00
round trip: interrupts                  <= 1    met    1.00, 1.00
frame words, 16 bytes                   <= 5    met    5.00, 5.00
frame words, 256 bytes                  <= 65   met    65.0, 65.0
frame words, 2044 bytes                 <= 512  met    512, 512
send rate: file / classic               >= 3    MISSED 3.10 ±13%, 2.99 ±1%
send rate: batch / classic              >= 3    met    3.28 ±3%, 3.15 ±3%
send rate: netlink / classic            >= 3    MISSED 2.25 ±12%, 2.37 ±3%
send rate: batch / floor                >= 0.8  met    0.917 ±3%, 0.890 ±3%
receive rate: file / classic            >= 3    met    4.60 ±5%, 4.35 ±12%
receive rate: batch / classic           >= 3    met    4.77 ±4%, 4.49 ±11%
receive rate: netlink / classic         >= 3    MISSED 3.20 ±14%, 2.98 ±5%
receive rate: batch / floor             >= 0.8  met    0.830 ±9%, 0.807 ±6%
saturated: share of the CPU             <= 0.5  met    0.313 ±17%
64 senders / 1, fast BP                 >= 0.9  MISSED 0.803 ±9%
least share of 64, fast BP              >= 0.25 met    0.934 ±2%
64 senders / 1, saturated BP            >= 0.9  met    0.999 ±2%
least share of 64, saturated BP         >= 0.25 met    0.832 ±4%
10 x backlog: read time                 <= 1.1  met    0.858 ±26%
10 x backlog: write time                <= 1.1  met    0.989 ±6%
10 x open files: round trip             <= 1.1  met    0.991 ±23%
allocations: file                       <= 0.01 met    0.000, 0.005, 0.000
allocations: batch                      <= 0.01 met    0.000, 0.000
allocations: netlink                    <= 0.01 MISSED 10.8, 14.6, 25.7
urgent p99: classic / cap               >= 50   met    106 ±2%
throughput: cap / classic               >= 0.9  met    1.04 ±7%
p50: busy poll / none, fast BP          < 1     met    0.540 ±41%
p50: busy poll / none, slow BP          < 1     met    0.663 ±4%
packed send: batch of 64 / classic      >= 30   met    51.4 ±8%
packed send: batch of 1024 / classic    >= 30   met    66.8 ±17%
packed send: accesses, MSI              <= 0.1  met    0.064 ±1%
packed send: accesses, INTx             <= 0.1  met    0.081, 0.073
packed receive: batch of 64 / classic   >= 30   met    56.1 ±24%
packed receive: batch of 1024 / classic >= 30   met    51.3 ±13%
packed receive: accesses, MSI           <= 0.1  met    0.043 ±2%
packed receive: accesses, INTx          <= 0.1  met    0.072, 0.065
send 1 MiB / full extended frames       >= 0.9  met    1.14 ±33%
send 1 MiB / full classic frames        >= 0.9  MISSED 0.839 ±29%
receive 1 MiB / full extended frames    >= 0.9  met    1.84 ±28%
receive 1 MiB / full classic frames     >= 0.9  met    1.00 ±16%
channels: beside a stalled one / not    >= 0.9  met    0.930 ±31%
======================================= ======= ====== ====================
