// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The hardware callbacks for a real GT-64120, on a big-endian MIPS in kernel mode. */

#include "gt64120.h"

/* The physical address of the chip's internal registers. Boot code often moves them. */
#ifndef GT_INTERNAL_BASE
#define GT_INTERNAL_BASE	0x14000000
#endif

#define MESSAGING_UNIT		(GT_INTERNAL_BASE + 0x1c00)

/* Through KSEG1, which bypasses the caches. The SDRAM starts at physical address 0. */
#define UNCACHED(address)	((uintptr_t)(0xa0000000 + (address)))

/* Each access is one instruction, which the compiler may not drop, merge or move. */
static uint32_t load_word(uint32_t address)
{
	uint32_t word;

	__asm__ __volatile__("lw %0, 0(%1)" : "=r"(word) : "r"(UNCACHED(address)) : "memory");
	return word;
}

static void store_word(uint32_t address, uint32_t word)
{
	__asm__ __volatile__("sw %0, 0(%1)" : : "r"(word), "r"(UNCACHED(address)) : "memory");
}

/* Keeps a later access from passing the writes that are still in the CPU's buffer. */
static void finish_writes(void)
{
	__asm__ __volatile__("sync" : : : "memory");
}

/* The registers are little-endian. */
static uint32_t swap(uint32_t word)
{
	return word << 24 | (word & 0xff00) << 8 | (word >> 8 & 0xff00) | word >> 24;
}

static uint32_t gt_read(void *context, uint32_t reg)
{
	return swap(load_word(MESSAGING_UNIT + reg));
}

static void gt_write(void *context, uint32_t reg, uint32_t value)
{
	store_word(MESSAGING_UNIT + reg, swap(value));
	finish_writes();
}

/* @offset is a multiple of 4, but @data may lie anywhere, and @len may be odd. */
static void gt_load(void *context, uint32_t offset, void *data, size_t len)
{
	uint8_t *bytes = data;
	uint32_t word = 0;

	for (size_t i = 0; i < len; i++) {
		word = i % 4 ? word << 8 : load_word(offset + i);
		bytes[i] = word >> 24;
	}
}

/* Zeros fill up the last word. There is room, as frames lie a multiple of 4 apart. */
static void gt_store(void *context, uint32_t offset, const void *data, size_t len)
{
	const uint8_t *bytes = data;

	for (size_t start = 0; start < len; start += 4) {
		uint32_t word = 0;

		for (size_t i = start; i < start + 4; i++)
			word = word << 8 | (i < len ? bytes[i] : 0);
		store_word(offset + start, word);
	}
	finish_writes();
}

const struct i2o_bp_hardware gt64120 = {
	.read = gt_read,
	.write = gt_write,
	.load = gt_load,
	.store = gt_store,
};

#ifdef GT_PCI_WINDOW
/*
 * With the CPU's own stores. Your boot code must have opened a window that shows
 * the MP's memory with its bytes in order.
 */
void gt64120_push(void *context, uint32_t address, const void *data, size_t len)
{
	/* Beyond the window lie the BP's own devices. */
	if (address < GT_PCI_WINDOW_SIZE && len <= GT_PCI_WINDOW_SIZE - address)
		gt_store(context, GT_PCI_WINDOW + address, data, len);
}
#endif
