// SPDX-License-Identifier: GPL-2.0
#include <pthread.h>
#include <stdlib.h>
#include <sys/param.h>
#include <unistd.h>

#include "allocations.h"
#include "kernel.h"
#include "round.h"
#include "task.h"

#define MAX_URGENT 4096
/* How late the prober may be to see that an urgent message has arrived. */
#define PROBE_US 2000

struct round {
	const struct job *job;
	struct link *link;
	unsigned int count;
	struct outcome *outcome;
	/* Senders share the count, so each gets as much as the link lets it. */
	atomic_uint claimed;
	/* The clock stops with the last worker's last message. */
	atomic_uint working;
	uint64_t end_ns, end_cpu_ns, end_allocations;
	pthread_barrier_t ready, go, done;
};

struct worker {
	struct round *round;
	struct port *port;
	unsigned int (*work)(struct round *round, struct port *port);
	struct task *task;
};

/* Notes the time since @*since, which then starts anew. */
static void lap(struct round *round, uint64_t *since)
{
	uint64_t now = now_ns();

	if (!round->job->urgent_ms)
		samples_add(&round->outcome->latencies, now - *since);
	*since = now;
}

static unsigned int send_stream(struct round *round, struct port *port)
{
	const struct contender *contender = round->job->contender;
	uint64_t since = now_ns();
	unsigned int first, sent = 0;

	while ((first = atomic_fetch_add(&round->claimed, contender->batch)) < round->count) {
		unsigned int goal = sent + MIN(contender->batch, round->count - first);

		while (sent < goal) {
			sent += contender->send(port, goal - sent);
			lap(round, &since);
		}
	}
	/* What the driver still holds for packing has not been sent. */
	if (round->job->extended)
		port_sync(contender, port);
	return sent;
}

static unsigned int receive_stream(struct round *round, struct port *port)
{
	const struct contender *contender = round->job->contender;
	uint64_t since = now_ns();
	unsigned int received = 0;

	while (received < round->count) {
		received += contender->receive(port, MIN(contender->batch, round->count - received));
		lap(round, &since);
	}
	return received;
}

static unsigned int ping_pong(struct round *round, struct port *port)
{
	const struct contender *contender = round->job->contender;
	uint64_t since = now_ns();

	for (unsigned int sent = 0, ended = 0; ended < round->count;) {
		unsigned int goal = MIN(ended + round->job->in_flight, round->count);

		while (sent < goal) {
			unsigned int count = MIN(contender->batch, goal - sent);

			port_compose(port, sent, count);
			sent += contender->send(port, count);
		}
		ended += contender->receive(round->link->receivers[0],
					    MIN(contender->batch, sent - ended));
		lap(round, &since);
	}
	return round->count;
}

/* Sends urgent messages at random times while the stream lasts, and watches the BP take them. */
static unsigned int probe(struct round *round)
{
	static uint64_t sent_at[MAX_URGENT];
	unsigned int sent = 0, seen = 0;
	uint64_t due = now_ns();

	while (round->working || seen < sent) {
		unsigned int taken;

		if (round->working && now_ns() >= due && sent < MAX_URGENT) {
			sent_at[sent++] = now_ns();
			round->job->contender->send(round->link->urgent, 1);
			due += random() % (2000 * round->job->urgent_ms) * 1000ULL;
		}
		usleep(PROBE_US);
		taken = board_stat(&round->link->rig.board, "received_urgent");
		for (; seen < taken; seen++)
			samples_add(&round->outcome->latencies, now_ns() - sent_at[seen]);
	}
	return sent;
}

static uint64_t allocations(const struct job *job)
{
	return job->allocations ? allocations_so_far() : 0;
}

static long run_worker(void *arg)
{
	struct worker *worker = arg;
	struct round *round = worker->round;
	unsigned int moved;

	pthread_barrier_wait(&round->ready);
	pthread_barrier_wait(&round->go);
	moved = worker->work(round, worker->port);
	if (!--round->working) {
		round->end_ns = now_ns();
		round->end_cpu_ns = own_cpu_ns();
		round->end_allocations = allocations(round->job);
		/* At once, or a saturated BP would free frames for the next round. */
		if (!round->job->urgent_ms)
			board_do(&round->link->rig.board, "hang");
	}
	/* A thread's exit is no part of the traffic. */
	pthread_barrier_wait(&round->done);
	return moved;
}

