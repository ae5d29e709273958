// SPDX-License-Identifier: GPL-2.0
/* The module i2o_net, and with it the driver's notifier. Sending needs a kernel with IPv4. */
#include <glob.h>
#include <netinet/in.h>
#include <sys/socket.h>

#include "lib/extended.h"
#include "lib/interface.h"
#include "lib/services.h"

/* The channel of the model's own service, and of one that a test announces and steps. */
#define NET 251
#define STEPPED 5

#define ECHO_PORT 7
#define DISCARD_PORT 9
#define MAX_MTU 65535
/* An IPv4 header with that of ICMP or UDP. */
#define HEADERS 28

/* The least that passes for a packet of each version. */
#define ZEROS_19 "00000000000000000000000000000000000000"
#define IPV4_HEADER "45" ZEROS_19
#define IPV6_HEADER "60" ZEROS_19 "00" ZEROS_19

#define NEEDS_IPV4(statement) do {				\
	if (!kernel_has_ipv4())					\
		SKIP(statement, "needs IPv4");			\
} while (0)

static void load_net(const char *parameters)
{
	int err = module_load_other(NET_MODULE_NAME, parameters);

	if (err)
		die("loading " NET_MODULE_NAME ": %s", strerror(-err));
}

static void bring_up(void)
{
	interface_set_up(true);
	if (!interface_wait_carrier(true))
		die("the interface gets no carrier");
}

static void start_with_stack(struct rig *rig)
{
	rig_start_bulk(rig, "--firmware services --channels 256", "");
	load_net("");
	bring_up();
}

/* The BP's end is the test, which posts and takes each packet. The interface is left down. */
static void start_stepped(struct rig *rig)
{
	fault_start(rig, "--firmware manual", (struct mode){ PLAIN });
	board_do(&rig->board, "announce %d net messages", STEPPED);
	load_net("");
}

static void post_packet(const struct board *bp, const char *hex)
{
	if (!WAIT_UNTIL(!strcmp(board_try(bp, "on %d post normal %s", STEPPED, hex), "ok")))
		die("the BP cannot post a packet");
}

FAULT_FIXTURE(net);

TEST_F(net, answers_pings_of_every_size_and_counts_them)
{
	static const size_t sizes[] = { 0, 57, 1500 - HEADERS, 4000, 9001, MAX_MTU - HEADERS };
	long bytes = 0;

	NEEDS_IPV4(return);
	start_with_stack(&self->rig);
	ASSERT_EQ(0, interface_set_mtu(MAX_MTU));
	for (size_t i = 0; i < ARRAY_SIZE(sizes); i++) {
		ASSERT_TRUE(interface_ping(sizes[i]))
			TH_LOG("with %zu bytes", sizes[i]);
		bytes += HEADERS + sizes[i];
	}
	EXPECT_EQ(ARRAY_SIZE(sizes), interface_statistic("rx_packets"));
	EXPECT_EQ(bytes, interface_statistic("rx_bytes"));
	/* The reply to a packet may be here before its sender has counted it. */
	EXPECT_TRUE(WAIT_UNTIL(interface_statistic("tx_bytes") == bytes));
	EXPECT_EQ(ARRAY_SIZE(sizes), interface_statistic("tx_packets"));
	EXPECT_EQ(ARRAY_SIZE(sizes), board_stat(self->bp, "bp_received"));
	EXPECT_EQ(0, interface_statistic("rx_errors") + interface_statistic("tx_errors"));
}

TEST_F(net, carries_a_tcp_stream_both_ways)
{
	static const int mtus[] = { 1500, MAX_MTU };
	const size_t len = 1 << 19;
	char *sent = allocate(len), *echoed = allocate(len);

	NEEDS_IPV4(return);
	start_with_stack(&self->rig);
	for (size_t i = 0; i < ARRAY_SIZE(mtus); i++) {
		long packets = interface_statistic("tx_packets");
		struct task *sender;
		int fd;

		/* With a period that no segment's length is a multiple of. */
		for (size_t n = 0; n < len; n++)
			sent[n] = i + n % 251;
		ASSERT_EQ(0, interface_set_mtu(mtus[i]));
		fd = interface_connect(SOCK_STREAM, 0, ECHO_PORT);
		sender = task_write(fd, sent, len);
		ASSERT_EQ(len, SYS(recv(fd, echoed, len, MSG_WAITALL)));
		EXPECT_EQ(len, task_finish(sender));
		EXPECT_EQ(0, memcmp(sent, echoed, len));
		packets = interface_statistic("tx_packets") - packets;
		EXPECT_EQ(mtus[i] == MAX_MTU, packets < len / 1500);
		shutdown(fd, SHUT_WR);
		EXPECT_EQ(0, SYS(recv(fd, echoed, len, 0)));
		close(fd);
	}
	EXPECT_EQ(0, interface_statistic("tx_dropped") + interface_statistic("tx_errors"));
}

