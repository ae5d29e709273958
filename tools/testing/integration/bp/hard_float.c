// SPDX-License-Identifier: GPL-2.0
/* Firmware that links the library, and computes with the FPU for reasons of its own. */

#include "i2o_bp.h"
#include "runtime.h"

/* Not static, so that the compiler cannot know the results. */
double fraction = -2.5;
uint64_t large = 3ULL << 40;

int main(void)
{
	struct i2o_bp_config config;

	i2o_bp_default_config(&config);
	CHECK(i2o_bp_size(&config) > 0);
	CHECK(floor(fraction) == -3.0);
	CHECK(fmax(fraction, 7.25) == 7.25);
	CHECK((double)large == 3298534883328.0);
	return verdict();
}
