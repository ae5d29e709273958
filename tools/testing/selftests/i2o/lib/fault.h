/* SPDX-License-Identifier: GPL-2.0 */
/* All that a test of faults includes. */
#ifndef I2O_SELFTESTS_FAULT_H
#define I2O_SELFTESTS_FAULT_H

#include "harness.h"

#include "kernel.h"
#include "traffic.h"
#include "watch.h"

/* A fixture whose tests start the rig themselves. No fault of theirs is left for the next. */
#define FAULT_FIXTURE(fixture)						\
	FIXTURE(fixture) {						\
		struct rig rig;						\
		struct board *bp;					\
		struct nl_msg msg;					\
	};								\
	FIXTURE_SETUP(fixture)						\
	{								\
		RIG_INIT(, &self->rig);					\
		self->bp = &self->rig.board;				\
	}								\
	FIXTURE_TEARDOWN_PARENT(fixture)				\
	{								\
		uint64_t complaints = rig_finish(&self->rig);		\
									\
		EXPECT_EQ(0, complaints);				\
		rig_reset(&self->rig, "");				\
	}								\
	struct rig

#define COUNTER(name) rig_counter(&self->rig, I2O_A_COUNTERS_##name)

/* The driver's ways of working, each as the board's options and the module's parameters. */
#define PLAIN		"", ""
#define POLLED		"", "poll_ms=2"
#define NO_POINTERS	"--hide-queue-registers", "queue_registers=0"

struct mode {
	const char *options;
	const char *parameters;
};

/* Starts the rig in a mode, with a BP that the test may hold up for as long as it likes. */
static inline void fault_start(struct rig *rig, const char *options, struct mode mode)
{
	char all_options[256], parameters[256];

	snprintf(all_options, sizeof(all_options), "%s %s", options, mode.options);
	snprintf(parameters, sizeof(parameters), "hang_ms=0 %s", mode.parameters);
	rig_start(rig, all_options, parameters);
}

/* Has the driver give up on a BP that leaves a frame untaken. Returns the epoch that ended. */
static inline uint32_t reset_as_hung(const struct rig *rig)
{
	uint32_t epoch = rig_info(rig).epoch;
	struct nl_sock sock = nl_open();

	if (nl_dev_set(&sock, rig->id, I2O_A_SETTINGS_HANG_MS, 1) ||
	    !WAIT_UNTIL(rig_info(rig).epoch > epoch) ||
	    nl_dev_set(&sock, rig->id, I2O_A_SETTINGS_HANG_MS, 0))
		die("the link is not reset as hung");
	close(sock.fd);
	return epoch;
}

/* For a flood of empty messages. On an extended link, a ring of this size does not grow. */
static inline void start_flooded(struct rig *rig, const char *parameters)
{
	char all[128];

	snprintf(all, sizeof(all), "%s %s", EXTENDED ? "rx_queue_kib=128" : "", parameters);
	(EXTENDED ? rig_start_bulk : rig_start)(rig, "--firmware manual", all);
}

/* How many of them the driver may then hold. */
static inline unsigned int flood_limit(int fd)
{
	return EXTENDED ? 128 * 1024 / 16 : dev_info(fd).rx_limit;
}

/* Whether each message of traffic that has stopped was taken by the BP, or reported as lost. */
static inline bool are_losses_reported(const struct rig *rig, const struct traffic *traffic)
{
	uint64_t reported = rig_counter(rig, I2O_A_COUNTERS_TX_LOST);

	/* The extended firmware's lost_inbound also counts frames that held no message. */
	if (!EXTENDED)
		return board_stat(&rig->board, "lost_inbound") <= reported;
	return WAIT_UNTIL(!rig_channel_attribute(rig, 0, I2O_A_CHANNEL_TX_UNCONFIRMED)) &&
	       traffic->sender.messages <= board_stat(&rig->board, "received") + reported;
}

#endif