TEST_F(net, stops_its_queue_without_credit_and_loses_nothing)
{
	const unsigned int count = 20;
	char data[1000];
	int fd;

	NEEDS_IPV4(return);
	start_stepped(&self->rig);
	bring_up();
	fd = interface_connect(SOCK_DGRAM, 0, DISCARD_PORT);
	for (unsigned int i = 0; i < count; i++) {
		pattern_fill(data, sizeof(data), i);
		ASSERT_EQ(sizeof(data), SYS(send(fd, data, sizeof(data), 0)));
	}
	/* The BP's credit is for three, and the link may accept one more whose turn has come. */
	EXPECT_LE(1, interface_ethtool_statistic("tx_stops"));
	EXPECT_GE(4, interface_statistic("tx_packets"));

	/* They hold up no other message. */
	ASSERT_EQ(6, dev_write_text(rig_open_class(&self->rig, O_WRONLY, I2O_CLASS_URGENT), "urgent"));
	EXPECT_STREQ("urgent", board_take(self->bp)->data);

	for (unsigned int i = 0; i < count; i++) {
		const struct board_message *packet = board_take_on(self->bp, STEPPED);

		ASSERT_EQ(HEADERS + sizeof(data), packet->len);
		EXPECT_EQ(2, packet->type);
		ASSERT_TRUE(pattern_matches(packet->data + HEADERS, sizeof(data), i));
	}
	EXPECT_TRUE(WAIT_UNTIL(interface_statistic("tx_packets") == count));
	EXPECT_EQ(0, interface_statistic("tx_dropped") + interface_statistic("tx_errors"));
}

TEST_F(net, queue_that_was_stopped_works_after_a_restart)
{
	char data[1000] = "";
	int fd;

	NEEDS_IPV4(return);
	start_stepped(&self->rig);
	bring_up();
	fd = interface_connect(SOCK_DGRAM, 0, DISCARD_PORT);
	for (int i = 0; i < 10; i++)
		ASSERT_EQ(sizeof(data), SYS(send(fd, data, sizeof(data), 0)));
	ASSERT_LE(1, interface_ethtool_statistic("tx_stops"));

	restart_bp(&self->rig);
	ASSERT_TRUE(interface_wait_carrier(false));
	EXPECT_LE(1, interface_statistic("tx_dropped") + interface_statistic("tx_carrier_errors"));
	board_do(self->bp, "announce %d net messages", STEPPED);
	ASSERT_TRUE(interface_wait_carrier(true));
	ASSERT_EQ(5, SYS(send(fd, "again", 5, 0)));
	EXPECT_STREQ("again", board_take_on(self->bp, STEPPED)->data + HEADERS);
}

TEST_F(net, counts_what_is_no_packet)
{
	start_stepped(&self->rig);
	bring_up();
	post_packet(self->bp, "-");
	post_packet(self->bp, "450000");
	post_packet(self->bp, "60" ZEROS_19);
	post_packet(self->bp, "55" ZEROS_19);
	post_packet(self->bp, IPV4_HEADER);
	post_packet(self->bp, IPV6_HEADER);
	ASSERT_TRUE(WAIT_UNTIL(interface_statistic("rx_packets") == 2));
	EXPECT_EQ(20 + 40, interface_statistic("rx_bytes"));
	EXPECT_EQ(3, interface_statistic("rx_length_errors"));
	EXPECT_EQ(1, interface_statistic("rx_frame_errors"));

	board_do(self->bp, "on %d source 1 %d normal", STEPPED, MAX_MTU + 1);
	EXPECT_TRUE(WAIT_UNTIL(interface_statistic("rx_errors") == 5));
	EXPECT_EQ(4, interface_statistic("rx_length_errors"));
}

/* Has a thread do the polling, and returns its ID. */
static pid_t napi_thread(void)
{
	glob_t names;

	if (write_text("1", "/sys/class/net/" INTERFACE "/threaded") ||
	    glob("/proc/[0-9]*/comm", 0, NULL, &names))
		die("NAPI cannot be threaded");
	for (size_t i = 0; i < names.gl_pathc; i++) {
		char name[64] = "";

		read_text(name, sizeof(name), "%s", names.gl_pathv[i]);
		if (strstr(name, "napi/" INTERFACE))
			return atoi(names.gl_pathv[i] + strlen("/proc/"));
	}
	die("NAPI has no thread");
}

