// SPDX-License-Identifier: GPL-2.0
/*
 * Boots the sample on its callbacks for the real chip. Malta's GT-64120 has no
 * messaging unit, so GT_INTERNAL_BASE is in RAM, which shows what they wrote where.
 */

#include "gt64120.h"
#include "i2o_firmware.h"
#include "runtime.h"

#define HOLDS(address, text) \
	(__builtin_memcmp((void *)(0xa0000000 + (address)), text, sizeof(text) - 1) == 0)

int main(void)
{
	char bytes[] = ".........";

	CHECK(!i2o_firmware_boot(&gt64120));
	/* Queue control, and the first free frame. */
	CHECK(HOLDS(GT_INTERNAL_BASE + 0x1c50, "\x05\0\0\0"));
	CHECK(gt64120.read(NULL, 0x50) == 5);
	CHECK(HOLDS(0x04000000, "\xa4\x02\0\0"));

	gt64120.store(NULL, 0x04020000, "------------", 12);
	gt64120.store(NULL, 0x04020000, &"?seventy?"[1], 7);
	CHECK(HOLDS(0x04020000, "seventy\0----"));
	gt64120.load(NULL, 0x04020000, bytes + 1, 5);
	CHECK(!__builtin_memcmp(bytes, ".seven...", sizeof(bytes)));

	/* The second would go beyond the window. */
	gt64120_push(NULL, GT_PCI_WINDOW_SIZE - 4, "last", 4);
	gt64120_push(NULL, GT_PCI_WINDOW_SIZE - 4, "too long", 8);
	CHECK(HOLDS(GT_PCI_WINDOW + GT_PCI_WINDOW_SIZE - 4, "last\0"));
	return verdict();
}
