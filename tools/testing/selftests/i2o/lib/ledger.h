/* SPDX-License-Identifier: GPL-2.0 */
/* The agent's end of the ledger firmware. See Documentation/i2o/board-model.rst. */
#ifndef I2O_SELFTESTS_LEDGER_H
#define I2O_SELFTESTS_LEDGER_H

#include "board.h"

#define LEDGER_MIN_LEN 8
#define LEDGER_CLASSES 3
/* How many channels it can keep books for. */
#define LEDGER_CHANNELS 3

struct ledger_label {
	uint32_t sequence;
	uint16_t tag;
};

void ledger_fill(void *data, size_t len, struct ledger_label label);
/* False if the message is damaged. */
bool ledger_verify(const void *data, size_t len, struct ledger_label *label);

/* The number that the BP's next message of each class has at least, as far as we have seen. */
struct ledger_front {
	uint32_t next[LEDGER_CLASSES];
};

/*
 * The book of what came from the BP, of which a process has one for each channel.
 * Readers race to it, so each takes the front before its call: what another had
 * received by then must be older than what this call gets.
 */
struct ledger_front ledger_front(unsigned int channel);
/* Returns NULL, or what is wrong with this message's arrival. */
const char *ledger_enter(unsigned int channel, struct ledger_front *front, uint32_t sequence);

/* Which of the messages before a close may be missing. They must be the last of their class. */
enum ledger_loss {
	LEDGER_LOSS_NONE,
	LEDGER_LOSS_ANY,
	LEDGER_LOSS_UNCONFIRMED,	/* as the extended firmware knows them */
};

/* Stops the BP's sending. */
void ledger_close(const struct board *board, unsigned int channel, enum ledger_loss loss);

struct ledger_totals {
	uint64_t received;
	uint64_t missing;
	uint64_t unexplained;	/* of those missing */
};

/* The totals of all channels, up to the latest ledger_close(). */
struct ledger_totals ledger_balance(void);

#endif
