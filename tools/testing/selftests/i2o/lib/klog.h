/* SPDX-License-Identifier: GPL-2.0 */
/* The kernel's log since a mark. */
#ifndef I2O_SELFTESTS_KLOG_H
#define I2O_SELFTESTS_KLOG_H

#include <stddef.h>

struct klog {
	int fd;
	size_t len;
	char *text;
};

struct klog klog_mark(void);
/* All lines since the mark, without their levels and times. */
const char *klog_text(struct klog *log);
/* How many of them contain @needle. */
unsigned int klog_count(struct klog *log, const char *needle);
/* Prints them as diagnostics. */
void klog_show(struct klog *log);

#endif
