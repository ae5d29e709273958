// SPDX-License-Identifier: GPL-2.0
/* The services that the BP announces on an extended link, and their nodes. */
#include <sys/stat.h>

#include "lib/extended.h"
#include "lib/services.h"

/* A channel on which the firmware has no service of its own. */
#define SPARE 5
#define LONGEST_NAME "0123456789.abcdefghij_KLMNOPQR-"

#define GOT(name) nl_get(&self->msg, I2O_A_SERVICE_##name)

FIXTURE(directory) {
	struct rig rig;
	struct board *bp;
	struct nl_sock sock, events;
	struct nl_msg msg;
	int echo;
};

FIXTURE_SETUP(directory)
{
	RIG_INIT(return, &self->rig);
	self->bp = &self->rig.board;
	self->echo = start_echo(&self->rig, "");
	ASSERT_TRUE(node_wait(&self->rig, EXEC, "exec") && node_wait(&self->rig, ROUTES, "routes"));
	self->sock = nl_open();
	self->events = watch_events();
}

RIG_TEARDOWN(directory);

/* Waits for the next event about this channel's entry. */
static int next_event(struct nl_sock *events, unsigned int channel, struct nl_msg *event)
{
	int err;

	do {
		err = nl_wait_for(events, I2O_CMD_SERVICE_NTF, event);
	} while (!err && nl_get(event, I2O_A_SERVICE_CHANNEL) != channel);
	return err;
}

static bool offer(const struct rig *rig, const char *name, const char *kind)
{
	board_do(&rig->board, "announce %d %s %s", SPARE, name, kind);
	return node_wait(rig, SPARE, name);
}

static bool take_back(const struct rig *rig)
{
	board_do(&rig->board, "withdraw %d", SPARE);
	return WAIT_UNTIL(!node_exists(rig, SPARE));
}

TEST_F(directory, is_the_same_in_netlink_sysfs_and_the_ioctl)
{
	static const char * const names[] = { "exec", "echo", "routes" };
	static struct nl_msg entries[ARRAY_SIZE(names)];
	struct i2o_service service = dev_service(self->echo);
	struct stat node;

	nl_begin(&self->msg, I2O_CMD_SERVICE_GET);
	ASSERT_EQ(ARRAY_SIZE(names), nl_dump(&self->sock, &self->msg, entries, ARRAY_SIZE(names)));
	for (size_t i = 0; i < ARRAY_SIZE(names); i++) {
		EXPECT_EQ(EXEC + i, nl_get(&entries[i], I2O_A_SERVICE_CHANNEL));
		EXPECT_STREQ(names[i], nl_data(nl_find(&entries[i], I2O_A_SERVICE_NAME)));
	}

	ASSERT_LT(0, call_start(self->echo, "x"));
	ASSERT_EQ(0, nl_service_get(&self->sock, self->rig.id, "echo", &self->msg));
	EXPECT_EQ(ECHO, GOT(CHANNEL));
	EXPECT_EQ(1, GOT(VERSION));
	EXPECT_EQ(I2O_KIND_CALLS, GOT(KIND));
	EXPECT_EQ(I2O_PROVIDER_BP, GOT(PROVIDER));
	EXPECT_EQ(1, GOT(PRESENT));
	EXPECT_EQ(1, GOT(NODE));
	EXPECT_EQ(1, GOT(CALLS));
	EXPECT_REFUSED(&self->sock, -ENOENT, nl_service_get(&self->sock, self->rig.id, "ech", NULL));
	EXPECT_EQ(0, nl_call_u32(&self->sock, I2O_CMD_SERVICE_GET, self->rig.id,
				 I2O_A_SERVICE_CHANNEL, ECHO));
	EXPECT_EQ(-ENOENT, nl_call_u32(&self->sock, I2O_CMD_SERVICE_GET, self->rig.id,
				       I2O_A_SERVICE_CHANNEL, SPARE));

	EXPECT_STREQ("echo", service.name);
	EXPECT_EQ(ECHO, service.channel);
	EXPECT_EQ(1, service.version);
	EXPECT_EQ(I2O_KIND_CALLS, service.kind);
	EXPECT_EQ(I2O_PROVIDER_BP, service.provider);
	EXPECT_EQ(I2O_SERVICE_PRESENT, service.flags);

	EXPECT_STREQ("2", node_attribute(&self->rig, ECHO, "channel"));
	EXPECT_STREQ("1", node_attribute(&self->rig, ECHO, "version"));
	EXPECT_STREQ("calls", node_attribute(&self->rig, ECHO, "kind"));
	EXPECT_STREQ("bp", node_attribute(&self->rig, ECHO, "provider"));
	ASSERT_EQ(0, fstat(self->echo, &node));
	EXPECT_EQ(S_IFCHR | 0600, node.st_mode);
	EXPECT_EQ(0, node.st_uid);
}

