/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Throughout the library, what a test may want to see fail returns a negative
 * errno. Everything else ends the test through die() if it goes wrong.
 */
#ifndef I2O_SELFTESTS_UTIL_H
#define I2O_SELFTESTS_UTIL_H

#include <errno.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>

#include "kselftest.h"

/* How long to wait for what must happen. Only a failing test waits it out. */
#define DEADLINE_MS 30000

/* The result of a system call, or its negative errno. */
#define SYS(call) result_or_errno(call)

/* Polls a condition, and tells whether it came true before the deadline. */
#define WAIT_UNTIL(condition) ({				\
	struct backoff __backoff = backoff_start();		\
	bool __met;						\
								\
	do {							\
		__met = (condition);				\
	} while (!__met && backoff_pause(&__backoff));		\
	__met;							\
})

struct backoff {
	uint64_t deadline_ms;
	unsigned int pause_us;
};

struct backoff backoff_start(void);
bool backoff_pause(struct backoff *backoff);

static inline long result_or_errno(long result)
{
	return result < 0 ? -errno : result;
}

/* An address as the ioctls take it. */
static inline uint64_t ptr_to_u64(const void *pointer)
{
	return (uintptr_t)pointer;
}

__noreturn __printf(1, 2) void die(const char *format, ...);
uint64_t now_ms(void);
/* Ties a thread, or for 0 the caller, to one processor. */
void move_to(pid_t thread, int processor);
/* Gives the calling thread SCHED_FIFO. */
void become_real_time(int priority);
/* Returns so many zeros, to be freed with free(). */
void *allocate(size_t len);

/* Reads a short file into a string, and returns its length. */
__printf(3, 4) long read_text(char *text, size_t size, const char *path_format, ...);
__printf(2, 3) long write_text(const char *text, const char *path_format, ...);

/* Returns @len good bytes, behind which every access faults. */
void *before_hole(size_t len);

/* The bytes of message number @sequence of the model's source. */
void pattern_fill(void *data, size_t len, uint32_t sequence);
bool pattern_matches(const void *data, size_t len, uint32_t sequence);
/* The number of such a message, which must have 4 bytes or more. */
uint32_t pattern_sequence(const void *data);

#endif
