// SPDX-License-Identifier: GPL-2.0
/* Three daemons share the link with no broker. One is not root, and does not behave. */
#include <sys/prctl.h>

#include "lib/services.h"

#define NOBODY 65534
#define REQUESTS 60
/* On a classic link, each has the Type of its channel's number. */
enum { ROUTING = 4, HEARTBEAT, TELEMETRY };

FAULT_FIXTURE(daemons);

FIXTURE_VARIANT(daemons) { enum i2o_kind telemetry; };
FIXTURE_VARIANT_ADD(daemons, messages) { I2O_KIND_MESSAGES };
FIXTURE_VARIANT_ADD(daemons, calls) { I2O_KIND_CALLS };

static void start_services(struct rig *rig, enum i2o_kind kind)
{
	const bool calls = kind == I2O_KIND_CALLS;
	const struct declaration services[] = {
		{ ROUTING, "routing", I2O_PROVIDER_RULE, I2O_KIND_CALLS, .id_len = ID_ROOM },
		{ HEARTBEAT, "heartbeat", I2O_PROVIDER_RULE },
		/* Without "drop", its owner could pause a classic link. */
		{ TELEMETRY, "telemetry", I2O_PROVIDER_RULE, kind, .drop = !calls,
		  .id_len = calls ? ID_ROOM : 0 },
	};
	const struct table table = {
		services, ARRAY_SIZE(services),
		RULES({ ROUTING, .type = ONLY(ROUTING) }, { HEARTBEAT, .type = ONLY(HEARTBEAT) },
		      { TELEMETRY, .type = ONLY(TELEMETRY) }),
	};

	/* With frames this large, few calls use up a channel's memory. */
	fault_start(rig, SERVICES_BOARD,
		    (struct mode){ "--frames 16 --frame-size 16384", "frame_size=16384" });
	if (!EXTENDED)
		rig_set_table(rig, &table);
	for (const struct declaration *it = services; it < services + ARRAY_SIZE(services); it++) {
		if (EXTENDED)
			board_do(&rig->board, "announce %u %s %s", it->channel, it->name,
				 it->kind == I2O_KIND_CALLS ? "calls" : "messages");
		if (!node_wait(rig, it->channel, it->name))
			die("%s does not appear", it->name);
	}
	if (chown(node_path(rig, TELEMETRY), NOBODY, NOBODY))
		die("chown: %m");
}

static void become_nobody(void)
{
	/* A new user forgets that it is to die with the test. */
	if (setgid(NOBODY) || setuid(NOBODY) || prctl(PR_SET_PDEATHSIG, SIGKILL))
		die("becoming nobody: %m");
}

/* Returns how many requests got their own reply. write() and read() suit both kinds. */
static long work(const struct rig *rig, unsigned int channel)
{
	int fd = node_open(rig, channel, O_RDWR), answered = 0;

	for (int i = 0; i < REQUESTS; i++) {
		char request[32];

		sprintf(request, "%*s%u/%d", ID_ROOM, "", channel, i);
		answered += dev_write_text(fd, request) > 0 &&
			    !strcmp(dev_read_text(fd) + ID_ROOM, request + ID_ROOM);
	}
	return answered;
}

static long run_routing(void *rig)
{
	return work(rig, ROUTING);
}

static long run_heartbeat(void *rig)
{
	return work(rig, HEARTBEAT);
}

static long run_telemetry(void *rig)
{
	become_nobody();
	return work(rig, TELEMETRY);
}

static void must_give(long expected, long result, const char *attempt)
{
	if (result != expected)
		die("%s gave %ld, not %ld", attempt, result, expected);
}

#define MUST_GIVE(expected, attempt) must_give(expected, attempt, #attempt)

