/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The soak's senders and readers: threads that use every interface and class
 * against the ledger firmware. One that sees a promise broken ends the program.
 * On an extended link they share LEDGER_CHANNELS, and some messages are long.
 */
#ifndef I2O_SELFTESTS_CREW_H
#define I2O_SELFTESTS_CREW_H

#include "dice.h"
#include "rig.h"

void crew_start(const struct rig *rig, struct dice *dice);
void crew_stop_senders(void);
void crew_stop_readers(void);

/* How many messages the driver has accepted from them, and given to them. */
uint64_t crew_sent(void);
uint64_t crew_received(void);
/* How many of the former it has reported to their files as unconfirmed. */
uint64_t crew_unconfirmed(void);
/* The name of one that has moved no message since the mark, or NULL. */
void crew_mark(void);
const char *crew_idler(void);

/* The link has reached this epoch, so no send that starts now may pass as if it had not. */
void crew_expect_epoch(uint32_t epoch);
/* Interrupts the call of one of them with a signal. */
void crew_interrupt(struct dice *dice);
/* Keeps the readers from reading, or lets them go on. */
void crew_hold_readers(bool hold);

#endif
