/* SPDX-License-Identifier: GPL-2.0 */
/* Time, CPU time, and collections of times. All are in nanoseconds. */
#ifndef I2O_BENCH_CLOCKS_H
#define I2O_BENCH_CLOCKS_H

#include <stdatomic.h>

#include "util.h"

uint64_t now_ns(void);
uint64_t own_cpu_ns(void);
/* Of all other processes and kernel threads. This is slow. */
uint64_t others_cpu_ns(void);

/* Any number of threads may add at once. */
struct samples {
	uint64_t *values;
	unsigned int room;
	atomic_uint len;
};

void samples_init(struct samples *samples, unsigned int room);
void samples_add(struct samples *samples, uint64_t value);
/* The least value that @percent of them do not exceed, or 0 if there is none. */
uint64_t samples_percentile(struct samples *samples, unsigned int percent);

#endif
