/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * What firmware defines so that i2o-board --firmware-so can run it. On a real
 * board, your own start-up code makes the same calls; the library itself
 * needs none of them. See Documentation/i2o/bp-library.rst.
 *
 * The model makes one call at a time, and the agent waits meanwhile, so none may
 * block. The hardware's callbacks work only from inside these calls.
 */
#ifndef I2O_FIRMWARE_H
#define I2O_FIRMWARE_H

#include "i2o_bp.h"

#ifdef __cplusplus
extern "C" {
#endif

/*
 * The BP starts, with all variables as the program initialises them. @hardware
 * stays valid. Returns 0, or anything else if the BP cannot start.
 */
int i2o_firmware_boot(const struct i2o_bp_hardware *hardware);

/*
 * Optional. It is called once after the boot if the board can write to the agent's
 * memory, and passes @push on to i2o_bp_offer_push().
 */
void i2o_firmware_offer_push(i2o_bp_push_fn push);

/* The messaging unit interrupts. Returns 1 to wake the task, or else 0. */
int i2o_firmware_interrupt(void);

/*
 * Does all that can be done without waiting. It runs once after the boot, and
 * whenever it is woken. Returns the most milliseconds that it may then sleep, or
 * 0 to sleep until it is woken.
 */
uint32_t i2o_firmware_task(void);

#ifdef __cplusplus
}
#endif

#endif /* I2O_FIRMWARE_H */