/* Keeps ordinary threads from processor 1, from when it sets @arg until the test clears that. */
static long hog(void *arg)
{
	atomic_bool *is_hogging = arg;

	move_to(0, 1);
	become_real_time(1);
	*is_hogging = true;
	while (*is_hogging)
		;
	return 0;
}

/* Has @count packets come at once, while the poll gets no processor. */
static bool receive_while_starved(const struct rig *rig, unsigned int count)
{
	long goal = interface_statistic("rx_packets") + count;
	int fd = rig_open_channel(rig, O_RDONLY, STEPPED);
	static atomic_bool is_hogging;
	struct task *task;

	/* The file makes them collect in the driver. */
	for (unsigned int i = 0; i < count; i++)
		post_packet(&rig->board, IPV4_HEADER);
	task = task_thread(hog, &is_hogging);
	if (!rig_wait_queued(rig, count) || !WAIT_UNTIL(is_hogging))
		die("the packets or the hog are missing");
	interface_set_up(true);
	WAIT_UNTIL(interface_ethtool_statistic("rx_waits") || interface_statistic("rx_packets") == goal);
	is_hogging = false;
	task_finish(task);
	if (!WAIT_UNTIL(interface_statistic("rx_packets") == goal))
		die("packets were lost");
	interface_set_up(false);
	close(fd);
	return interface_ethtool_statistic("rx_waits");
}

TEST_F(net, waits_for_a_slow_stack_and_drops_nothing)
{
	if (sysconf(_SC_NPROCESSORS_ONLN) < 2)
		SKIP(return, "needs two processors");
	start_stepped(&self->rig);
	move_to(0, 0);
	move_to(napi_thread(), 1);
	/* The scheduler gives even a starved thread a turn now and then. */
	EXPECT_TRUE(WAIT_UNTIL(receive_while_starved(&self->rig, 100)));
}

TEST_F(net, has_a_carrier_while_the_service_can_be_reached)
{
	struct klog log = klog_mark();
	int rival;

	start_stepped(&self->rig);
	EXPECT_EQ(-EINVAL, interface_set_mtu(MAX_MTU + 1));
	EXPECT_EQ(-EINVAL, interface_set_mtu(67));
	EXPECT_FALSE(board_channel(self->bp, STEPPED).peer_open);
	bring_up();
	EXPECT_TRUE(WAIT_UNTIL(board_channel(self->bp, STEPPED).peer_open));

	board_do(self->bp, "close %d", STEPPED);
	EXPECT_TRUE(interface_wait_carrier(false));
	board_do(self->bp, "open %d", STEPPED);
	EXPECT_TRUE(interface_wait_carrier(true));
	board_do(self->bp, "withdraw %d", STEPPED);
	EXPECT_TRUE(interface_wait_carrier(false));

	/* A service of the wrong kind is left alone. */
	board_do(self->bp, "announce %d net calls", STEPPED + 1);
	ASSERT_TRUE(node_wait(&self->rig, STEPPED + 1, "net"));
	interface_set_up(false);
	interface_set_up(true);
	EXPECT_EQ(0, interface_attribute("carrier"));
	board_do(self->bp, "withdraw %d", STEPPED + 1);

	rival = rig_open_channel(&self->rig, O_RDONLY, STEPPED + 2);
	ASSERT_EQ(0, dev_claim(rival, 1));
	board_do(self->bp, "announce %d net messages", STEPPED + 2);
	EXPECT_TRUE(WAIT_UNTIL(klog_count(&log, "cannot claim the service net")));
	EXPECT_EQ(0, interface_attribute("carrier"));
	close(rival);
	EXPECT_TRUE(interface_wait_carrier(true));

	interface_set_up(false);
	EXPECT_TRUE(WAIT_UNTIL(!board_channel(self->bp, STEPPED + 2).peer_open));
}

