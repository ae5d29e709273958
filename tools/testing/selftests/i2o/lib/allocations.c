// SPDX-License-Identifier: GPL-2.0
#include <linux/perf_event.h>
#include <stdlib.h>
#include <sys/mount.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "allocations.h"

#define TRACEFS "/sys/kernel/tracing"

static const char *const events[] = { "kmalloc", "kmem_cache_alloc", "mm_page_alloc" };

/* One for each event and online CPU. */
static int *counters;
static size_t counters_len;

static bool watch_event(const char *name, long cpus)
{
	struct perf_event_attr attr = { .type = PERF_TYPE_TRACEPOINT, .size = sizeof(attr) };
	char id[16];

	if (read_text(id, sizeof(id), TRACEFS "/events/kmem/%s/id", name) <= 0)
		return false;
	attr.config = atoi(id);
	for (int cpu = 0; cpu < cpus; cpu++) {
		int fd = SYS(syscall(SYS_perf_event_open, &attr, -1, cpu, -1, 0));

		if (fd >= 0)
			counters[counters_len++] = fd;
		else if (fd != -ENODEV)
			return false;
	}
	return true;
}

bool allocations_watch(void)
{
	long cpus = sysconf(_SC_NPROCESSORS_CONF);

	if (access(TRACEFS "/events", F_OK) && mount("tracefs", TRACEFS, "tracefs", 0, NULL))
		return false;
	counters = calloc(cpus * ARRAY_SIZE(events), sizeof(*counters));
	if (!counters)
		die("out of memory");
	for (size_t i = 0; i < ARRAY_SIZE(events); i++)
		if (!watch_event(events[i], cpus))
			return false;
	return true;
}

uint64_t allocations_so_far(void)
{
	uint64_t sum = 0, count;

	for (size_t i = 0; i < counters_len; i++) {
		if (read(counters[i], &count, sizeof(count)) != sizeof(count))
			die("reading a perf event: %m");
		sum += count;
	}
	return sum;
}
