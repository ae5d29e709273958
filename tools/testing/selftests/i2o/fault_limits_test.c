// SPDX-License-Identifier: GPL-2.0
/* What a link may cost, who may use it, and how it does without an interrupt. */
#include <sys/resource.h>

#include "lib/fault.h"

#define NOBODY 65534
#define FILES 1000

FAULT_FIXTURE(limits);

static long try_everything_as_nobody(void *arg)
{
	const struct rig *rig = arg;
	struct nl_sock sock;
	struct nl_msg msg;

	if (setgid(NOBODY) || setuid(NOBODY))
		return -errno;
	for (int flags = O_RDONLY; flags <= O_ACCMODE; flags++)
		if (rig_try_open(rig, flags) != -EACCES)
			die("the device opens with flags %d", flags);

	sock = nl_open();
	for (int command = 0; command <= I2O_CMD_MAX + 1; command++) {
		for (int dump = 0; dump < 2; dump++) {
			int result;

			nl_begin_for(&msg, command, rig->id);
			if (command == I2O_CMD_SEND)
				nl_put(&msg, I2O_A_MSG_DATA, "x", 1);
			result = dump ? nl_dump(&sock, &msg, NULL, 0) : nl_call(&sock, &msg, NULL);
			if (command == I2O_CMD_DEV_GET || command == I2O_CMD_CHANNEL_GET ||
			    command == I2O_CMD_SERVICE_GET || command == I2O_CMD_TABLE_GET)
				continue;
			if (result != -EPERM && result != -EOPNOTSUPP)
				die("command %d gave %d", command, result);
		}
	}
	if (nl_join(&sock, sock.monitor_group) != -EPERM || module_unbind(&rig->board) != -EACCES)
		die("nobody may monitor or unbind");
	return nl_dev_get(&sock, rig->id, &msg) ?: nl_get(&msg, I2O_A_DEV_STATE);
}

TEST_F(limits, unprivileged_user_can_only_read_status)
{
	struct traffic *traffic;

	rig_start(&self->rig, "--frames 16", "hang_ms=0");
	traffic = traffic_echo(&self->rig);
	ASSERT_TRUE(traffic_flows(traffic, 10));
	EXPECT_LT(I2O_STATE_DOWN, task_finish(task_child(try_everything_as_nobody, &self->rig)));
	EXPECT_EQ(0, traffic_stop(traffic));
	EXPECT_EQ(traffic->sender.messages, COUNTER(POSTED));
	/* So that nobody can fill the log or spoil the counters, either. */
	EXPECT_EQ(0, COUNTER(BAD_REQUESTS));
}

TEST_F(limits, memory_is_bounded_whatever_the_messages_and_files)
{
	const struct rlimit many = { 2 * FILES, 2 * FILES };
	long unbound, bound, flooded;
	unsigned int limit;
	int fds[FILES];

	if (kernel_has_kasan())
		SKIP(return, "KASAN keeps what is freed");
	ASSERT_EQ(0, setrlimit(RLIMIT_NOFILE, &many));
	start_flooded(&self->rig, "hang_ms=0");
	ASSERT_EQ(0, module_unbind(self->bp));
	unbound = kernel_memory_kib();
	ASSERT_EQ(0, module_bind(self->bp));
	rig_attach(&self->rig);
	bound = kernel_memory_kib();

	board_do(self->bp, "source 0xffffffffffff 0 urgent");
	for (int i = 0; i < FILES; i++) {
		struct i2o_msg msg = {};

		fds[i] = rig_open(&self->rig, O_RDWR);
		ASSERT_EQ(1, dev_send(fds[i], &msg, 1, 0));
		ASSERT_EQ(1, dev_recv(fds[i], &msg, 1, 0));
	}
	limit = flood_limit(fds[0]);
	flooded = kernel_memory_kib();
	TH_LOG("the device takes %ld KiB, and %ld more with %d files in a flood", bound - unbound,
	       flooded - bound, FILES);

	EXPECT_GE(FILES + limit, COUNTER(RECEIVED));
	EXPECT_GT(1024 + 512, bound - unbound);
	/* A file costs the kernel something, but far less than a frame. Its books take 2 KiB. */
	EXPECT_GT(FILES * 3 / 4 + EXTENDED * FILES * 2, flooded - bound);
}

FAULT_FIXTURE(idle);

FIXTURE_VARIANT(idle) {
	struct mode mode;
	int flags;
	const char *command;
	bool goes_down;
};

FIXTURE_VARIANT_ADD(idle, with_a_reader) { { PLAIN }, O_RDONLY, "notify" };
FIXTURE_VARIANT_ADD(idle, with_messages_and_no_reader) { { PLAIN }, O_WRONLY, "post 1 00" };
FIXTURE_VARIANT_ADD(idle, with_no_pointers) { { NO_POINTERS }, O_RDONLY, "notify" };
FIXTURE_VARIANT_ADD(idle, while_down) { { PLAIN }, O_RDONLY, "halt", true };

/* A stalled host only lowers the rate. The window may cut a check at either end. */
TEST_F(idle, link_costs_at_most_20_reads_a_second)
{
	uint64_t start, reads, elapsed;

	fault_start(&self->rig, "--frames 16", variant->mode);
	rig_open(&self->rig, variant->flags);
	board_do(self->bp, "%s", variant->command);
	/* Going down takes several reads, which look like checks, and with push a write. */
	if (variant->goes_down)
		ASSERT_TRUE(rig_wait_state(&self->rig, I2O_STATE_DOWN));
	watch_more_checks(&self->rig, 2);

	start = now_ms();
	board_do(self->bp, "clear-stats");
	watch_more_checks(&self->rig, 4);
	/* Of the two config reads of a check, QEMU answers that of BAR0 by itself. */
	reads = board_stat(self->bp, "config_reads config_reads register_reads frame_reads");
	elapsed = now_ms() - start;
	TH_LOG("%llu reads in %llu ms", (unsigned long long)reads, (unsigned long long)elapsed);
	EXPECT_GE(20 * elapsed / 1000 + 8, reads);
	EXPECT_EQ(0, board_stat(self->bp, "config_writes register_writes interrupts"));
}

FAULT_FIXTURE(polled);

TEST_F(polled, link_does_all_with_no_interrupt)
{
	struct nl_sock events;
	char interrupts[4096];

	/* With two frames the sender must wait for most of them. */
	fault_start(&self->rig, "--frames 2", (struct mode){ POLLED });
	events = watch_events();
	EXPECT_TRUE(rig_info(&self->rig).features & I2O_FEATURE_POLLED);
	ASSERT_LT(0, read_text(interrupts, sizeof(interrupts), "/proc/interrupts"));
	EXPECT_FALSE(!!strstr(interrupts, "i2o"));

	EXPECT_EQ(0, rig_echo(&self->rig, 50, 100));
	board_do(self->bp, "doorbell 6");
	ASSERT_EQ(0, nl_wait_for(&events, I2O_CMD_DOORBELL_NTF, &self->msg));
	EXPECT_EQ(6, nl_get(&self->msg, I2O_A_DEV_DOORBELL));

	board_do(self->bp, "storm doorbell on");
	board_do(self->bp, "storm post on");
	EXPECT_EQ(0, rig_echo(&self->rig, 20, 8));
	EXPECT_EQ(0, board_stat(self->bp, "interrupts"));
	EXPECT_EQ(MASK_ALL, board_register(self->bp, REG_OUTBOUND_MASK));
}

TEST_HARNESS_MAIN
