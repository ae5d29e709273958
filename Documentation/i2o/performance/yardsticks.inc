.. SPDX-License-Identifier: GPL-2.0
.. Made by tools/bench/run --write-docs.

==================================== ====== ======
Figure                               Median Spread
==================================== ====== ======
receive-16, µs a message: classic       523    ±9%
receive-16, µs a message: floor        94.8    ±7%
receive-16, µs a message: netlink+fd    149   ±25%
receive-16, µs a message: netlink       159   ±19%
64 senders / 1, fast BP: classic      0.835   ±20%
64 senders / 1, fast BP: floor-1      0.824   ±22%
64 senders / 1, fast BP: file         0.803    ±9%
send-256, allocations: netlink         10.8
receive-256, allocations: netlink      14.6
ping-pong-16, allocations: netlink     25.7
==================================== ====== ======