TEST_F(directory, has_a_service_from_its_announcement_to_its_withdrawal)
{
	int fd;

	board_do(self->bp, "announce %d " LONGEST_NAME " messages 7", SPARE);
	ASSERT_EQ(0, next_event(&self->events, SPARE, &self->msg));
	EXPECT_STREQ(LONGEST_NAME, nl_data(nl_find(&self->msg, I2O_A_SERVICE_NAME)));
	EXPECT_EQ(7, GOT(VERSION));
	EXPECT_EQ(I2O_KIND_MESSAGES, GOT(KIND));
	EXPECT_EQ(1, GOT(PRESENT));
	/* The event comes only once the node is there. */
	fd = node_open(&self->rig, SPARE, O_RDWR);
	EXPECT_STREQ("plain", round_trip(fd, "plain"));
	EXPECT_EQ(-EBADF, call_start(fd, "x"));

	board_do(self->bp, "withdraw %d", SPARE);
	ASSERT_EQ(0, next_event(&self->events, SPARE, &self->msg));
	EXPECT_EQ(-1, GOT(PRESENT));
	EXPECT_EQ(-1, GOT(NODE));
	EXPECT_FALSE(node_exists(&self->rig, SPARE));
	EXPECT_EQ(-ENOENT, nl_service_get(&self->sock, self->rig.id, LONGEST_NAME, NULL));
	EXPECT_EQ(0, dev_service(fd).flags);

	ASSERT_TRUE(offer(&self->rig, LONGEST_NAME, "messages"));
	EXPECT_STREQ("back", round_trip(fd, "back"));
}

TEST_F(directory, ignores_and_counts_what_cannot_be_used)
{
	static const char * const names[] = {
		"2e2e", "2d61", "612f62", "612062", "610a", "61ff", "610062",
		/* "echo", which is in use. */
		"6563686f",
	};
	const struct table table = { SERVICES({ SPARE + 1, "ours", I2O_PROVIDER_MP }) };
	unsigned int bad = 0;

	for (; bad < ARRAY_SIZE(names); bad++) {
		board_do(self->bp, "announce-raw %d %s", SPARE, names[bad]);
		ASSERT_TRUE(WAIT_UNTIL(COUNTER(BAD_SERVICES) == bad + 1))
			TH_LOG("the name %s", names[bad]);
	}
	rig_set_table(&self->rig, &table);
	board_do(self->bp, "announce-raw %d 61", SPARE + 1);
	ASSERT_TRUE(WAIT_UNTIL(COUNTER(BAD_SERVICES) == bad + 1));

	EXPECT_STREQ("ours", node_attribute(&self->rig, SPARE + 1, "service"));
	EXPECT_FALSE(node_exists(&self->rig, SPARE));
	ASSERT_EQ(0, nl_service_get(&self->sock, self->rig.id, "echo", &self->msg));
	EXPECT_EQ(ECHO, GOT(CHANNEL));
	EXPECT_EQ(1, dev_info(self->echo).epoch);
}

