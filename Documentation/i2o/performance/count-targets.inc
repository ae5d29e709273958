.. SPDX-License-Identifier: GPL-2.0
.. Made by tools/bench/run --write-docs.

========================================== ======= ====== ===================
Target                                     Bound   Result Counted
========================================== ======= ====== ===================
send: reads                                <= 1.1  met    1.00, 1.00
send: writes                               <= 1.1  met    1.00, 1.00
send: interrupts                           <= 0.02 met    0.000, 0.000
receive: reads                             <= 1.1  met    1.00, 1.00
receive: writes                            <= 1.1  met    1.02, 1.02
receive: interrupts                        <= 0.02 met    0.001, 0.001
receive, netlink alone: reads              <= 1.1  met    1.00, 1.00
receive, netlink alone: writes             <= 1.1  met    1.02, 1.01
receive, netlink alone: interrupts         <= 0.02 met    0.000, 0.000
saturated: reads                           <= 2    met    1.44, 1.43
saturated: interrupts                      <= 0.1  met    0.000, 0.000
round trip: reads                          <= 4.2  met    4.00, 4.00
round trip: writes                         <= 5.2  met    5.00, 5.00
round trip: interrupts                     <= 1    met    1.00, 1.00
frame words, 16 bytes                      <= 5    met    5.00, 5.00
frame words, 256 bytes                     <= 65   met    65.0, 65.0
frame words, 2044 bytes                    <= 512  met    512, 512
packed send: accesses                      <= 0.1  met    0.075, 0.074
packed receive: accesses                   <= 0.1  met    0.049, 0.056
call / round trip, accesses: classic link  <= 1.02 met    1.00, 1.00
call / round trip, accesses: extended link <= 1.02 met    1.01, 1.01
allocations: file                          <= 0.01 met    0.000, 0.000, 0.000
allocations: batch                         <= 0.01 met    0.000, 0.000
allocations: netlink                       <= 0.01 MISSED 10.8, 15.1, 25.9
========================================== ======= ====== ===================
