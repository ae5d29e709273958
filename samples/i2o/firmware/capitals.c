// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Firmware that answers each message in capitals, in the same channel and class.
 * It knows nothing of the hardware, so it runs in the model and on the board.
 */

#include "i2o_firmware.h"

#define CHANNELS	4
#define CLASSES		3
#define LONGEST		4096

static uint8_t memory[0x8000], rings[CHANNELS][CLASSES][0x4000];
static const struct i2o_bp_hardware *unit;
static struct i2o_bp *bp;

static int open_channel(uint16_t channel)
{
	for (int i = 0; i < CLASSES; i++) {
		int err = i2o_bp_attach(bp, channel, I2O_BP_URGENT + i, rings[channel][i],
					sizeof(rings[channel][i]), LONGEST);

		if (err)
			return err;
	}
	return i2o_bp_open(bp, channel, LONGEST);
}

int i2o_firmware_boot(const struct i2o_bp_hardware *hardware)
{
	struct i2o_bp_config config;

	i2o_bp_default_config(&config);
	config.channels = CHANNELS;
	for (int i = 0; i < CLASSES; i++)
		config.outboxes[i] = LONGEST;

	unit = hardware;
	bp = i2o_bp_init(memory, sizeof(memory), &config, unit);
	if (!bp)
		return I2O_BP_INVALID;
	for (uint16_t channel = 0; channel < CHANNELS; channel++) {
		int err = open_channel(channel);

		if (err)
			return err;
	}
	return i2o_bp_start(bp);
}

void i2o_firmware_offer_push(i2o_bp_push_fn push)
{
	i2o_bp_offer_push(bp, push);
}

int i2o_firmware_interrupt(void)
{
	return i2o_bp_interrupt(unit, NULL);
}

static int answer(const struct i2o_bp_message *request)
{
	struct i2o_bp_message reply = *request;
	const uint8_t *in = request->data;
	int err = i2o_bp_allocate(bp, &reply);
	uint8_t *out = reply.data;

	if (err)
		return err;
	for (uint32_t i = 0; i < request->len; i++)
		out[i] = in[i] >= 'a' && in[i] <= 'z' ? in[i] - 'a' + 'A' : in[i];
	return i2o_bp_post(bp, reply.msg_class, I2O_BP_MORE);
}

static void serve(uint16_t channel, uint8_t msg_class)
{
	struct i2o_bp_message request;

	while (!i2o_bp_get(bp, channel, msg_class, &request)) {
		int err = answer(&request);

		/* Only an answer that is too long can never go. Others wait for a later poll. */
		if (err && err != I2O_BP_TOO_LONG)
			return;
		i2o_bp_free(bp, channel, msg_class);
	}
}

uint32_t i2o_firmware_task(void)
{
	while (i2o_bp_poll(bp))
		for (int i = 0; i < CLASSES; i++)
			for (uint16_t channel = 0; channel < CHANNELS; channel++)
				serve(channel, I2O_BP_URGENT + i);
	return 0;
}
