// SPDX-License-Identifier: GPL-2.0
/* The memory of an extended link: what senders and channels hold, and when it runs out. */
#include <sys/mman.h>

#include "lib/crowd.h"
#include "lib/extended.h"

#define LONGEST MAX_LONG_MESSAGE
#define BUDGET_KIB 4096
#define SMALL_BUDGET "hang_ms=0 extended_memory_kib=4096"

static int64_t rx_memory(const struct rig *rig)
{
	return rig_attribute(rig, I2O_A_DEV_RX_MEMORY);
}

/* Opens a channel, on which the BP then sends one message of the greatest length. */
static int offer_longest(const struct rig *rig, unsigned int channel)
{
	int fd = rig_open_channel(rig, O_RDONLY, channel);

	board_do(&rig->board, "on %u source 1 %u reliable", channel, LONGEST);
	return fd;
}

static long take_longest(int fd)
{
	struct pollfd entry = { .fd = fd, .events = POLLIN };

	return poll(&entry, 1, DEADLINE_MS) ? dev_read_long_pattern(fd, 0) : -ETIMEDOUT;
}

FAULT_FIXTURE(waiting_senders);

FIXTURE_VARIANT(waiting_senders) { const char *fault, *cure; };
FIXTURE_VARIANT_ADD(waiting_senders, on_a_full_link) { "hang", "resume" };
FIXTURE_VARIANT_ADD(waiting_senders, at_a_closed_channel) { "close 1", "open 1" };

#define SENDERS 24
/* For each thread's stack and file, on a kernel with checkers. */
#define THREAD_KIB 128

TEST_F(waiting_senders, stay_within_the_budget_and_all_get_on)
{
	static struct crowd crowd;
	long before, taken;

	rig_start_bulk(&self->rig, "--firmware sink --frames 64", SMALL_BUDGET);
	board_do(self->bp, "%s", variant->fault);
	rig_settle(&self->rig);
	before = kernel_memory_kib();
	for (int i = 0; i < SENDERS; i++)
		crowd_add_sender(&crowd, &self->rig, 1, LONGEST);
	ASSERT_TRUE(crowd_sleeps(&crowd));
	taken = kernel_memory_kib() - before;
	TH_LOG("%d senders take %ld KiB", SENDERS, taken);
	EXPECT_GE(BUDGET_KIB + SENDERS * THREAD_KIB, taken);

	/* They must not use up what another channel needs. */
	EXPECT_EQ(5, task_finish(task_write(rig_open_class(&self->rig, O_WRONLY, I2O_CLASS_URGENT),
					    "short", 5)));
	board_do(self->bp, "%s", variant->cure);
	EXPECT_TRUE(crowd_moves(&crowd, BUDGET_KIB / 1024 + 1));
}

FAULT_FIXTURE(channel);

#define USERS 3
/* What a channel may keep for a few bytes, or for none. */
#define LITTLE (128 * 1024)

TEST_F(channel, that_is_open_and_empty_gives_its_memory_back)
{
	rig_start_bulk(&self->rig, "", "");
	for (int i = 1; i <= USERS; i++)
		ASSERT_EQ(LONGEST, take_longest(offer_longest(&self->rig, i)));
	EXPECT_TRUE(WAIT_UNTIL(rx_memory(&self->rig) <= USERS * LITTLE))
		TH_LOG("they hold %ld bytes", (long)rx_memory(&self->rig));
}

TEST_F(channel, that_is_closed_holds_what_its_unread_messages_need)
{
	rig_start_bulk(&self->rig, "", SMALL_BUDGET);
	for (int i = 1; i <= USERS + 1; i++) {
		int fd = offer_longest(&self->rig, i);

		/* The late one comes while the long one is still there. */
		ASSERT_TRUE(rig_wait_queued(&self->rig, i));
		board_post_on(self->bp, i, "late");
		ASSERT_EQ(LONGEST, take_longest(fd));
		ASSERT_TRUE(rig_wait_queued(&self->rig, i));
		close(fd);
		ASSERT_TRUE(WAIT_UNTIL(rx_memory(&self->rig) <= i * LITTLE))
			TH_LOG("%d of them hold %ld bytes", i, (long)rx_memory(&self->rig));
	}
	for (int i = 1; i <= USERS + 1; i++)
		EXPECT_STREQ("late", dev_read_text(rig_open_channel(&self->rig, O_RDONLY, i)));
}

/* Looking for an event meanwhile would add to them. */
static unsigned long switches_in_a_second(void)
{
	uint64_t before = kernel_switches();

	sleep(1);
	return kernel_switches() - before;
}

#define GREEDY 7
/* The watchdog, this test and the kernel's own timers cause about half as many. */
#define IDLE_SWITCHES 22

FAULT_FIXTURE(spent_budget);

