// SPDX-License-Identifier: GPL-2.0
/* A messaging unit in RAM, with the BP's side and the agent's. */

#include "board.h"

#define INBOUND_CAUSE	0x24
#define ENTRY_BASE	0xa0000000
#define RING_SIZE	(ENTRIES * 4)

/* Each queue's head. Its tail follows. */
#define INBOUND_FREE	0x60
#define INBOUND_POST	0x68
#define OUTBOUND_FREE	0x70
#define OUTBOUND_POST	0x78

int board_latches_post;

static uint32_t registers[32];
static uint32_t sdram[0x120000 / 4];

static int is_empty(uint32_t queue)
{
	return registers[queue / 4] == registers[queue / 4 + 1];
}

uint32_t agent_read(uint32_t reg)
{
	if (reg != INBOUND_CAUSE)
		return registers[reg / 4];
	return registers[reg / 4] | (registers[INBOUND_DOORBELL / 4] ? 0x04 : 0) |
	       (board_latches_post || is_empty(INBOUND_POST) ? 0 : 0x10);
}

void agent_write(uint32_t reg, uint32_t value)
{
	registers[reg / 4] = value;
	if (reg == INBOUND_MESSAGE0 || reg == INBOUND_MESSAGE1)
		registers[INBOUND_CAUSE / 4] |= reg == INBOUND_MESSAGE0 ? 0x01 : 0x02;
}

/* Steps a pointer on, and returns the entry that it was at. */
static uint32_t *advance(uint32_t reg)
{
	uint32_t old = registers[reg / 4];

	registers[reg / 4] = (old & -RING_SIZE) | ((old + 4) & (RING_SIZE - 1));
	return &sdram[old / 4];
}

void agent_post(const void *frame, size_t len)
{
	uint32_t entry = *advance(INBOUND_FREE + 4);

	__builtin_memcpy((char *)sdram + (entry - ENTRY_BASE), frame, len);
	*advance(INBOUND_POST) = entry;
	if (board_latches_post)
		registers[INBOUND_CAUSE / 4] |= 0x10;
}

const uint8_t *agent_receive(void)
{
	uint32_t entry;

	if (is_empty(OUTBOUND_POST))
		return NULL;
	entry = *advance(OUTBOUND_POST + 4);
	*advance(OUTBOUND_FREE) = entry;
	return (uint8_t *)sdram + (entry - ENTRY_BASE);
}

static uint32_t bp_read(void *context, uint32_t reg)
{
	return agent_read(reg);
}

static void bp_write(void *context, uint32_t reg, uint32_t value)
{
	if (reg == INBOUND_CAUSE || reg == INBOUND_DOORBELL)
		value = registers[reg / 4] & ~value;
	registers[reg / 4] = value;
}

static void bp_load(void *context, uint32_t offset, void *data, size_t len)
{
	__builtin_memcpy(data, (char *)context + offset, len);
}

static void bp_store(void *context, uint32_t offset, const void *data, size_t len)
{
	__builtin_memcpy((char *)context + offset, data, len);
}

const struct i2o_bp_hardware board = {
	.context = sdram,
	.read = bp_read,
	.write = bp_write,
	.load = bp_load,
	.store = bp_store,
};

void board_reset(void)
{
	__builtin_memset(registers, 0, sizeof(registers));
}

int board_interrupts(void)
{
	return !!(agent_read(INBOUND_CAUSE) & ~agent_read(INBOUND_MASK));
}
