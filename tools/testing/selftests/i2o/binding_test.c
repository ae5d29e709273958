// SPDX-License-Identifier: GPL-2.0
/* Which functions the driver binds, and what it does to them on the way in and out. */
#include "lib/harness.h"

/* Not config space: on some machines the PCI core writes there before any driver is asked. */
#define ANY_ACCESS "register_reads register_writes"
#define WRITE_OR_POP "register_writes late_frame_writes reads_inbound_port reads_outbound_port"

static int load_for(const char *first, const char *second)
{
	char parameters[128];

	snprintf(parameters, sizeof(parameters), "devices=%s,%s", first, second);
	return module_load(parameters);
}

static bool node_exists(const char *path)
{
	return !access(path, F_OK);
}

/* Every board is reset, as some of these tests let the driver take them all. */
FIXTURE(boards) {
	struct rig rig, second;
	bool two;
};

FIXTURE_SETUP(boards)
{
	struct board board;

	RIG_INIT(return, &self->rig);
	self->two = rig_init(&self->second, 1);
	for (unsigned int i = 0; board_find(&board, i); i++)
		board_do(&board, "reset");
}

RIG_TEARDOWN(boards);

TEST_F(boards, all_are_bound_by_default)
{
	struct nl_msg request;
	struct nl_sock sock;
	struct rig rig;
	int count;

	ASSERT_EQ(0, module_load(""));
	for (count = 0; board_find(&rig.board, count); count++) {
		ASSERT_TRUE(module_is_bound(&rig.board));
		rig_attach(&rig);
		EXPECT_EQ(count, rig.id);
		EXPECT_EQ(count, rig_info(&rig).id);
	}
	sock = nl_open();
	nl_begin(&request, I2O_CMD_DEV_GET);
	EXPECT_EQ(count, nl_dump(&sock, &request, NULL, 0));
}

TEST_F(boards, devices_takes_a_list_and_the_short_form)
{
	const char *name = self->rig.board.name;

	if (strncmp(name, "0000:", 5))
		SKIP(return, "the board is not in domain 0");
	ASSERT_EQ(0, load_for("0001:7f:1f.0", name + 5));
	EXPECT_TRUE(module_is_bound(&self->rig.board));
}

TEST_F(boards, unnamed_function_is_left_alone)
{
	char other_domain[32];

	snprintf(other_domain, sizeof(other_domain), "7fff%s", strchr(self->rig.board.name, ':'));
	ASSERT_EQ(0, load_for("7f:1f.0", other_domain));
	EXPECT_FALSE(module_is_bound(&self->rig.board));
	EXPECT_EQ(-ENODEV, module_bind(&self->rig.board));
	EXPECT_FALSE(node_exists("/dev/i2o0"));
	EXPECT_EQ(0, board_stat(&self->rig.board, ANY_ACCESS));
}

TEST_F(boards, second_alone_is_i2o0)
{
	if (!self->two)
		SKIP(return, "needs a second board");
	rig_load(&self->second, "");
	EXPECT_EQ(0, self->second.id);
	EXPECT_FALSE(node_exists("/dev/i2o1"));
	EXPECT_EQ(0, rig_echo(&self->second, 4, 16));
	EXPECT_EQ(0, board_stat(&self->rig.board, ANY_ACCESS));
}

static long echo_on(void *rig)
{
	return rig_echo(rig, 100, 16);
}

TEST_F(boards, two_links_are_independent)
{
	struct nl_sock sock;
	struct task *beside;

	if (!self->two)
		SKIP(return, "needs a second board");
	rig_reset(&self->rig, "--frames 3");
	rig_reset(&self->second, "--frames 3 --handles-doorbell");
	ASSERT_EQ(0, load_for(self->rig.board.name, self->second.board.name));
	rig_attach(&self->rig);
	rig_attach(&self->second);

	beside = task_child(echo_on, &self->second);
	EXPECT_EQ(0, rig_echo(&self->rig, 60, 16));
	EXPECT_EQ(0, task_finish(beside));
	EXPECT_EQ(60, rig_counter(&self->rig, I2O_A_COUNTERS_POSTED));
	EXPECT_EQ(100, rig_counter(&self->second, I2O_A_COUNTERS_POSTED));

	sock = nl_open();
	ASSERT_EQ(0, nl_dev_set(&sock, self->second.id, I2O_A_SETTINGS_ALLOW_DOORBELL, 1));
	EXPECT_EQ(-EOPNOTSUPP,
		  nl_call_u32(&sock, I2O_CMD_DOORBELL_RING, self->rig.id, I2O_A_DEV_DOORBELL, 1));
	EXPECT_EQ(0,
		  nl_call_u32(&sock, I2O_CMD_DOORBELL_RING, self->second.id, I2O_A_DEV_DOORBELL, 1));

	ASSERT_EQ(0, module_unbind(&self->rig.board));
	EXPECT_EQ(0, rig_echo(&self->second, 4, 16));
	ASSERT_EQ(0, module_bind(&self->rig.board));
	rig_attach(&self->rig);
	EXPECT_EQ(0, self->rig.id);
}

