/* SPDX-License-Identifier: GPL-2.0 */
/* Memory whose first use sleeps in a page fault, for as long as a test likes. */
#ifndef I2O_SELFTESTS_SNARE_H
#define I2O_SELFTESTS_SNARE_H

#include "util.h"

struct snare {
	int fd;
	char *data;
	size_t len;
};

/* Whether the kernel has userfaultfd. */
bool snare_is_possible(void);
void snare_set(struct snare *snare, size_t len);
/* Waits until a thread sleeps in it. */
bool snare_has_caught(const struct snare *snare);
/* Makes it ordinary memory, full of zeros. */
void snare_release(struct snare *snare);
/* Makes the fault end in EFAULT. */
void snare_fail(struct snare *snare);

#endif
