// SPDX-License-Identifier: GPL-2.0
/* A link in its steady state allocates nothing for a message. */
#include "lib/allocations.h"
#include "lib/harness.h"

#define LEN 4
#define WARM_UP 10
#define MESSAGES 300
/* The count is the whole kernel's, so leave room for what else goes on. */
#define OTHERS (MESSAGES / 4)

LINK_FIXTURE(echo, "", "", O_RDWR);

static long plain_round_trip(int fd, uint32_t sequence)
{
	long len = dev_write_pattern(fd, LEN, sequence);

	return len < 0 ? len : dev_read_pattern(fd, sequence);
}

static long batch_round_trip(int fd, uint32_t sequence)
{
	struct i2o_msg msg = { .data = ptr_to_u64(&sequence), .len = LEN, .capacity = LEN };
	int count = dev_send(fd, &msg, 1, 0);

	if (count == 1)
		count = dev_recv(fd, &msg, 1, 0);
	return count == 1 ? (long)msg.len : count;
}

/* Opening a file allocates, so this shows that the count would see it. */
static long wasteful_round_trip(int fd, uint32_t sequence)
{
	close(open("/dev/null", O_RDONLY));
	return plain_round_trip(fd, sequence);
}

static uint64_t count_allocations(int fd, long (*round_trip)(int fd, uint32_t sequence))
{
	uint64_t before = 0;

	for (int i = 0; i < WARM_UP + MESSAGES; i++) {
		if (i == WARM_UP)
			before = allocations_so_far();
		if (round_trip(fd, i) != LEN)
			die("round trip %d failed", i);
	}
	return allocations_so_far() - before;
}

TEST_F(echo, messages_allocate_nothing)
{
	if (!allocations_watch())
		SKIP(return, "needs trace events and perf events");
	EXPECT_LE(MESSAGES, count_allocations(self->fd, wasteful_round_trip));
	EXPECT_GE(OTHERS, count_allocations(self->fd, plain_round_trip));
	EXPECT_GE(OTHERS, count_allocations(self->fd, batch_round_trip));
}

TEST_HARNESS_MAIN
