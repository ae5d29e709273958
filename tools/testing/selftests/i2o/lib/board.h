/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The board model's control mailbox. See Documentation/i2o/board-model.rst.
 * Any number of threads and processes may use one board at once.
 */
#ifndef I2O_SELFTESTS_BOARD_H
#define I2O_SELFTESTS_BOARD_H

#include "util.h"

#define PCI_DEVICES "/sys/bus/pci/devices"

/* Room for a command or a reply that holds the longest message in hex. */
#define BOARD_LINE_MAX (2 * 32768 + 64)

/* The registers that tests look at, and the bits of the outbound mask. */
#define REG_INBOUND_MESSAGE1	0x14
#define REG_OUTBOUND_DOORBELL	0x2c
#define REG_OUTBOUND_MASK	0x34
#define MASK_MESSAGE0		0x1
#define MASK_ALL		0xf

struct board {
	char name[32];	/* of its PCI function, such as 0000:00:03.0 */
};

/* A message as the BP received it. */
struct board_message {
	unsigned int type;
	unsigned int version;
	size_t len;
	char data[32768];	/* with a NUL added */
};

struct board_frames {
	struct {
		unsigned int free, posted, bp, agent;
	} inbound, outbound;
};

/* A channel as the extended firmware sees it. */
struct board_channel {
	bool open, peer_open;
	unsigned int queued, unconfirmed;
};

/* Boards are numbered from 0, in the order of their PCI addresses. */
bool board_find(struct board *board, unsigned int index);
/* Finds a host bridge that has the boards' ID. It has no mailbox. */
bool board_find_host_bridge(struct board *bridge);
bool board_has_msi(const struct board *board);

/* Returns the whole reply, which lasts until this thread's next command. */
__printf(2, 3) const char *board_try(const struct board *board, const char *format, ...);
/* The same for a command that must succeed; returns what follows the "ok". */
__printf(2, 3) const char *board_do(const struct board *board, const char *format, ...);

/* The sum of the named counters, which have spaces between them, at one instant. */
uint64_t board_stat(const struct board *board, const char *names);
uint32_t board_register(const struct board *board, unsigned int offset);
struct board_frames board_frames(const struct board *board);

/* @type is "urgent", "reliable", "normal" or a number. */
void board_post(const struct board *board, const char *type, const void *data, size_t len);
void board_post_text(const struct board *board, const char *type, const char *text);
/* Waits for a message and takes it. It lasts until this thread takes another. */
const struct board_message *board_take(const struct board *board);

/* These need the extended firmware. */
struct board_channel board_channel(const struct board *board, unsigned int channel);
/* Waits until the agent has offered room, and sends a reliable text. */
void board_post_on(const struct board *board, unsigned int channel, const char *text);
const struct board_message *board_take_on(const struct board *board, unsigned int channel);

#endif
