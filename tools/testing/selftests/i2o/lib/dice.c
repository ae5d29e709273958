// SPDX-License-Identifier: GPL-2.0
#include <stdlib.h>
#include <time.h>

#include "dice.h"

uint32_t dice_seed(void)
{
	const char *text = getenv("I2O_SEED");
	unsigned long long seed;
	struct timespec now;
	char *end;

	if (!text) {
		/* getrandom() may wait for long in a guest that has just booted. */
		clock_gettime(CLOCK_REALTIME, &now);
		return now.tv_sec ^ now.tv_nsec;
	}
	seed = strtoull(text, &end, 0);
	if (end == text || *end || seed > UINT32_MAX)
		die("I2O_SEED must be a 32-bit number");
	return seed;
}

struct dice dice_new(uint32_t seed)
{
	return (struct dice){ { 0x330e, seed, seed >> 16 } };
}

uint32_t dice_word(struct dice *dice)
{
	return jrand48(dice->state);
}

/* From the high bits, which are the good ones. */
uint32_t dice_below(struct dice *dice, uint32_t limit)
{
	return (uint64_t)dice_word(dice) * limit >> 32;
}

bool dice_one_in(struct dice *dice, uint32_t count)
{
	return !dice_below(dice, count);
}

void dice_fill(struct dice *dice, void *data, size_t len)
{
	for (uint8_t *byte = data; len--; byte++)
		*byte = dice_below(dice, 256);
}
