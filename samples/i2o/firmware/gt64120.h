/* SPDX-License-Identifier: GPL-2.0 OR MIT */
#ifndef GT64120_H
#define GT64120_H

#include "i2o_bp.h"

/* The BP's own GT-64120, and the SDRAM behind it. */
extern const struct i2o_bp_hardware gt64120;

/*
 * Writes to the MP's memory. To have it, define GT_PCI_WINDOW as the physical
 * address, below 512 MiB, at which the BP sees PCI address 0, and
 * GT_PCI_WINDOW_SIZE as the number of bytes that it sees from there.
 */
void gt64120_push(void *context, uint32_t address, const void *data, size_t len);

#endif
