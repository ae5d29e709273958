/* SPDX-License-Identifier: GPL-2.0 */
/* For the tests of the ways in which frames reach the driver: wide loads, pull and push. */
#ifndef I2O_SELFTESTS_RX_PATH_H
#define I2O_SELFTESTS_RX_PATH_H

#include <poll.h>

#include "services.h"

static inline int64_t rx_path(const struct rig *rig)
{
	return rig_attribute(rig, I2O_A_DEV_RX_PATH);
}

static inline bool is_read_by_cpu(const struct rig *rig)
{
	return rx_path(rig) == I2O_RX_PATH_WORDS || rx_path(rig) == I2O_RX_PATH_WIDE;
}

/* Whether the model sees the CPU's reads of frames from now on. It restarts the rig. */
static inline bool can_count_frame_reads(struct rig *rig)
{
	rig_start(rig, "--firmware manual --no-push", "");
	return rig_traps_frames(rig);
}

static inline bool wait_readable(int fd)
{
	struct pollfd entry = { .fd = fd, .events = POLLIN };

	return poll(&entry, 1, DEADLINE_MS) > 0;
}

/* Reads the first @count messages of a source, and tells whether each is whole and in its place. */
static inline bool read_source(int fd, unsigned int count, size_t len)
{
	for (unsigned int i = 0; i < count; i++) {
		long result = !wait_readable(fd) ? -ETIMEDOUT :
			      len > 4096 ? dev_read_long_pattern(fd, i) : dev_read_pattern(fd, i);

		if (result != (long)len) {
			ksft_print_msg("message %u of %zu bytes gave %ld\n", i, len, result);
			return false;
		}
	}
	return true;
}

/* The same, after it has started the source. */
static inline bool receive_source(const struct rig *rig, int fd, unsigned int count, size_t len)
{
	board_do(&rig->board, "source %u %zu reliable", count, len);
	return read_source(fd, count, len);
}

/* Two messages of every @step-th size from @first to @last. */
static inline bool receive_sizes(const struct rig *rig, int fd, size_t first, size_t last,
				 size_t step)
{
	for (size_t len = first; len <= last; len += step)
		if (!receive_source(rig, fd, 2, len))
			return false;
	return true;
}

#endif