TEST_F(boards, host_bridge_is_left_alone_even_if_named)
{
	struct board bridge;

	if (!board_find_host_bridge(&bridge))
		SKIP(return, "this machine's host bridge has another ID");
	ASSERT_EQ(0, module_load(""));
	EXPECT_FALSE(module_is_bound(&bridge));
	EXPECT_TRUE(module_is_bound(&self->rig.board));

	module_unload();
	ASSERT_EQ(0, load_for(bridge.name, self->rig.board.name));
	EXPECT_FALSE(module_is_bound(&bridge));
	EXPECT_EQ(-ENODEV, module_bind(&bridge));
	EXPECT_TRUE(module_is_bound(&self->rig.board));
}

RIG_FIXTURE(probe);

TEST_F(probe, bar_too_small_for_the_area_is_not_bound)
{
	struct klog log = klog_mark();

	rig_reset(&self->rig, "");
	ASSERT_EQ(0, rig_try_load(&self->rig, "area_size=0x4000004"));
	EXPECT_FALSE(module_is_bound(&self->rig.board));
	EXPECT_FALSE(node_exists("/dev/i2o0"));
	EXPECT_EQ(0, board_stat(&self->rig.board, WRITE_OR_POP));
	EXPECT_EQ(1, klog_count(&log, "BAR0"))
		klog_show(&log);
}

TEST_F(probe, unit_that_is_off_is_only_read)
{
	static const char * const parameters[] = { "", "queue_registers=0", "poll_ms=1" };
	struct board *bp = &self->rig.board;

	for (size_t i = 0; i < ARRAY_SIZE(parameters); i++) {
		uint64_t reads;
		int fd;

		rig_reset(&self->rig, "--start-off");
		rig_load(&self->rig, parameters[i]);
		fd = rig_open(&self->rig, O_RDWR | O_NONBLOCK);
		EXPECT_EQ(I2O_STATE_DOWN, dev_info(fd).state);
		EXPECT_EQ(I2O_REASON_UNIT_OFF, dev_info(fd).reason);
		EXPECT_EQ(-ENETDOWN, dev_write_text(fd, "x"));
		EXPECT_STREQ("EAGAIN", dev_read_text(fd));
		reads = board_stat(bp, "register_reads");
		EXPECT_TRUE(WAIT_UNTIL(board_stat(bp, "register_reads") > reads));
		close(fd);
		module_unload();
		EXPECT_EQ(0, board_stat(bp, WRITE_OR_POP))
			TH_LOG("with '%s'", parameters[i]);
	}
}

TEST_F(probe, link_comes_up_with_the_unit_and_without_a_reset)
{
	int fd;

	rig_reset(&self->rig, "--start-off");
	rig_load(&self->rig, "");
	fd = rig_open(&self->rig, O_RDWR);
	board_do(&self->rig.board, "boot");
	EXPECT_EQ(5, dev_write_text(fd, "hello"));
	EXPECT_STREQ("hello", dev_read_text(fd));
	EXPECT_EQ(1, dev_info(fd).epoch);
}

TEST_F(probe, unbind_masks_and_bind_carries_on)
{
	struct board *bp = &self->rig.board;

	rig_start(&self->rig, "--frames 3", "");
	ASSERT_EQ(0, rig_echo(&self->rig, 10, 16));
	ASSERT_EQ(0, module_unbind(bp));
	EXPECT_EQ(MASK_ALL, board_register(bp, REG_OUTBOUND_MASK));
	EXPECT_EQ(3, board_frames(bp).inbound.free);
	EXPECT_EQ(3, board_frames(bp).outbound.free);

	ASSERT_EQ(0, module_bind(bp));
	EXPECT_EQ(0, rig_echo(&self->rig, 10, 16));
}

TEST_HARNESS_MAIN
