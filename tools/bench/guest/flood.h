/* SPDX-License-Identifier: GPL-2.0 */
/* How long an urgent message takes to reach the BP, beside a flood of IP packets. */
#ifndef I2O_BENCH_FLOOD_H
#define I2O_BENCH_FLOOD_H

#include "job.h"

/* Prints one line of JSON. The contender must be "file", on the extended link. */
void flood_run(const struct job *job);

#endif