TEST_F(directory, keeps_nodes_and_their_owners_across_a_restart)
{
	int routes = node_open(&self->rig, ROUTES, O_RDWR);
	struct stat node;

	ASSERT_EQ(0, chown(node_path(&self->rig, ROUTES), 7, 8));
	ASSERT_LT(0, dev_write_text(routes, "add 10.0.0.0/8 via 192.0.2.1"));
	ASSERT_STREQ("", dev_read_text(routes));
	ASSERT_LT(0, dev_write_text(routes, "get 10.0.0.0/8"));
	EXPECT_STREQ("10.0.0.0/8 via 192.0.2.1\n", dev_read_text(routes));

	board_do(self->bp, "halt");
	ASSERT_TRUE(WAIT_UNTIL(!next_event(&self->events, ROUTES, &self->msg) && GOT(PRESENT) < 0));
	EXPECT_EQ(1, GOT(NODE));
	EXPECT_STREQ("0", node_attribute(&self->rig, ROUTES, "present"));
	board_do(self->bp, "boot");
	ASSERT_EQ(0, next_event(&self->events, ROUTES, &self->msg));
	EXPECT_EQ(1, GOT(PRESENT));
	ASSERT_EQ(0, stat(node_path(&self->rig, ROUTES), &node));
	EXPECT_EQ(7, node.st_uid);

	/* The BP has forgotten the route, and says so with a status. */
	ASSERT_LT(0, dev_write_text(routes, "get 10.0.0.0/8"));
	EXPECT_STREQ("EREMOTEIO", dev_read_text(routes));
	ASSERT_LT(0, dev_write_text(routes, "get 10.0.0.0/8"));
	EXPECT_EQ(2, call_result(routes, 0).call.status);
}

TEST_F(directory, gives_no_file_or_owner_the_channels_next_service)
{
	struct task *reader;
	struct stat node;
	int first, second;
	char byte;

	ASSERT_TRUE(offer(&self->rig, "first", "messages"));
	first = node_open(&self->rig, SPARE, O_RDWR);
	ASSERT_EQ(0, fchown(first, 7, 8));
	ASSERT_EQ(0, dev_claim(first, 1));
	reader = task_read(first, &byte, 1);
	ASSERT_TRUE(task_sleeps(reader));

	ASSERT_TRUE(offer(&self->rig, "second", "messages"));
	EXPECT_EQ(-ENODEV, task_finish(reader));
	EXPECT_EQ(-ENODEV, dev_write_text(first, "x"));
	EXPECT_TRUE(dev_poll(first) & POLLHUP);
	second = node_open(&self->rig, SPARE, O_RDWR);
	ASSERT_EQ(0, fstat(second, &node));
	EXPECT_EQ(0, node.st_uid);
	/* The old claim holds nothing. */
	EXPECT_STREQ("second", round_trip(second, "second"));

	/* Another kind is another service, also after a time with none. */
	ASSERT_TRUE(take_back(&self->rig));
	ASSERT_TRUE(offer(&self->rig, "second", "calls"));
	EXPECT_EQ(-ENODEV, dev_write_text(second, "x"));
	EXPECT_EQ(-ENODEV, call_start(second, "x"));
	EXPECT_STREQ("third", call_text(node_open(&self->rig, SPARE, O_RDWR), "third"));
}

TEST_F(directory, has_nameless_nodes_and_rules_have_no_effect)
{
	const struct table table = {
		SERVICES({ SPARE }, { SPARE + 1, "sorted", I2O_PROVIDER_RULE }),
		RULES({ SPARE + 1 }),
	};

	rig_set_table(&self->rig, &table);
	EXPECT_STREQ("none", node_attribute(&self->rig, SPARE, "provider"));
	EXPECT_STREQ("", node_attribute(&self->rig, SPARE, "service"));
	EXPECT_STREQ("bare", round_trip(node_open(&self->rig, SPARE, O_RDWR), "bare"));
	EXPECT_STREQ("zero", round_trip(rig_open(&self->rig, O_RDWR), "zero"));

	rig_set_table(&self->rig, &(struct table){});
	EXPECT_FALSE(node_exists(&self->rig, SPARE));
	EXPECT_STREQ("still", call_text(self->echo, "still"));
}

TEST_HARNESS_MAIN
