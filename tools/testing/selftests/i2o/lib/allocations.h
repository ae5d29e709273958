/* SPDX-License-Identifier: GPL-2.0 */
/* Counts the whole kernel's slab and page allocations, by their trace events. */
#ifndef I2O_SELFTESTS_ALLOCATIONS_H
#define I2O_SELFTESTS_ALLOCATIONS_H

#include "util.h"

/* Starts to count, until the process ends. False without trace events or perf events. */
bool allocations_watch(void);
/* This makes no allocation itself. */
uint64_t allocations_so_far(void);

#endif
