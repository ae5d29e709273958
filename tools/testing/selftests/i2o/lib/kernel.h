/* SPDX-License-Identifier: GPL-2.0 */
/* What the kernel knows of its own health. */
#ifndef I2O_SELFTESTS_KERNEL_H
#define I2O_SELFTESTS_KERNEL_H

#include "klog.h"
#include "util.h"

/* How many of the log's lines tell of a bug. If any does, the log is shown. */
unsigned int kernel_alarms(struct klog *log);

/* Slab and vmalloc memory that cannot be reclaimed. */
long kernel_memory_kib(void);
/* With KASAN, memory that was freed still counts as used. */
bool kernel_has_kasan(void);

/* Context switches since the boot, of all processors. */
uint64_t kernel_switches(void);

/* Whether it has kmemleak. */
bool kernel_seeks_leaks(void);
/* Scans for leaks, which takes seconds, and shows them. */
bool kernel_has_leaks(void);

/* Lets allocations and user copies be failed, silently. False if the kernel cannot. */
bool kernel_allow_failures(void);
/* Fails this thread's @nth next allocation or user copy. */
void kernel_fail_nth(unsigned int nth);
/* Ends that, and returns how many were still to go: 0 if it came to the failure. */
unsigned int kernel_stop_failing(void);

#endif
