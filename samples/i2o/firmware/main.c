// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Runs the firmware on a board with no operating system, by polling.
 *
 * With an operating system, call i2o_firmware_interrupt() from the chip's
 * interrupt, and have it give a semaphore that a task takes before each
 * i2o_firmware_task().
 */

#include "gt64120.h"
#include "i2o_firmware.h"

int main(void)
{
	int err = i2o_firmware_boot(&gt64120);

	if (err)
		return err;
#ifdef GT_PCI_WINDOW
	i2o_firmware_offer_push(gt64120_push);
#endif
	for (;;) {
		i2o_firmware_interrupt();
		i2o_firmware_task();
	}
}
