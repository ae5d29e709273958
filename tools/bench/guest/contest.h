/* SPDX-License-Identifier: GPL-2.0 */
/* How the driver shares the link between its directions, when both have more than it can carry. */
#ifndef I2O_BENCH_CONTEST_H
#define I2O_BENCH_CONTEST_H

#include "job.h"

/* Prints one line of JSON. The contender must be "file". */
void contest_run(const struct job *job);

#endif
