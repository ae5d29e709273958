// SPDX-License-Identifier: GPL-2.0
/*
 * Runs one job of the benchmark in the guest, from a board that was just reset,
 * and prints what it measured as one line of JSON. See job.h for the arguments.
 */
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "allocations.h"
#include "round.h"

#define COUNTERS								\
	"register_reads register_writes config_reads config_writes interrupts "	\
	"idle_cause_reads frame_reads frame_writes reads_inbound_port "		\
	"reads_outbound_port reads_outbound_cause reads_outbound_mask "		\
	"reads_queue_control writes_outbound_mask writes_inbound_message0"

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

static void open_link(const struct job *job, struct link *link)
{
	const struct contender *contender = job->contender;
	struct rig *rig = &link->rig;

	if (!rig_init(rig, 0))
		die("this needs root and the board model");
	board_do(&rig->board, "reset --firmware %s --delay-us %u",
		 job->traffic == TRAFFIC_PING_PONG ? "echo" : "sink", job->delay_us);
	board_do(&rig->board, "hang");
	if (job->backlog)
		build_backlog(job, rig);

	contender->load(rig, job);
	for (unsigned int i = 0; job_sends(job) && i < job->senders; i++)
		link->senders[i] = port_open(contender, rig, ROLE_SENDER, job->size);
	if (job->urgent_ms)
		link->urgent = port_open(contender, rig, ROLE_URGENT_SENDER, job->size);
	if (job_receives(job))
		link->receiver = port_open(contender, rig, ROLE_RECEIVER, job->size);
	for (unsigned int i = 0; i < job->files; i++)
		rig_open(rig, O_RDWR);
}

static void close_link(const struct job *job)
{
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

	if (job.allocations && !allocations_watch())
		die("this kernel cannot count allocations");
	open_link(&job, &link);

	/* QEMU has to translate the code of a module that was just loaded. */
	rehearsal.urgent_ms = 0;
	if (job.warm_up)
		round_run(&rehearsal, &link, job.warm_up, &outcome);

	waiting = board_frames(bp).inbound.posted;
	round_run(&job, &link, job.count, &outcome);
	counters = strdup(board_do(bp, "stat " COUNTERS));
	if (!counters)
		die("out of memory");
	close_link(&job);
	check_arrivals(&job, bp, waiting + outcome.sent);
	print_record(&outcome, counters);
	return 0;
}
