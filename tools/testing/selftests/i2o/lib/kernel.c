// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <glob.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "kernel.h"

#define DEBUGFS "/sys/kernel/debug"
#define KMEMLEAK DEBUGFS "/kmemleak"
/* kmemleak reports nothing that is younger than five seconds. */
#define LEAK_AGE_S 6

unsigned int kernel_alarms(struct klog *log)
{
	static const char * const signs[] = {
		"BUG:", "WARNING:", "Oops", "Call Trace", "nobody cared", "Disabling IRQ",
		"blocked for more than", "detected stall",
	};
	unsigned int count = 0;

	for (size_t i = 0; i < ARRAY_SIZE(signs); i++)
		count += klog_count(log, signs[i]);
	if (count)
		klog_show(log);
	return count;
}

static long meminfo_field(const char *meminfo, const char *name)
{
	const char *line = strstr(meminfo, name);

	if (!line)
		die("/proc/meminfo has no %s", name);
	return atol(line + strlen(name));
}

long kernel_memory_kib(void)
{
	char meminfo[4096] = "";
	glob_t caches;

	/* Free objects in a cache would hide as many that are allocated later. */
	if (!glob("/sys/kernel/slab/kmalloc-*/shrink", 0, NULL, &caches)) {
		for (size_t i = 0; i < caches.gl_pathc; i++)
			write_text("1", "%s", caches.gl_pathv[i]);
		globfree(&caches);
	}
	/* Only SMP kernels have counts that lag, and this file. */
	write_text("1", "/proc/sys/vm/stat_refresh");
	read_text(meminfo, sizeof(meminfo), "/proc/meminfo");
	return meminfo_field(meminfo, "SUnreclaim:") + meminfo_field(meminfo, "VmallocUsed:");
}

bool kernel_has_kasan(void)
{
	FILE *symbols = fopen("/proc/kallsyms", "re");
	bool found = false;
	char line[512];

	if (!symbols)
		return false;
	while (!found && fgets(line, sizeof(line), symbols))
		found = strstr(line, " kasan_report\n");
	fclose(symbols);
	return found;
}

uint64_t kernel_switches(void)
{
	static const char name[] = "\nctxt ";
	char stat[16384] = "";
	const char *line;

	read_text(stat, sizeof(stat), "/proc/stat");
	line = strstr(stat, name);
	if (!line)
		die("/proc/stat has no context switches");
	return strtoull(line + strlen(name), NULL, 10);
}

bool kernel_seeks_leaks(void)
{
	/* That is the default. With kmemleak=off the file is there, but takes no command. */
	return !write_text("stack=on", KMEMLEAK);
}

bool kernel_has_leaks(void)
{
	char report[4096];
	long len;

	sleep(LEAK_AGE_S);
	/* The first scan only notes the checksum of each suspect. */
	for (int i = 0; i < 2; i++)
		if (write_text("scan", KMEMLEAK))
			die("kmemleak does not scan");
	len = read_text(report, sizeof(report), KMEMLEAK);
	if (len < 0)
		die(KMEMLEAK ": %s", strerror(-len));
	for (char *line = strtok(report, "\n"); line; line = strtok(NULL, "\n"))
		fprintf(stderr, "# kmemleak: %s\n", line);
	return len;
}

/* Kept open, as opening it allocates. */
static __thread int fail_nth = -1;

bool kernel_allow_failures(void)
{
	fail_nth = open("/proc/thread-self/fail-nth", O_RDWR | O_CLOEXEC);
	write_text("0", DEBUGFS "/fail_page_alloc/verbose");
	return fail_nth >= 0 && !write_text("0", DEBUGFS "/failslab/verbose") &&
	       !write_text("N", DEBUGFS "/failslab/ignore-gfp-wait") &&
	       !write_text("0", DEBUGFS "/fail_usercopy/verbose");
}

void kernel_fail_nth(unsigned int nth)
{
	char text[16];

	if (pwrite(fail_nth, text, snprintf(text, sizeof(text), "%u", nth), 0) < 0)
		die("fail-nth: %m");
}

unsigned int kernel_stop_failing(void)
{
	char left[16] = "";
	/* The countdown goes on, so the failure may hit this very read. */
	unsigned int count = pread(fail_nth, left, sizeof(left) - 1, 0) > 0 ? atoi(left) : 1;

	/* Or else this write. */
	if (pwrite(fail_nth, "0", 1, 0) < 0)
		kernel_fail_nth(0);
	return count;
}
