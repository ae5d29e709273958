// SPDX-License-Identifier: GPL-2.0
/*
 * Runs one job of the benchmark in the guest, from a board that was just reset,
 * and prints what it measured as one line of JSON. See job.h for the arguments.
 */
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/resource.h>
#include <unistd.h>

#include "allocations.h"
#include "contest.h"
#include "flood.h"
#include "round.h"
#include "task.h"

#define COUNTERS								\
	"register_reads register_writes config_reads config_writes interrupts "	\
	"idle_cause_reads frame_reads frame_writes reads_inbound_port "		\
	"reads_outbound_port reads_outbound_cause reads_outbound_mask "		\
	"reads_queue_control writes_outbound_mask writes_inbound_message0 "	\
	"frame_read_accesses push_writes push_bytes push_bursts push_stores "	\
	"dma_transfers dma_bytes dma_bursts"

/* A job that hangs must not hold up those behind it. */
#define JOB_SECONDS 120

/* The floor does this for all contenders, since it is the quickest. */
static void build_backlog(const struct job *job, struct rig *rig)
{
	const struct contender *floor = contender_find("floor");
	struct port *port;

	floor->load(rig, job);
	port = port_open(floor, rig, ROLE_SENDER, job->size);
	floor->send(port, job->backlog);
	close(port->fd);
	floor->unload();
}

static struct port *open_receiver(const struct job *job, const struct rig *rig,
				  unsigned int channel)
{
	struct port *port = port_open(job->contender, rig, ROLE_RECEIVER, job->size);

	if (channel)
		port_bind(port, channel);
	return port;
}

/* Floods the channel behind the receivers', until the BP has used up its credit. */
static void stall_channel(const struct job *job, struct link *link)
{
	link->stalled = open_receiver(job, &link->rig, job->receivers);
	link_start_source(link, job->receivers, INT_MAX, job->size);
	if (!WAIT_UNTIL(board_stat(&link->rig.board, "bp_no_credit")))
		die("the unread channel does not stall");
}

/* It must have lost nothing, and go on. */
static void drain_stalled(const struct job *job, struct link *link)
{
	for (unsigned int received = 0; received < job->count;)
		received += job->contender->receive(link->stalled, 1);
}

static long wait_idly(void *arg)
{
	struct pollfd *entries = arg;

	return SYS(poll(entries, 2, -1));
}

/* Each has a file of its own, on one of the channels that carry nothing. */
static void start_waiters(const struct job *job, struct link *link)
{
	const struct rlimit files = { job->waiters + 1024, job->waiters + 1024 };
	struct pollfd *entries = allocate(2 * job->waiters * sizeof(*entries));
	unsigned int spare_channels = CHANNELS - job->receivers;

	link->waiters = allocate(job->waiters * sizeof(*link->waiters));
	link->dismissal = eventfd(0, 0);
	if (link->dismissal < 0 || setrlimit(RLIMIT_NOFILE, &files))
		die("preparing for the waiters: %m");
	for (unsigned int i = 0; i < job->waiters; i++) {
		int fd = rig_open_channel(&link->rig, O_RDWR, job->receivers + i % spare_channels);

		entries[2 * i] = (struct pollfd){ fd, POLLIN };
		entries[2 * i + 1] = (struct pollfd){ link->dismissal, POLLIN };
	}
	/* Only now, or a driver that wakes them all at each bind would take minutes. */
	for (unsigned int i = 0; i < job->waiters; i++)
		link->waiters[i] = task_thread(wait_idly, &entries[2 * i]);
	for (unsigned int i = 0; i < job->waiters; i++)
		if (!task_sleeps(link->waiters[i]))
			die("a waiter does not wait");
}

/* A file that is being polled would keep the module loaded. */
static void stop_waiters(const struct job *job, struct link *link)
{
	eventfd_write(link->dismissal, 1);
	for (unsigned int i = 0; i < job->waiters; i++)
		task_finish(link->waiters[i]);
}

static const char *firmware(const struct job *job)
{
	if ((job->contender->calls && job->extended) || job->contender->tcp)
		return "services";
	return job->traffic == TRAFFIC_PING_PONG ? "echo" : "sink";
}

