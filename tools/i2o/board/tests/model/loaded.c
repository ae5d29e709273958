// SPDX-License-Identifier: GPL-2.0
/* Firmware for loaded.rs and server.rs. Each macro that is defined gives it a trait or a fault. */

#include <stdio.h>

#include "i2o_firmware.h"

#define OUTBOUND_MESSAGE0	0x18
#define OUTBOUND_MESSAGE1	0x1c

#ifndef STATUS
#define STATUS 0
#endif
#ifndef SLEEP_MS
#define SLEEP_MS 0
#endif

static const struct i2o_bp_hardware *unit;
static uint8_t memory[0x4000], ring[0x1000];
static uint32_t boots, runs;
static struct i2o_bp *bp;

int i2o_firmware_boot(const struct i2o_bp_hardware *hardware)
{
	struct i2o_bp_config config;

	unit = hardware;
	i2o_bp_default_config(&config);
	config.flags = 0;
	bp = i2o_bp_init(memory, sizeof(memory), &config, unit);
	for (int i = 0; i < 2; i++)
		i2o_bp_attach(bp, 0, I2O_BP_RELIABLE + i, ring + i * 0x800, 0x800, 8);
	i2o_bp_start(bp);
	unit->write(unit->context, OUTBOUND_MESSAGE0, ++boots);
#ifdef PRINTS
	puts("booting");
	fflush(stdout);
#endif
#ifdef BAD_REGISTER
	unit->read(unit->context, BAD_REGISTER);
#endif
#ifdef BAD_OFFSET
	unit->store(unit->context, BAD_OFFSET, memory, 8);
#endif
	return STATUS;
}

int i2o_firmware_interrupt(void)
{
#ifdef DEAF
	return 0;
#else
	return i2o_bp_interrupt(unit, NULL);
#endif
}

/* Takes normal messages at once, and a reliable one for each empty normal one. */
#ifndef NO_TASK
uint32_t i2o_firmware_task(void)
{
	struct i2o_bp_message message;

	while (i2o_bp_poll(bp)) {
		while (!i2o_bp_get(bp, 0, I2O_BP_NORMAL, &message)) {
			if (!message.len)
				i2o_bp_free(bp, 0, I2O_BP_RELIABLE);
			i2o_bp_free(bp, 0, I2O_BP_NORMAL);
		}
	}
	if (++runs < 3)
		return SLEEP_MS;
	unit->write(unit->context, OUTBOUND_MESSAGE1, runs);
	return 0;
}
#endif
