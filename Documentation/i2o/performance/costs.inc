.. SPDX-License-Identifier: GPL-2.0
.. Made by tools/bench/run --write-docs.

============= ================================================== ===== ===== =====
Cost          Is for                                                ns   Low  High
============= ================================================== ===== ===== =====
read4         a read of 4 bytes over the bus                       600   420   990
read8         a read of 8 bytes over the bus                       630   420   990
write4        a write of 4 bytes over the bus, among others        210   120   300
dma_read      a DMA read of 64 bytes                              1020   780  1440
dma_write     a DMA write of 64 bytes                              780   600  1080
dma_setup     starting one DMA transfer                           1000   500  2000
interrupt     an interrupt, until its thread runs                20000 12000 35000
cache_line    invalidating 32 bytes of cache, and the miss         260   170   400
uncached_word a read of 4 bytes of the BP's own, uncached memory   150   110   250
message       all other software for a message, in a batch call   2000  1000  4000
copy          copying one byte in memory                          2.50  2.50  2.50
crc           the CRC-32 of one byte                              7.50  7.50  7.50
============= ================================================== ===== ===== =====
