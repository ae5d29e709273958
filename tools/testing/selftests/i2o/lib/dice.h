/* SPDX-License-Identifier: GPL-2.0 */
/* Random numbers that a seed repeats, on any machine. Each thread needs dice of its own. */
#ifndef I2O_SELFTESTS_DICE_H
#define I2O_SELFTESTS_DICE_H

#include "util.h"

struct dice {
	unsigned short state[3];
};

#define DICE_PICK(dice, array) ((array)[dice_below(dice, ARRAY_SIZE(array))])

/* That of I2O_SEED, or else a new one. */
uint32_t dice_seed(void);
struct dice dice_new(uint32_t seed);
uint32_t dice_word(struct dice *dice);
uint32_t dice_below(struct dice *dice, uint32_t limit);
bool dice_one_in(struct dice *dice, uint32_t count);
void dice_fill(struct dice *dice, void *data, size_t len);

#endif
