// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "watch.h"

#define PROMPT_CHECKS 4
/* The BP's announcement, its answer and its acceptance each bring on a check at once. */
#define HANDSHAKE_CHECKS 3

struct nl_sock watch_events(void)
{
	struct nl_sock sock = nl_open();

	if (nl_join(&sock, sock.events_group))
		die("joining the events: %m");
	return sock;
}

/*
 * Each check reads the command register, which counts even if the device is
 * dead. One that finds the link down reads it again, and so counts as more.
 */
uint64_t watch_checks(const struct rig *rig)
{
	return board_stat(&rig->board, "config_reads");
}

void watch_more_checks(const struct rig *rig, unsigned int count)
{
	uint64_t goal = watch_checks(rig) + count;

	if (!WAIT_UNTIL(watch_checks(rig) >= goal))
		die("the watchdog has stopped");
}

bool watch_prompt_event(const struct rig *rig, struct nl_sock *events, enum i2o_state state,
			struct nl_msg *event)
{
	uint64_t limit = watch_checks(rig) + PROMPT_CHECKS;
	uint64_t writes = board_stat(&rig->board, "config_writes");
	struct backoff backoff = backoff_start();
	uint64_t checks, allowance = 0;
	bool has_noticed;

	do {
		/* In this order, an event that is not there was not there after those checks. */
		checks = watch_checks(rig);
		/* Undoing a chip reset takes many reads, and shows that the driver has noticed. */
		has_noticed = board_stat(&rig->board, "config_writes") != writes;
		while (!nl_next(events, event, 0)) {
			if (event->genl.cmd != I2O_CMD_LINK_NTF)
				continue;
			if (nl_get(event, I2O_A_DEV_STATE) == state)
				return true;
			if (nl_get(event, I2O_A_DEV_REASON) == I2O_REASON_NEGOTIATING)
				allowance = HANDSHAKE_CHECKS;
		}
	} while ((checks <= limit + allowance || has_noticed) && backoff_pause(&backoff));
	return false;
}

static bool has_recovered(const struct rig *rig, uint32_t epoch)
{
	struct i2o_info info = rig_info(rig);

	return info.epoch > epoch && info.state != I2O_STATE_DOWN;
}

bool watch_recovery(const struct rig *rig, uint32_t epoch)
{
	return WAIT_UNTIL(has_recovered(rig, epoch));
}

static bool are_all_free(struct board_frames frames)
{
	return !frames.inbound.posted && !frames.inbound.bp && !frames.inbound.agent &&
	       !frames.outbound.posted && !frames.outbound.bp && !frames.outbound.agent &&
	       frames.inbound.free == frames.outbound.free;
}

bool watch_frames_return(const struct rig *rig)
{
	if (WAIT_UNTIL(are_all_free(board_frames(&rig->board))))
		return true;
	ksft_print_msg("frames: %s\n", board_do(&rig->board, "frames"));
	return false;
}

static void drain_file(int fd, unsigned int total, unsigned int *count)
{
	while (*count < total) {
		struct i2o_msg msg = {};
		int taken = dev_recv(fd, &msg, 1, I2O_BATCH_TRUNCATE);

		if (taken == -EAGAIN)
			return;
		if (taken < 0 && taken != -ECONNRESET)
			die("draining the link: %s", strerror(-taken));
		*count += taken > 0;
	}
}

static bool has_drained(const int *fds, unsigned int channels, unsigned int total,
			unsigned int *count)
{
	for (unsigned int i = 0; i < channels; i++)
		drain_file(fds[i], total, count);
	return *count == total;
}

bool watch_drain(const struct rig *rig, unsigned int total)
{
	unsigned int count = 0, channels = 0;
	int fds[CHANNELS];

	/* Only those that the BP can send on, as each one costs frames. */
	for (; channels < rig_info(rig).channels; channels++) {
		if (channels && rig_channel_attribute(rig, channels, I2O_A_CHANNEL_PEER_OPEN) < 0)
			break;
		fds[channels] = rig_open_channel(rig, O_RDONLY | O_NONBLOCK, channels);
	}
	WAIT_UNTIL(has_drained(fds, channels, total, &count));
	while (channels--)
		close(fds[channels]);
	if (count < total)
		ksft_print_msg("only %u of %u messages came\n", count, total);
	return count == total && watch_frames_return(rig) && !rig_info(rig).rx_queued;
}
