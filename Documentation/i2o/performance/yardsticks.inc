.. SPDX-License-Identifier: GPL-2.0
.. Made by tools/bench/run --write-docs.

===================================================== ====== ======
Figure                                                Median Spread
===================================================== ====== ======
64 senders / 1, fast BP: floor-1                       0.851    ±8%
64 senders / 1, fast BP: file                          0.789   ±17%
send-256, allocations: netlink                          10.8
receive-256, allocations: netlink                       15.1
ping-pong-16, allocations: netlink                      25.9
classic link, accesses of a call / the least possible   2.25
classic link, round trips of floor / of call            3.24   ±10%
===================================================== ====== ======
