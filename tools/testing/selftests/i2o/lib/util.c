// SPDX-License-Identifier: GPL-2.0
#include <endian.h>
#include <fcntl.h>
#include <limits.h>
#include <sched.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

#include "util.h"

#define FIRST_PAUSE_US 200
#define LONGEST_PAUSE_US 10000

void die(const char *format, ...)
{
	char text[512];
	va_list args;

	va_start(args, format);
	vsnprintf(text, sizeof(text), format, args);
	va_end(args);
	fprintf(stderr, "# %s\n", text);
	/* The harness takes this for a failed assertion. */
	abort();
}

uint64_t now_ms(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * 1000ULL + now.tv_nsec / 1000000;
}

void move_to(pid_t thread, int processor)
{
	cpu_set_t set;

	CPU_ZERO(&set);
	CPU_SET(processor, &set);
	if (sched_setaffinity(thread, sizeof(set), &set))
		die("moving to processor %d: %m", processor);
}

void become_real_time(int priority)
{
	const struct sched_param param = { .sched_priority = priority };

	if (sched_setscheduler(0, SCHED_FIFO, &param))
		die("sched_setscheduler: %m");
}

void *allocate(size_t len)
{
	void *data = calloc(1, len);

	if (!data)
		die("out of memory");
	return data;
}

struct backoff backoff_start(void)
{
	return (struct backoff){ now_ms() + DEADLINE_MS, FIRST_PAUSE_US };
}

bool backoff_pause(struct backoff *backoff)
{
	if (now_ms() > backoff->deadline_ms)
		return false;
	usleep(backoff->pause_us);
	if (backoff->pause_us < LONGEST_PAUSE_US)
		backoff->pause_us *= 2;
	return true;
}

static int open_formatted(int flags, const char *format, va_list args)
{
	char path[PATH_MAX];

	vsnprintf(path, sizeof(path), format, args);
	return SYS(open(path, flags | O_CLOEXEC));
}

long read_text(char *text, size_t size, const char *path_format, ...)
{
	va_list args;
	long len;
	int fd;

	va_start(args, path_format);
	fd = open_formatted(O_RDONLY, path_format, args);
	va_end(args);
	if (fd < 0)
		return fd;
	len = SYS(read(fd, text, size - 1));
	close(fd);
	text[len < 0 ? 0 : len] = '\0';
	return len;
}

long write_text(const char *text, const char *path_format, ...)
{
	va_list args;
	long len;
	int fd;

	va_start(args, path_format);
	fd = open_formatted(O_WRONLY, path_format, args);
	va_end(args);
	if (fd < 0)
		return fd;
	len = SYS(write(fd, text, strlen(text)));
	close(fd);
	return len < 0 ? len : 0;
}

void *before_hole(size_t len)
{
	size_t page = getpagesize(), good = (len + page - 1) / page * page;
	char *start = mmap(NULL, good + page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS,
			   -1, 0);

	if (start == MAP_FAILED || mprotect(start + good, page, PROT_NONE))
		die("mapping a hole: %m");
	return start + good - len;
}

static uint8_t pattern_byte(size_t index, uint32_t sequence)
{
	return index < 4 ? sequence >> (24 - 8 * index) : sequence + index;
}

void pattern_fill(void *data, size_t len, uint32_t sequence)
{
	uint8_t *bytes = data;

	for (size_t i = 0; i < len; i++)
		bytes[i] = pattern_byte(i, sequence);
}

bool pattern_matches(const void *data, size_t len, uint32_t sequence)
{
	const uint8_t *bytes = data;

	for (size_t i = 0; i < len; i++)
		if (bytes[i] != pattern_byte(i, sequence))
			return false;
	return true;
}

uint32_t pattern_sequence(const void *data)
{
	uint32_t word;

	memcpy(&word, data, sizeof(word));
	return be32toh(word);
}
