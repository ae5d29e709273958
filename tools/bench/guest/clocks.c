// SPDX-License-Identifier: GPL-2.0
#include <dirent.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "clocks.h"

/* A process that has just gone reads as 0. */
static uint64_t read_clock(clockid_t clock)
{
	struct timespec time = {};

	clock_gettime(clock, &time);
	return time.tv_sec * 1000000000ULL + time.tv_nsec;
}

uint64_t now_ns(void)
{
	return read_clock(CLOCK_MONOTONIC);
}

uint64_t own_cpu_ns(void)
{
	return read_clock(CLOCK_PROCESS_CPUTIME_ID);
}

/* /proc/stat will not do: it samples at the tick, and so misses all that a timer starts. */
uint64_t others_cpu_ns(void)
{
	DIR *processes = opendir("/proc");
	struct dirent *entry;
	uint64_t sum = 0;

	if (!processes)
		die("/proc: %m");
	while ((entry = readdir(processes))) {
		pid_t pid = atoi(entry->d_name);
		clockid_t clock;

		if (pid && pid != getpid() && !clock_getcpuclockid(pid, &clock))
			sum += read_clock(clock);
	}
	closedir(processes);
	return sum;
}

void samples_init(struct samples *samples, unsigned int room)
{
	*samples = (struct samples){ .values = calloc(room, sizeof(uint64_t)), .room = room };
	if (!samples->values)
		die("out of memory");
	/* So that no page fault comes while the clock runs. */
	explicit_bzero(samples->values, room * sizeof(uint64_t));
}

void samples_add(struct samples *samples, uint64_t value)
{
	unsigned int index = samples->len++;

	if (index >= samples->room)
		die("more than %u samples", samples->room);
	samples->values[index] = value;
}

static int compare(const void *left, const void *right)
{
	uint64_t a = *(const uint64_t *)left, b = *(const uint64_t *)right;

	return (a > b) - (a < b);
}

uint64_t samples_percentile(struct samples *samples, unsigned int percent)
{
	if (!samples->len)
		return 0;
	qsort(samples->values, samples->len, sizeof(uint64_t), compare);
	return samples->values[(samples->len * percent + 99) / 100 - 1];
}