static void stay_on_channel(int fd)
{
	struct i2o_msg elsewhere = { .channel = HEARTBEAT };
	struct i2o_msg disguised = { .flags = I2O_MSG_RAW_TYPE, .type = HEARTBEAT };
	bool calls = dev_service(fd).kind == I2O_KIND_CALLS;

	MUST_GIVE(-EPERM, dev_bind(fd, 0));
	MUST_GIVE(-EPERM, dev_bind(fd, HEARTBEAT));
	MUST_GIVE(0, dev_bind(fd, TELEMETRY));
	MUST_GIVE(-EPERM, SYS(ioctl(fd, I2O_IOC_GET_COUNTERS, &(struct i2o_counters){})));
	MUST_GIVE(0, dev_info(fd).rx_queued);
	MUST_GIVE(0, dev_poll(fd) & POLLIN);
	if (calls)
		return;
	MUST_GIVE(-EINVAL, dev_send(fd, &elsewhere, 1, 0));
	if (!EXTENDED)
		MUST_GIVE(-EPERM, dev_send(fd, &disguised, 1, 0));
}

static long reach_for_others(void *arg)
{
	const struct rig *rig = arg;
	int handed_down = node_open(rig, TELEMETRY, O_RDWR);
	struct nl_sock sock;

	stay_on_channel(handed_down);
	become_nobody();
	stay_on_channel(handed_down);
	stay_on_channel(node_open(rig, TELEMETRY, O_RDWR));
	MUST_GIVE(-EACCES, rig_try_open(rig, O_RDONLY));
	MUST_GIVE(-EACCES, node_try_open(rig, ROUTING, O_WRONLY));
	MUST_GIVE(-EACCES, node_try_open(rig, HEARTBEAT, O_RDONLY));

	sock = nl_open();
	MUST_GIVE(-EPERM, nl_send_on(&sock, rig->id, HEARTBEAT, "x", 1));
	MUST_GIVE(-EPERM, nl_recv_on(&sock, rig->id, HEARTBEAT, NULL));
	MUST_GIVE(-EPERM, nl_table_set(&sock, rig->id, &(struct table){}));
	return nl_service_get(&sock, rig->id, "telemetry", NULL);
}

/* Claims what it can, sends all that it can, and never reads. */
static long hoard(void *rig)
{
	become_nobody();
	for (;;) {
		int fd = node_open(rig, TELEMETRY, O_RDWR), sent = 0;

		dev_claim(fd, 1);
		while (dev_write_text(fd, "0123456789abcdef0123456789abcdef") > 0)
			sent++;
		/* Not even a new file gets memory for a call. */
		if (!sent)
			return pause();
	}
}

static bool has_all_it_can_get(const struct rig *rig, enum i2o_kind kind)
{
	/* A channel's share is two thirds of 16 MiB. */
	if (kind == I2O_KIND_CALLS)
		return call_memory(rig) >= 10 << 20;
	return EXTENDED ? board_stat(&rig->board, "bp_no_credit") :
			  rig_counter(rig, I2O_A_COUNTERS_RULE_DROPS);
}

TEST_F(daemons, each_get_their_replies_and_none_can_touch_or_starve_another)
{
	struct task *routing, *heartbeat, *telemetry;
	struct rig *rig = &self->rig;
	int fd;

	start_services(rig, variant->telemetry);
	routing = task_child(run_routing, rig);
	heartbeat = task_child(run_heartbeat, rig);
	telemetry = task_child(run_telemetry, rig);
	EXPECT_EQ(REQUESTS, task_finish(routing));
	EXPECT_EQ(REQUESTS, task_finish(heartbeat));
	EXPECT_EQ(REQUESTS, task_finish(telemetry));

	fd = node_open(rig, HEARTBEAT, O_RDWR);
	ASSERT_EQ(6, dev_write_text(fd, "secret"));
	ASSERT_TRUE(rig_wait_queued(rig, 1));
	EXPECT_EQ(0, task_finish(task_child(reach_for_others, rig)));
	EXPECT_EQ(3 * REQUESTS + 1, board_stat(self->bp, "received"));
	EXPECT_STREQ("secret", dev_read_text(fd));

	telemetry = task_child(hoard, rig);
	ASSERT_TRUE(WAIT_UNTIL(has_all_it_can_get(rig, variant->telemetry)));
	routing = task_child(run_routing, rig);
	heartbeat = task_child(run_heartbeat, rig);
	EXPECT_EQ(REQUESTS, task_finish(routing));
	EXPECT_EQ(REQUESTS, task_finish(heartbeat));
	EXPECT_GE((16 << 20) / 3 * 2 + 16384, call_memory(rig));
	task_kill(telemetry);
	EXPECT_EQ(0, call_memory(rig));
}

TEST_HARNESS_MAIN
