// SPDX-License-Identifier: GPL-2.0
/*
 * Many processes call one service, while they are killed and the BP restarts and
 * hangs. I2O_CALLS makes the run longer, and I2O_SEED repeats its choices.
 */
#include <stdatomic.h>
#include <sys/mman.h>
#include <sys/resource.h>

#include "lib/dice.h"
#include "lib/services.h"

#define CLIENTS 64
#define IN_FLIGHT 3
#define DEFAULT_CALLS 2000
#define CALLS_PER_KILL 200
#define KILLS_PER_FAULT 5
#define HASTY_MS 5
#define PATIENT_MS 10000

/* In memory that all processes share. */
static struct tally {
	atomic_uint ended, outcomes[I2O_OUTCOME_UNKNOWN + 1];
	atomic_bool is_over, has_failed;
} *tally;

struct client {
	const struct rig *rig;
	/* No two clients of a run have the same. */
	uint32_t number;
	struct dice dice;
	int fd;
	uint32_t sequence;
	/* A slot is free while its ID is 0. A call's cookie is the index of its slot. */
	struct slot {
		long id;
		char text[32];
		bool is_cancelled;
	} slots[IN_FLIGHT];
};

static void start_call(struct client *client, struct slot *slot)
{
	struct i2o_call call = {
		.cookie = slot - client->slots,
		.timeout_ms = dice_one_in(&client->dice, 16) ? HASTY_MS : PATIENT_MS,
	};

	sprintf(slot->text, "%u/%u", client->number, client->sequence++);
	slot->id = call_start_as(client->fd, slot->text, call);
	if (slot->id == -ETIMEDOUT)
		slot->id = 0;
	else if (slot->id <= 0)
		die("call %s does not start: %ld", slot->text, slot->id);
	slot->is_cancelled = slot->id && dice_one_in(&client->dice, 32);
	if (slot->is_cancelled && call_cancel(client->fd, slot->id))
		die("call %s cannot be cancelled", slot->text);
}

/* It waits for longer than any call's deadline. */
static void take_result(struct client *client)
{
	struct result result = call_result(client->fd, 0);
	struct slot *slot = &client->slots[result.call.cookie % IN_FLIGHT];
	uint8_t outcome = result.call.outcome;

	if (result.error)
		die("no call of client %u ends: %s", client->number, strerror(-result.error));
	if (!slot->id || slot->id != result.call.id)
		die("client %u has no call %u", client->number, result.call.id);
	if (outcome == I2O_OUTCOME_REPLIED && strcmp(slot->text, result.text))
		die("call %s got the reply to %s", slot->text, result.text);
	if (!outcome || outcome > I2O_OUTCOME_UNKNOWN ||
	    (outcome == I2O_OUTCOME_CANCELLED && !slot->is_cancelled))
		die("call %s has the outcome %u", slot->text, outcome);
	slot->id = 0;
	tally->outcomes[outcome]++;
	tally->ended++;
}

/* Or else the next kill could hide that a client has failed. */
static void note_failure(int signal)
{
	tally->has_failed = true;
}

static long run_client(void *arg)
{
	struct client *client = arg;
	bool is_busy;

	signal(SIGABRT, note_failure);
	/* Or the test would be so slow with its kills that the run made many more calls. */
	setpriority(PRIO_PROCESS, 0, 19);
	client->fd = node_open(client->rig, ECHO, O_RDWR);
	do {
		is_busy = false;
		for (struct slot *slot = client->slots; slot < client->slots + IN_FLIGHT; slot++) {
			if (!slot->id && !tally->is_over)
				start_call(client, slot);
			is_busy |= slot->id;
		}
		if (is_busy)
			take_result(client);
	} while (is_busy || !tally->is_over);
	return dev_poll(client->fd) & POLLIN;
}

static struct task *start_client(const struct rig *rig, struct dice *dice)
{
	static uint32_t clients;
	struct client client = { rig, clients++, dice_new(dice_word(dice)) };

	return task_child(run_client, &client);
}

/* After a hang, and unlike after a restart, the BP still has the old requests. */
static void hang_bp(const struct rig *rig)
{
	uint32_t epoch;

	board_do(&rig->board, "hang");
	epoch = reset_as_hung(rig);
	board_do(&rig->board, "resume");
	if (!watch_recovery(rig, epoch))
		die("the link does not recover from a hang");
}

FAULT_FIXTURE(crowd);

TEST_F_TIMEOUT(crowd, gets_one_outcome_for_each_call_and_only_its_own_replies, 1200)
{
	unsigned int calls = atoi(getenv("I2O_CALLS") ?: "0") ?: DEFAULT_CALLS, kills = 0;
	uint32_t seed = dice_seed();
	struct dice dice = dice_new(seed);
	struct task *clients[CLIENTS];
	struct klog log = klog_mark();

	TH_LOG("I2O_SEED=%u", seed);
	tally = mmap(NULL, sizeof(*tally), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
	ASSERT_TRUE(tally != MAP_FAILED);
	close(start_echo(&self->rig, ""));
	/* They wait for the link, and leave the processors to the forks. */
	board_do(self->bp, "halt");
	ASSERT_TRUE(rig_wait_state(&self->rig, I2O_STATE_DOWN));
	for (int i = 0; i < CLIENTS; i++)
		clients[i] = start_client(&self->rig, &dice);
	board_do(self->bp, "boot");

	while (kills * CALLS_PER_KILL < calls) {
		struct task **victim = &DICE_PICK(&dice, clients);
		unsigned int goal = ++kills * CALLS_PER_KILL;

		ASSERT_TRUE(WAIT_UNTIL(tally->ended >= goal || tally->has_failed));
		ASSERT_FALSE(tally->has_failed);
		task_kill(*victim);
		*victim = start_client(&self->rig, &dice);
		if (kills % KILLS_PER_FAULT == 1)
			(kills % 2 ? restart_bp : hang_bp)(&self->rig);
	}
	tally->is_over = true;
	for (int i = 0; i < CLIENTS; i++)
		EXPECT_EQ(0, task_finish(clients[i]));

	TH_LOG("%u kills, %u epochs: %u replied, %u timed out, %u cancelled, %u not sent, %u unknown",
	       kills, rig_info(&self->rig).epoch, tally->outcomes[1], tally->outcomes[2],
	       tally->outcomes[3], tally->outcomes[4], tally->outcomes[5]);
	EXPECT_LT(calls / 2, (unsigned int)tally->outcomes[I2O_OUTCOME_REPLIED]);
	EXPECT_LT(0, (unsigned int)tally->outcomes[I2O_OUTCOME_UNKNOWN]);
	/* Only the calls of those who were killed have no result. */
	EXPECT_GE(kills * IN_FLIGHT, COUNTER(CALLS) - tally->ended);
	EXPECT_EQ(0, call_memory(&self->rig));
	EXPECT_EQ(0, kernel_alarms(&log));
}

TEST_HARNESS_MAIN
