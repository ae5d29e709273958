// SPDX-License-Identifier: GPL-2.0
/*
 * A BP whose sender drops its message if a notice wakes it and no frame is free.
 * In each case it uses up the frames that the driver has just freed, and goes to
 * sleep, at the worst moment.
 */
#include "lib/fault.h"

#define LEN 4

FAULT_FIXTURE(hasty_bp);

FIXTURE_VARIANT(hasty_bp) { const char *parameters; };
FIXTURE_VARIANT_ADD(hasty_bp, plain) { "rx_queue_kib=32" };
/* With classic firmware, which takes another way through the driver then. */
FIXTURE_VARIANT_ADD(hasty_bp, extension_on) { "rx_queue_kib=32 extended=1" };

static void start(struct rig *rig, unsigned int frames, const char *parameters)
{
	char options[64];

	snprintf(options, sizeof(options), "--firmware manual --retry-once --frames %u", frames);
	fault_start(rig, options, (struct mode){ "", parameters });
}

static void post_early(const struct board *bp, unsigned int count)
{
	while (count--)
		board_post_text(bp, "reliable", "early");
}

/* Reads @early such messages, and then the @late ones of the source. */
static void expect_all(struct __test_metadata *_metadata, const struct board *bp, int fd,
		       unsigned int early, unsigned int late)
{
	while (early--)
		ASSERT_STREQ("early", dev_read_text(fd));
	ASSERT_TRUE(WAIT_UNTIL(board_stat(bp, "starved") > 0));
	for (unsigned int i = 0; i < late; i++) {
		ASSERT_TRUE(WAIT_UNTIL(dev_next_size(fd) > 0 || board_stat(bp, "send_failures")));
		ASSERT_EQ(0, board_stat(bp, "send_failures"));
		ASSERT_EQ(LEN, dev_read_pattern(fd, i));
	}
}

TEST_F(hasty_bp, loses_nothing_as_its_queue_is_found_empty)
{
	int fd;

	start(&self->rig, 1, variant->parameters);
	fd = rig_open(&self->rig, O_RDONLY);
	board_do(self->bp, "at outbound-empty source 2 %d reliable", LEN);
	post_early(self->bp, 1);
	expect_all(_metadata, self->bp, fd, 1, 2);
}

TEST_F(hasty_bp, loses_nothing_when_netlink_takes_one_message)
{
	struct nl_sock sock;

	start(&self->rig, 3, variant->parameters);
	sock = nl_open();
	post_early(self->bp, 3);
	board_do(self->bp, "at outbound-free source 2 %d reliable", LEN);
	ASSERT_EQ(0, nl_recv(&sock, self->rig.id, NULL));
	/* The driver puts that notice off, but for less than a check. */
	watch_more_checks(&self->rig, 3);
	expect_all(_metadata, self->bp, rig_open(&self->rig, O_RDONLY), 2, 2);
}

TEST_F(hasty_bp, loses_nothing_when_the_driver_has_no_more_room)
{
	unsigned int frames = 20, room;
	int fd;

	start(&self->rig, frames, variant->parameters);
	room = rig_info(&self->rig).rx_limit;
	ASSERT_GT(frames, room);
	post_early(self->bp, frames);
	board_do(self->bp, "at outbound-free %u source %u %d reliable", room, room + 1, LEN);
	fd = rig_open(&self->rig, O_RDONLY);
	ASSERT_TRUE(rig_wait_queued(&self->rig, room));
	expect_all(_metadata, self->bp, fd, frames, room + 1);
}

/* The driver cannot see later whether the frame is still free. */
TEST_F(hasty_bp, hears_of_each_free_at_once_without_pointers)
{
	struct nl_sock sock;
	char parameters[64];

	snprintf(parameters, sizeof(parameters), "queue_registers=0 %s", variant->parameters);
	rig_start(&self->rig, "--firmware manual --frames 4 --hide-queue-registers", parameters);
	sock = nl_open();
	post_early(self->bp, 4);
	ASSERT_EQ(0, nl_recv(&sock, self->rig.id, NULL));
	EXPECT_EQ(1, board_stat(self->bp, "writes_inbound_message0"));
	rig_open(&self->rig, O_RDONLY);
	ASSERT_TRUE(rig_wait_queued(&self->rig, 3));
	EXPECT_EQ(4, board_stat(self->bp, "writes_inbound_message0"));
}

TEST_HARNESS_MAIN
