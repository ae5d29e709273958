// SPDX-License-Identifier: GPL-2.0
/* Tables and devices go away while their nodes are in use. */
#include "lib/services.h"

ECHO_FIXTURE(node, "--frames 16");

TEST_F(node, outlives_its_device)
{
	int idle = node_open(&self->rig, ECHO, O_RDWR);
	struct i2o_call call = {};
	struct task *waiter;

	ASSERT_LT(0, call_start(idle, "unread"));
	ASSERT_EQ(POLLIN, task_finish(task_poll(idle, POLLIN)));
	board_do(self->bp, "hang");
	ASSERT_LT(0, call_start_as(idle, "timed", (struct i2o_call){ .timeout_ms = DEADLINE_MS }));
	ASSERT_LT(0, call_start(self->fd, "awaited"));
	waiter = task_ioctl(self->fd, I2O_IOC_RESULT, &call);
	ASSERT_TRUE(task_sleeps(waiter));

	ASSERT_EQ(0, module_unbind(self->bp));
	EXPECT_EQ(0, task_finish(waiter));
	EXPECT_EQ(I2O_OUTCOME_UNKNOWN, call.outcome);
	EXPECT_FALSE(node_exists(&self->rig, ECHO));
	EXPECT_STREQ("ENOENT", node_attribute(&self->rig, ECHO, "service"));
	EXPECT_STREQ("ENODEV", call_finish(self->fd, 0));
	EXPECT_TRUE(dev_poll(self->fd) & POLLHUP);
	EXPECT_STREQ("unread", call_finish(idle, 0));

	/* The old files stay dead, and the table is gone. */
	board_do(self->bp, "restart");
	ASSERT_EQ(0, module_bind(self->bp));
	rig_attach(&self->rig);
	if (!EXTENDED)
		EXPECT_FALSE(node_exists(&self->rig, ECHO));
	rig_offer_echo(&self->rig);
	EXPECT_EQ(-ENODEV, call_start(self->fd, "x"));
	EXPECT_STREQ("new", call_text(node_open(&self->rig, ECHO, O_RDWR), "new"));
}

#if !EXTENDED
#define MESSAGES 2000

struct readers {
	struct pollfd entries[3];
	bool seen[MESSAGES];
	unsigned int counts[3];
};

/* Takes each of the source's messages once, from whichever channel has it, and in order there. */
static long read_all(void *arg)
{
	struct readers *readers = arg;
	uint32_t next[ARRAY_SIZE(readers->entries)] = {};

	for (int total = 0; total < MESSAGES;) {
		if (poll(readers->entries, ARRAY_SIZE(next), DEADLINE_MS) <= 0)
			die("only %d messages came", total);
		for (size_t i = 0; i < ARRAY_SIZE(next); i++) {
			uint32_t sequence;
			char data[8];

			if (read(readers->entries[i].fd, data, sizeof(data)) != sizeof(data))
				continue;
			sequence = pattern_sequence(data);
			if (sequence < next[i] || sequence >= MESSAGES || readers->seen[sequence] ||
			    !pattern_matches(data, sizeof(data), sequence))
				die("channel %zu gave message %u", i, sequence);
			readers->seen[sequence] = true;
			readers->counts[i]++;
			next[i] = sequence + 1;
			total++;
		}
	}
	return 0;
}

TEST_F(node, loses_nothing_while_tables_change_under_traffic)
{
	/* The last byte of a message's number sorts it. */
	const struct table tables[] = {
		{ SERVICES({ 1, "odd", I2O_PROVIDER_RULE, .depth = 1 },
			   { 2, "rest", I2O_PROVIDER_RULE, .depth = 40 }),
		  RULES({ 1, .offset = 3, .value = "\x01", .mask = "\x01" }, { 2 }) },
		{ SERVICES({ 1, "odd", I2O_PROVIDER_RULE, .depth = 20 },
			   { 2, "rest", I2O_PROVIDER_RULE, .depth = 2 }),
		  RULES({ 2, .offset = 3, .value = "\x02", .mask = "\x03" },
			{ 1, .offset = 3, .value = "\x01", .mask = "\x01" }) },
		{},
	};
	static struct readers readers;
	struct task *reader;

	rig_set_table(&self->rig, &tables[0]);
	for (size_t i = 0; i < ARRAY_SIZE(readers.entries); i++) {
		readers.entries[i].fd = i ? node_open(&self->rig, i, O_RDONLY | O_NONBLOCK) :
					    rig_open(&self->rig, O_RDONLY | O_NONBLOCK);
		readers.entries[i].events = POLLIN;
	}
	board_do(self->bp, "source %d 8 reliable", MESSAGES);
	ASSERT_EQ(POLLIN, task_finish(task_poll(readers.entries[1].fd, POLLIN)));
	/* The first change meets a link that is paused, and the others one that flows. */
	rig_set_table(&self->rig, &tables[1]);
	reader = task_thread(read_all, &readers);
	for (unsigned int i = 2; !task_is_done(reader); i++)
		rig_set_table(&self->rig, &tables[i % ARRAY_SIZE(tables)]);
	EXPECT_EQ(0, task_finish(reader));
	for (size_t i = 0; i < ARRAY_SIZE(readers.counts); i++)
		EXPECT_LT(0, readers.counts[i]);
	EXPECT_TRUE(watch_frames_return(&self->rig));
	EXPECT_EQ(0, rig_info(&self->rig).rx_queued);
}
#endif

TEST_HARNESS_MAIN
