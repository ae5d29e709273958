// SPDX-License-Identifier: GPL-2.0
/* POLLIN and POLLOUT. The other two bits are in lifecycle_test.c. */
#include <sys/epoll.h>

#include "lib/harness.h"

#define FRAMES 2

STEPPED_FIXTURE(stepped, FRAMES, O_RDWR | O_NONBLOCK);

TEST_F(stepped, follows_the_queue_and_the_open_mode)
{
	int reader = rig_open(&self->rig, O_RDONLY), writer = rig_open(&self->rig, O_WRONLY);

	EXPECT_EQ(POLLOUT, dev_poll(self->fd));
	EXPECT_EQ(0, dev_poll(reader));

	rig_queue(&self->rig, "x");
	EXPECT_EQ(POLLIN | POLLOUT, dev_poll(self->fd));
	EXPECT_EQ(POLLIN, dev_poll(reader));
	EXPECT_EQ(POLLOUT, dev_poll(writer));

	EXPECT_STREQ("x", dev_read_text(reader));
	EXPECT_EQ(POLLOUT, dev_poll(self->fd));
}

TEST_F(stepped, wakes_for_a_message_even_an_empty_one)
{
	struct task *poller = task_poll(self->fd, POLLIN);

	ASSERT_TRUE(task_sleeps(poller));
	board_post_text(self->bp, "normal", "");
	EXPECT_EQ(POLLIN, task_finish(poller));
}

TEST_F(stepped, claim_hides_messages_from_others)
{
	int owner = rig_open(&self->rig, O_RDONLY);
	struct task *poller;

	ASSERT_EQ(0, dev_claim(owner, 1));
	rig_queue(&self->rig, "x");
	EXPECT_EQ(POLLIN, dev_poll(owner));
	poller = task_poll(self->fd, POLLIN);
	ASSERT_TRUE(task_sleeps(poller));
	close(owner);
	EXPECT_EQ(POLLIN, task_finish(poller));
}

TEST_F(stepped, writable_until_a_send_finds_the_link_full)
{
	int other = rig_open_class(&self->rig, O_WRONLY, I2O_CLASS_URGENT);

	for (int i = 0; i < FRAMES; i++)
		ASSERT_EQ(1, dev_write_text(self->fd, "x"));
	EXPECT_EQ(POLLOUT, dev_poll(self->fd));

	ASSERT_EQ(-EAGAIN, dev_write_text(self->fd, "x"));
	EXPECT_EQ(0, dev_poll(self->fd));
	EXPECT_EQ(0, dev_poll(other));
}

TEST_F(stepped, wakes_for_a_free_frame_and_does_not_take_it)
{
	struct task *poller;

	rig_fill(&self->rig);
	poller = task_poll(self->fd, POLLOUT);
	ASSERT_TRUE(task_sleeps(poller));
	board_take(self->bp);
	EXPECT_EQ(POLLOUT, task_finish(poller));
	EXPECT_EQ(1, board_frames(self->bp).inbound.free);
	EXPECT_EQ(1, dev_write_text(self->fd, "x"));
}

TEST_F(stepped, wakes_for_a_frame_freed_during_the_refusal)
{
	long result;

	for (int i = 0; i < FRAMES; i++)
		ASSERT_EQ(1, dev_write_text(self->fd, "x"));
	board_do(self->bp, "at inbound-empty take");
	result = dev_write_text(self->fd, "x");
	if (result == -EAGAIN) {
		EXPECT_EQ(POLLOUT, task_finish(task_poll(self->fd, POLLOUT)));
		result = dev_write_text(self->fd, "x");
	}
	EXPECT_EQ(1, result);
}

RIG_FIXTURE(link);

TEST_F(link, is_writable_only_once_it_is_up)
{
	struct task *poller;

	rig_reset(&self->rig, "--start-off");
	rig_load(&self->rig, "");
	poller = task_poll(rig_open(&self->rig, O_RDWR), POLLIN | POLLOUT);
	ASSERT_TRUE(task_sleeps(poller));
	board_do(&self->rig.board, "boot");
	EXPECT_EQ(POLLOUT, task_finish(poller));
}

TEST_F(link, works_with_edge_triggered_epoll)
{
	struct epoll_event event = { .events = EPOLLIN | EPOLLOUT | EPOLLET };
	unsigned int sent = 0, received = 0, refusals = 0, count = 300;
	int epoll = epoll_create1(0), fd;
	long result;

	/* Small queues, so that both directions keep running full and empty. */
	rig_start(&self->rig, "--frames 3 --delay-us 200", "rx_queue_kib=32 hang_ms=0");
	fd = rig_open(&self->rig, O_RDWR | O_NONBLOCK);
	ASSERT_EQ(0, epoll_ctl(epoll, EPOLL_CTL_ADD, fd, &event));

	while (received < count) {
		ASSERT_EQ(1, epoll_wait(epoll, &event, 1, DEADLINE_MS))
			TH_LOG("stuck after %u sent and %u received", sent, received);
		while (event.events & EPOLLOUT && sent < count) {
			result = dev_write_pattern(fd, 8, sent);
			refusals += result == -EAGAIN;
			if (result == -EAGAIN)
				break;
			ASSERT_EQ(8, result);
			sent++;
		}
		while (event.events & EPOLLIN) {
			result = dev_read_pattern(fd, received);
			if (result == -EAGAIN)
				break;
			ASSERT_EQ(8, result);
			received++;
		}
	}
	EXPECT_LT(0, refusals);
}

TEST_HARNESS_MAIN
