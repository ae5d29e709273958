// SPDX-License-Identifier: GPL-2.0
#include <inttypes.h>
#include <netinet/ip_icmp.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

#include "clocks.h"
#include "contender.h"
#include "flood.h"
#include "interface.h"
#include "network.h"
#include "task.h"

struct flood {
	unsigned int mtu;
	atomic_bool is_over;
};

/* They are echo replies, which the BP does not answer, so nothing holds the flood back. */
static long send_packets(void *arg)
{
	struct flood *flood = arg;
	size_t len = flood->mtu - sizeof(struct iphdr);
	struct icmphdr *packet = allocate(len);
	int fd = interface_connect(SOCK_RAW, IPPROTO_ICMP, 0);

	*packet = (struct icmphdr){ .type = ICMP_ECHOREPLY, .checksum = 0xffff };
	while (!flood->is_over) {
		if (send(fd, packet, len, 0) >= 0)
			continue;
		if (errno != ENOBUFS)
			die("sending a packet: %m");
	}
	free(packet);
	return close(fd);
}

/*
 * The time starts when the message is due, not when its thread gets to run, so
 * it includes any wait for a driver that cannot be preempted.
 */
static uint64_t send_urgent(const struct job *job, const struct board *bp, struct port *sender,
			    unsigned int number)
{
	uint64_t due = now_ns() + (500 + random() % 1000) * 1000ULL * job->urgent_ms, end;
	const struct timespec time = { due / 1000000000, due % 1000000000 };

	port_compose(sender, number, 1);
	clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &time, NULL);
	job->contender->send(sender, 1);
	do
		end = now_ns();
	while (board_stat(bp, "received_urgent") <= number && !usleep(100));
	return end - due;
}

void flood_run(const struct job *job)
{
	const struct sched_param real_time = { .sched_priority = 1 };
	struct flood flood = { .mtu = job->flood };
	struct port *sender, *receiver;
	uint64_t start_ns = 0, before = 0, elapsed_ns, packets;
	struct task *flooder = NULL;
	struct samples latencies;
	struct rig rig = {};

	if (job->contender != contender_find("file") || !job->extended)
		die("a flood needs contender=file and extended=1");
	if (!rig_init(&rig, 0))
		die("this needs root and the board model");
	rig_reset(&rig, "--firmware services --extended");
	job->contender->load(&rig, job);
	sender = port_open(job->contender, &rig, ROLE_URGENT_SENDER, job->size);
	receiver = port_open(job->contender, &rig, ROLE_RECEIVER, job->size);
	samples_init(&latencies, job->count);
	if (job->flood) {
		network_start(job->flood);
		flooder = task_thread(send_packets, &flood);
	}
	/* With one processor, anything less would measure the scheduler's time slices. */
	if (pthread_setschedparam(pthread_self(), SCHED_FIFO, &real_time))
		die("the sender cannot become a real-time thread");

	for (unsigned int i = 0; i < job->warm_up + job->count; i++) {
		uint64_t latency;

		if (i == job->warm_up) {
			before = board_stat(&rig.board, "bp_received");
			start_ns = now_ns();
		}
		latency = send_urgent(job, &rig.board, sender, i);
		if (i >= job->warm_up)
			samples_add(&latencies, latency);
		job->contender->receive(receiver, 1);
	}
	packets = board_stat(&rig.board, "bp_received") - before - job->count;
	elapsed_ns = now_ns() - start_ns;

	flood.is_over = true;
	if (flooder)
		task_finish(flooder);
	if (flooder && !packets)
		die("the flood does not reach the BP");
	closefrom(STDERR_FILENO + 1);
	job->contender->unload();
	printf("{\"elapsed_ns\": %" PRIu64 ", \"packets\": %" PRIu64 ", \"p50_ns\": %" PRIu64
	       ", \"p99_ns\": %" PRIu64 "}\n", elapsed_ns, packets,
	       samples_percentile(&latencies, 50), samples_percentile(&latencies, 99));
}