TEST_F(net, comes_back_after_a_restart_and_a_rebind)
{
	long index, losses;

	start_with_stack(&self->rig);
	index = interface_attribute("ifindex");
	board_do(self->bp, "halt");
	ASSERT_TRUE(interface_wait_carrier(false));
	board_do(self->bp, "boot");
	ASSERT_TRUE(interface_wait_carrier(true));
	EXPECT_TRUE(!kernel_has_ipv4() || interface_ping(56));

	losses = interface_attribute("carrier_down_count");
	board_do(self->bp, "restart");
	ASSERT_TRUE(WAIT_UNTIL(interface_attribute("carrier_down_count") > losses));
	ASSERT_TRUE(interface_wait_carrier(true));
	EXPECT_TRUE(!kernel_has_ipv4() || interface_ping(56));

	ASSERT_EQ(0, module_unbind(self->bp));
	ASSERT_TRUE(interface_wait_carrier(false));
	ASSERT_EQ(0, module_bind(self->bp));
	ASSERT_TRUE(interface_wait_carrier(true));
	EXPECT_TRUE(!kernel_has_ipv4() || interface_ping(56));
	EXPECT_EQ(index, interface_attribute("ifindex"));
}

TEST_F(net, appears_for_a_device_that_is_bound_later)
{
	rig_start(&self->rig, "", "");
	ASSERT_EQ(0, module_unbind(self->bp));
	load_net("");
	EXPECT_EQ(-ENOENT, interface_attribute("mtu"));
	ASSERT_EQ(0, module_bind(self->bp));
	EXPECT_TRUE(WAIT_UNTIL(interface_attribute("mtu") == 1500));
	EXPECT_EQ(-EWOULDBLOCK, module_try_unload());
	module_unload_other(NET_MODULE_NAME);
	EXPECT_EQ(-ENOENT, interface_attribute("mtu"));
}

TEST_F(net, works_over_a_rule_of_a_classic_link)
{
	const struct table table = {
		SERVICES({ 3, "ip", I2O_PROVIDER_RULE }),
		RULES({ 3, .type = ONLY(0x50) }),
	};
	static const char data[MAX_MESSAGE];
	const struct board_message *packet;
	int fd;

	self->rig.extended = false;
	fault_start(&self->rig, "--firmware manual", (struct mode){ PLAIN });
	load_net("service=ip");
	interface_set_up(true);
	rig_set_table(&self->rig, &table);
	ASSERT_TRUE(interface_wait_carrier(true));
	board_do(self->bp, "post 0x50 " IPV4_HEADER);
	ASSERT_TRUE(WAIT_UNTIL(interface_statistic("rx_packets") == 1));

	NEEDS_IPV4(return);
	ASSERT_EQ(0, interface_set_mtu(MAX_MTU));
	fd = interface_connect(SOCK_DGRAM, 0, DISCARD_PORT);
	ASSERT_LT(0, SYS(send(fd, data, MAX_MESSAGE - HEADERS + 1, 0)));
	ASSERT_LT(0, SYS(send(fd, data, MAX_MESSAGE - HEADERS, 0)));
	packet = board_take(self->bp);
	EXPECT_EQ(0x50, packet->type);
	EXPECT_EQ(MAX_MESSAGE, packet->len);
	EXPECT_EQ(1, interface_ethtool_statistic("tx_too_long"));
	EXPECT_EQ(1, interface_statistic("tx_errors"));
}

/* The BP answers each of these datagrams, since it has no such port. */
static long flood(void *arg)
{
	static const char data[1400];
	int fd = interface_connect(SOCK_DGRAM, 0, DISCARD_PORT);

	for (;;)
		send(fd, data, sizeof(data), 0);
	return 0;
}

static bool is_flooded(void)
{
	long goal = interface_statistic("rx_packets") + 50;

	return WAIT_UNTIL(interface_statistic("rx_packets") >= goal);
}

TEST_F(net, survives_an_unbind_and_an_unload_under_traffic)
{
	struct klog log = klog_mark();

	NEEDS_IPV4(return);
	start_with_stack(&self->rig);
	for (int round = 0; round < 3; round++) {
		struct task *sender = task_child(flood, NULL);

		ASSERT_TRUE(is_flooded());
		if (!round) {
			ASSERT_EQ(0, module_unbind(self->bp));
			ASSERT_EQ(0, module_bind(self->bp));
			ASSERT_TRUE(is_flooded());
		}
		module_unload_other(NET_MODULE_NAME);
		task_kill(sender);
		load_net("");
		bring_up();
	}
	EXPECT_TRUE(WAIT_UNTIL(!rig_channel_attribute(&self->rig, NET, I2O_A_CHANNEL_TX_UNCONFIRMED)));
	EXPECT_TRUE(interface_ping(56));
	EXPECT_EQ(0, kernel_alarms(&log));
}

TEST_HARNESS_MAIN
