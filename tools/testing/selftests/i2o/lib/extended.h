/* SPDX-License-Identifier: GPL-2.0 */
/* All that a test of the extended link includes. Each link that it starts is extended. */
#ifndef I2O_SELFTESTS_EXTENDED_H
#define I2O_SELFTESTS_EXTENDED_H

#include <poll.h>

#define EXTENDED 1
#include "fault.h"

/* Indexes of struct i2o_channel's counts. */
enum { URGENT, RELIABLE, NORMAL };

/* A BP whose credit is soon spent. */
#define SMALL_WINDOW "--max-message 256 --window 512"

static inline bool peer_is_open(int fd)
{
	return dev_channel(fd).flags & I2O_CHANNEL_PEER_OPEN;
}

/* Sends a text to the echo firmware, and returns what comes back, or the name of an error. */
static inline const char *round_trip(int fd, const char *text)
{
	long len = dev_write_text(fd, text);

	return len < 0 ? strerrorname_np(-len) : dev_read_text(fd);
}

#endif
