/* SPDX-License-Identifier: GPL-2.0 */
/* Holds what the driver tells a sender on an extended link against the BP's ledger. */
#ifndef I2O_SELFTESTS_AUDIT_H
#define I2O_SELFTESTS_AUDIT_H

#include "ledger.h"

/* One for each file. */
struct audit {
	uint32_t lost_epoch;
	/* The number of the first message since the latest loss. */
	uint32_t start[LEDGER_CLASSES];
	/* How many were ever reported as unconfirmed. */
	uint64_t unconfirmed;
};

/*
 * Returns NULL, or what is wrong. The file has sent @sent messages with this
 * tag, and must be audited after each reset before it sends another.
 */
const char *audit_file(struct audit *audit, const struct board *board, int fd, uint16_t tag,
		       const uint32_t sent[LEDGER_CLASSES]);
/* fsync() with a time limit, and a check that nothing is pending if it succeeds. */
int audit_sync(int fd, uint32_t timeout_ms);

#endif
