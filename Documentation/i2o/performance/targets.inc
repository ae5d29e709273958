.. SPDX-License-Identifier: GPL-2.0
.. Made by tools/bench/run --write-docs.

============================================== ======= ====== ======================
Target                                         Bound   Result Measured
============================================== ======= ====== ======================
send rate: file / classic                      >= 3    MISSED 2.90 ±19%, 2.80 ±17%
send rate: batch / classic                     >= 3    met    3.70 ±4%, 3.10 ±14%
send rate: netlink / classic                   >= 3    MISSED 2.62 ±12%, 2.70 ±10%
send rate: batch / floor                       >= 0.8  met    1.02 ±10%, 0.893 ±9%
send 2044 bytes: batch / floor                 >= 0.9  MISSED 0.823 ±10%
receive rate: file / classic                   >= 3    met    4.04 ±17%, 3.94 ±10%
receive rate: batch / classic                  >= 3    met    4.47 ±6%, 4.55 ±11%
receive rate: netlink / classic                >= 3    met    3.16 ±27%, 3.45 ±4%
receive rate: batch / floor                    >= 0.8  MISSED 0.774 ±8%, 0.810 ±14%
receive 2044 bytes: batch / floor              >= 0.9  MISSED 0.710 ±11%
saturated: share of the CPU                    <= 0.5  met    0.409
64 senders / 1, fast BP                        >= 0.9  MISSED 0.789 ±17%
least share of 64, fast BP                     >= 0.25 met    0.890 ±2%
64 senders / 1, saturated BP                   >= 0.9  met    0.958
least share of 64, saturated BP                >= 0.25 met    0.864
10 x backlog: read time                        <= 1.1  met    1.02 ±38%
10 x backlog: write time                       <= 1.1  met    1.02 ±13%
10 x open files: round trip                    <= 1.1  met    1.00 ±4%
urgent p99: classic / cap                      >= 50   met    107
throughput: cap / classic                      >= 0.9  met    1.01
p50: busy poll / none, fast BP                 < 1     met    0.513 ±6%
p50: busy poll / none, slow BP                 < 1     met    0.784 ±3%
packed send: batch of 64 / classic             >= 30   met    43.9 ±1%
packed send: batch of 1024 / classic           >= 30   met    54.6 ±16%
packed send: accesses, MSI                     <= 0.1  met    0.064 ±1%
packed receive: batch of 64 / classic          >= 30   met    51.1 ±13%
packed receive: batch of 1024 / classic        >= 30   met    49.5 ±15%
packed receive: accesses, MSI                  <= 0.1  met    0.044 ±0%
send full frames: extended / classic link      >= 0.9  MISSED 0.781 ±7%
send 1 MiB / full extended frames              >= 0.9  met    1.04 ±6%
send 1 MiB / full classic frames               >= 0.9  MISSED 0.818 ±7%
receive full frames: extended / classic link   >= 0.9  MISSED 0.858 ±9%
receive 1 MiB / full extended frames           >= 0.9  met    1.04 ±6%
receive 1 MiB / full classic frames            >= 0.9  MISSED 0.854 ±5%
channels: beside a stalled one / not           >= 0.9  met    0.985 ±10%
frames sent, received: classic link            >= 0.25 met    0.581 ±20%, 0.419 ±28%
frames sent, received: extended link           >= 0.25 met    0.442 ±7%, 0.558 ±6%
10 x, 100 x idle waiters: switches             <= 1.1  met    0.981 ±1%, 0.996 ±2%
10 x, 100 x idle waiters: round trip           <= 1.1  met    0.979 ±6%, 0.992 ±6%
call / round trip: classic link                <= 1.15 met    1.01 ±4%
64 calls in flight / 1: classic link           >= 10   MISSED 1.53 ±10%
call / round trip: extended link               <= 1.15 met    1.05 ±3%
64 calls in flight / 1: extended link          >= 10   met    15.7 ±14%
256 rules / 1: receive                         <= 1.1  met    1.07 ±3%
256 rules / 1: round trip                      <= 1.1  met    0.962 ±11%
TCP / plain messages, MTU 1500                 >= 0.6  MISSED 0.322 ±1%
TCP / plain messages, MTU 65535                >= 0.6  met    0.636 ±11%
urgent p50: frames added by a flood, MTU 1500  <= 1    met    -1.35 ±107%
urgent p99: frames added by a flood, MTU 1500  <= 1    met    -11.8 ±104%
urgent p50: frames added by a flood, MTU 65535 <= 1    met    0.390 ±705%
urgent p99: frames added by a flood, MTU 65535 <= 1    MISSED 18.5 ±92%
============================================== ======= ====== ======================
