/* SPDX-License-Identifier: GPL-2.0 */
#ifndef BOARD_H
#define BOARD_H

#include "i2o_bp.h"

#define QUEUE_BASE	0x100000
#define FRAME_BASE	0x110000
#define ENTRIES		4096
#define FRAMES		4

#define INBOUND_MESSAGE0	0x10
#define INBOUND_MESSAGE1	0x14
#define OUTBOUND_MESSAGE1	0x1c
#define INBOUND_DOORBELL	0x20
#define INBOUND_MASK		0x28
#define OUTBOUND_DOORBELL	0x2c
#define QUEUE_CONTROL		0x50

/* A messaging unit in RAM. */
extern const struct i2o_bp_hardware board;
/* Whether the post cause stays set until it is cleared, or follows the queue. */
extern int board_latches_post;
void board_reset(void);
int board_interrupts(void);

/* The agent's side of it, with big-endian entries. */
uint32_t agent_read(uint32_t reg);
void agent_write(uint32_t reg, uint32_t value);
void agent_post(const void *frame, size_t len);
/* Frees the frame, but sends no notice. Returns NULL if there is none. */
const uint8_t *agent_receive(void);

#endif
