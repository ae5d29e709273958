// SPDX-License-Identifier: GPL-2.0
#include <stdlib.h>

#include "audit.h"
#include "dev.h"

/* One more than the number of the last message that the BP has taken. Type and index agree. */
static uint32_t taken(const struct board *board, uint32_t channel, uint16_t tag, int class)
{
	return strtoul(board_do(board, "on %u ledger-expects %u %d", channel, tag, class), NULL, 0);
}

const char *audit_file(struct audit *audit, const struct board *board, int fd, uint16_t tag,
		       const uint32_t sent[LEDGER_CLASSES])
{
	struct i2o_channel state = dev_channel(fd);
	bool has_lost = state.lost_epoch != audit->lost_epoch;

	for (int class = 0; class < LEDGER_CLASSES; class++) {
		uint32_t confirmed = sent[class] - (has_lost ? state.lost : state.pending)[class];

		if (state.sent[class] != sent[class])
			return "the driver has miscounted its messages";
		if (has_lost && (state.lost_first[class] != confirmed || state.pending[class]))
			return "the unconfirmed messages are not its last ones";
		if (confirmed < audit->start[class])
			return "a message was reported twice";
		if (confirmed > audit->start[class] &&
		    taken(board, state.channel, tag, class) < confirmed)
			return "a message was confirmed that the BP never took";
		if (has_lost) {
			audit->start[class] = sent[class];
			audit->unconfirmed += state.lost[class];
		}
	}
	audit->lost_epoch = state.lost_epoch;
	return NULL;
}

int audit_sync(int fd, uint32_t timeout_ms)
{
	int err = dev_sync(fd, timeout_ms);
	struct i2o_channel state = dev_channel(fd);

	for (int class = 0; !err && class < LEDGER_CLASSES; class++)
		if (state.pending[class])
			die("a sync has left %u messages pending", state.pending[class]);
	return err;
}