static void open_link(const struct job *job, struct link *link)
{
	const struct contender *contender = job->contender;
	struct rig *rig = &link->rig;

	if (!rig_init(rig, 0))
		die("this needs root and the board model");
	board_do(&rig->board, "reset --firmware %s --delay-us %u%s%s", firmware(job), job->delay_us,
		 job->extended ? " --extended" : "", job->by_cpu ? " --push-by cpu" : "");
	/* The handshake needs a BP that runs. */
	if (!job->extended)
		board_do(&rig->board, "hang");
	if (job->backlog)
		build_backlog(job, rig);

	contender->load(rig, job);
	for (unsigned int i = 0; job_sends(job) && i < job->senders; i++)
		link->senders[i] = port_open(contender, rig, ROLE_SENDER, job->size);
	if (job->urgent_ms)
		link->urgent = port_open(contender, rig, ROLE_URGENT_SENDER, job->size);
	for (unsigned int i = 0; job_receives(job) && i < job->receivers; i++)
		link->receivers[i] = open_receiver(job, rig, i);
	for (unsigned int i = 0; i < job->files; i++)
		rig_open(rig, O_RDWR);
	if (job->waiters)
		start_waiters(job, link);
	if (job->stalled)
		stall_channel(job, link);
	if (job->extended)
		board_do(&rig->board, "hang");
}

static void close_link(const struct job *job, struct link *link)
{
	if (job->extended)
		board_do(&link->rig.board, "resume");
	if (job->stalled)
		drain_stalled(job, link);
	if (job->waiters)
		stop_waiters(job, link);
	closefrom(STDERR_FILENO + 1);
	job->contender->unload();
}

/* Lets the BP finish, and checks that it got @expected whole messages since the round began. */
static void check_arrivals(const struct job *job, const struct board *bp, uint64_t expected)
{
	uint64_t messages, bytes;

	board_do(bp, "delay 0");
	board_do(bp, "resume");
	messages = board_stat(bp, "received");
	bytes = board_stat(bp, "received_bytes");
	if (messages != expected || bytes != expected * job->size)
		die("the BP got %" PRIu64 " messages and %" PRIu64 " bytes, but %" PRIu64 " were sent",
		    messages, bytes, expected);
}

static void print_record(struct outcome *outcome, char *values)
{
	char names[] = COUNTERS, *rest = names;

	printf("{\"sent\": %u, \"received\": %u, \"least_sent\": %u", outcome->sent,
	       outcome->received, outcome->least_sent);
	printf(", \"elapsed_ns\": %" PRIu64 ", \"cpu_ns\": %" PRIu64 ", \"allocations\": %" PRIu64,
	       outcome->elapsed_ns, outcome->cpu_ns, outcome->allocations);
	printf(", \"switches\": %" PRIu64, outcome->switches);
	printf(", \"samples\": %u, \"p50_ns\": %" PRIu64 ", \"p99_ns\": %" PRIu64,
	       outcome->latencies.len, samples_percentile(&outcome->latencies, 50),
	       samples_percentile(&outcome->latencies, 99));
	while (rest)
		printf(", \"%s\": %s", strsep(&rest, " "), strsep(&values, " "));
	puts("}");
}

int main(int argc, char **argv)
{
	struct job job = job_parse(argv + 1), rehearsal = job;
	struct link link = {};
	const struct board *bp = &link.rig.board;
	struct outcome outcome;
	unsigned int waiting;
	char *counters;

	alarm(JOB_SECONDS);
	if (job.traffic == TRAFFIC_FLOOD) {
		flood_run(&job);
		return 0;
	}
	if (job.traffic == TRAFFIC_CONTEST) {
		contest_run(&job);
		return 0;
	}
	if (job.allocations && !allocations_watch())
		die("this kernel cannot count allocations");
	open_link(&job, &link);

	/* QEMU has to translate the code of a module that was just loaded. */
	rehearsal.urgent_ms = 0;
	if (job.warm_up)
		round_run(&rehearsal, &link, job.warm_up, &outcome);

	/* On an extended link the warm-up is confirmed, and what waits is reports. */
	waiting = job.extended ? 0 : board_frames(bp).inbound.posted;
	round_run(&job, &link, job.count, &outcome);
	counters = strdup(board_do(bp, "stat " COUNTERS));
	if (!counters)
		die("out of memory");
	close_link(&job, &link);
	/* TCP has had each byte acknowledged. */
	if (!job.contender->tcp)
		check_arrivals(&job, bp, waiting + outcome.sent);
	print_record(&outcome, counters);
	return 0;
}