/* Senders come first. Returns how many workers there are. */
static unsigned int hire(struct round *round, struct worker *workers)
{
	const struct job *job = round->job;
	struct link *link = round->link;
	unsigned int len = 0;

	if (job->traffic == TRAFFIC_PING_PONG) {
		workers[len++] = (struct worker){ round, link->senders[0], ping_pong };
	} else {
		for (unsigned int i = 0; job_sends(job) && i < job->senders; i++)
			workers[len++] = (struct worker){ round, link->senders[i], send_stream };
		for (unsigned int i = 0; job_receives(job) && i < job->receivers; i++)
			workers[len++] = (struct worker){ round, link->receivers[i], receive_stream };
	}
	round->working = len;
	pthread_barrier_init(&round->ready, NULL, len + 1);
	pthread_barrier_init(&round->go, NULL, len + 1);
	pthread_barrier_init(&round->done, NULL, len + 1);
	for (unsigned int i = 0; i < len; i++)
		workers[i].task = task_thread(run_worker, &workers[i]);
	pthread_barrier_wait(&round->ready);
	return len;
}

void link_start_source(const struct link *link, unsigned int channel, unsigned int count,
		       unsigned int size)
{
	if (channel)
		board_do(&link->rig.board, "on %u source %u %u reliable", channel, count, size);
	else
		board_do(&link->rig.board, "source %u %u reliable", count, size);
}

static void prepare_source(const struct job *job, struct link *link, unsigned int count)
{
	if (!job_receives(job))
		return;
	for (unsigned int i = 0; i < job->receivers; i++) {
		link->receivers[i]->sequence = 0;
		if (job->traffic != TRAFFIC_PING_PONG)
			link_start_source(link, i, count, job->size);
	}
	if (job->held) {
		board_do(&link->rig.board, "resume");
		if (!rig_wait_queued(&link->rig, count))
			die("the driver does not take all %u messages", count);
	}
}

void round_run(const struct job *job, struct link *link, unsigned int count,
	       struct outcome *outcome)
{
	struct round round = { .job = job, .link = link, .count = count, .outcome = outcome };
	const struct board *bp = &link->rig.board;
	uint64_t others_ns, start_ns, start_cpu_ns, start_allocations, start_switches;
	struct worker workers[MAX_SENDERS + MAX_RECEIVERS];
	unsigned int len;

	*outcome = (struct outcome){ .least_sent = count };
	samples_init(&outcome->latencies, job->urgent_ms ? MAX_URGENT : (1 + job->receivers) * count);
	prepare_source(job, link, count);
	len = hire(&round, workers);
	others_ns = others_cpu_ns();
	board_do(bp, "clear-stats");
	start_switches = kernel_switches();

	/* A driver may receive ahead, so the clock starts before the BP does. */
	start_cpu_ns = own_cpu_ns();
	start_ns = now_ns();
	board_do(bp, "resume");
	start_allocations = allocations(job);
	pthread_barrier_wait(&round.go);
	if (job->urgent_ms) {
		outcome->sent = probe(&round);
		board_do(bp, "hang");
	}
	pthread_barrier_wait(&round.done);

	outcome->switches = kernel_switches() - start_switches;
	others_ns = others_cpu_ns() - others_ns;
	/* A kernel thread that ends takes its time with it. */
	if ((int64_t)others_ns < 0)
		others_ns = 0;
	outcome->elapsed_ns = round.end_ns - start_ns;
	outcome->cpu_ns = round.end_cpu_ns - start_cpu_ns + others_ns;
	outcome->allocations = round.end_allocations - start_allocations;
	outcome->received = job_receives(job) ? job->receivers * count : 0;
	for (unsigned int i = 0; i < len; i++) {
		unsigned int moved = task_finish(workers[i].task);

		if (workers[i].work == receive_stream)
			continue;
		outcome->sent += moved;
		outcome->least_sent = MIN(outcome->least_sent, moved);
	}
}