/* Other work can only add switches, so one quiet second is proof. */
TEST_F(spent_budget, leaves_the_processor_idle)
{
	unsigned long switches;

	if (!board_has_msi(self->bp))
		SKIP(return, "without MSI, long messages need a driver that polls");
	rig_start_bulk(&self->rig, "", SMALL_BUDGET);
	for (int i = 1; i <= GREEDY; i++)
		offer_longest(&self->rig, i);
	ASSERT_TRUE(WAIT_UNTIL(COUNTER(MEMORY_WAITS) && rig_info(&self->rig).rx_queued));
	EXPECT_TRUE(WAIT_UNTIL((switches = switches_in_a_second()) <= IDLE_SWITCHES));
	TH_LOG("%lu context switches in a second", switches);
	EXPECT_GT(GREEDY, rig_info(&self->rig).rx_queued);
}

/* Raising the kernel's reserve makes memory short at once, where filling it would take long. */
#define RESERVE "/proc/sys/vm/min_free_kbytes"
#define LEFT_KIB 6144
/* More than that, and than the free pages that the processors keep for themselves. */
#define HUNGRY 32
#define BYSTANDER_BYTES (16 << 20)

/* The reserve that leaves LEFT_KIB in the largest zone. Each zone bears a part of it. */
static long reserve_for_shortage(void)
{
	long managed = 0, all_managed = 0, largest = 0, free = 0, largest_free = 0;
	FILE *zones = fopen("/proc/zoneinfo", "re");
	char line[128];

	if (!zones)
		die("/proc/zoneinfo: %m");
	while (fgets(line, sizeof(line), zones)) {
		if (sscanf(line, " pages free %ld", &free) == 1)
			managed = 0;
		if (sscanf(line, " managed %ld", &managed) == 1)
			all_managed += managed;
		if (managed && managed >= largest) {
			largest = managed;
			largest_free = free;
		}
	}
	fclose(zones);
	return (largest_free * (getpagesize() / 1024) - LEFT_KIB) * (int64_t)all_managed / largest;
}

/* The OOM killer's first choice, whose end frees enough for the test to go on. */
static long stand_by(void *unused)
{
	write_text("1000", "/proc/self/oom_score_adj");
	if (mmap(NULL, BYSTANDER_BYTES, PROT_READ | PROT_WRITE,
		 MAP_PRIVATE | MAP_ANONYMOUS | MAP_POPULATE, -1, 0) == MAP_FAILED)
		die("mmap: %m");
	return pause();
}

FIXTURE(short_machine) {
	struct rig rig;
	char reserve[32];
};

FIXTURE_SETUP(short_machine)
{
	ASSERT_LT(0, read_text(self->reserve, sizeof(self->reserve), RESERVE));
	RIG_INIT(, &self->rig);
}

FIXTURE_TEARDOWN_PARENT(short_machine)
{
	uint64_t complaints;

	write_text(self->reserve, RESERVE);
	complaints = rig_finish(&self->rig);
	EXPECT_EQ(0, complaints);
}

TEST_F(short_machine, makes_messages_wait_and_kills_nobody)
{
	struct klog log = klog_mark();
	struct task *bystander = task_child(stand_by, NULL);
	int reserve = open(RESERVE, O_WRONLY), fds[HUNGRY];
	bool has_waited;

	ASSERT_TRUE(task_sleeps(bystander));
	/* Polled, since an interrupt's thread is real-time, and so may dip into the reserve. */
	rig_start(&self->rig, "--firmware manual --channels 33",
		  "poll_ms=1 hang_ms=0 extended_memory_kib=1048576");
	board_do(&self->rig.board, "hang");
	for (int i = 0; i < HUNGRY; i++)
		fds[i] = offer_longest(&self->rig, 1 + i);
	write_text("1", "/proc/sys/vm/stat_refresh");
	ASSERT_LT(0, dprintf(reserve, "%ld", reserve_for_shortage()));

	/* Once the driver has taken what is left, this test must need no memory itself. */
	board_do(&self->rig.board, "resume");
	has_waited = WAIT_UNTIL(dev_counter(fds[0], I2O_A_COUNTERS_MEMORY_WAITS) ||
				dev_info(fds[0]).rx_queued == HUNGRY) &&
		     dev_counter(fds[0], I2O_A_COUNTERS_MEMORY_WAITS);
	ASSERT_LT(0, pwrite(reserve, self->reserve, strlen(self->reserve), 0));

	EXPECT_TRUE(has_waited);
	EXPECT_EQ(0, klog_count(&log, "invoked oom-killer"));
	EXPECT_EQ(0, klog_count(&log, "Call Trace"));
	/* One is enough to show that the wait ends. */
	for (int i = 0; i < HUNGRY - 1; i++)
		close(fds[i]);
	EXPECT_EQ(LONGEST, take_longest(fds[HUNGRY - 1]));
	task_kill(bystander);
}

TEST_HARNESS_MAIN
