/* SPDX-License-Identifier: GPL-2.0 */
/* What one run of the guest program is to measure. */
#ifndef I2O_BENCH_JOB_H
#define I2O_BENCH_JOB_H

#include "util.h"

enum traffic {
	TRAFFIC_SEND,
	TRAFFIC_RECEIVE,
	TRAFFIC_BOTH,
	TRAFFIC_PING_PONG,
	/* Both ends send all that they can, until the count is reached between them. */
	TRAFFIC_CONTEST,
	/* Urgent messages, beside a flood of packets or none. */
	TRAFFIC_FLOOD,
};

#define MAX_SENDERS 64
#define MAX_RECEIVERS 16
#define MAX_EXTENDED_DATA (1 << 20)

struct job {
	const struct contender *contender;
	enum traffic traffic;
	unsigned int size;		/* of a message's data */
	unsigned int count;		/* of messages to send, and for each receiver */
	unsigned int warm_up;		/* messages before the count starts */
	unsigned int senders;
	unsigned int receivers;		/* each on a channel of its own, from 0 */
	unsigned int delay_us;		/* the BP's time for each message */
	unsigned int backlog;		/* messages that wait for the BP at the start */
	unsigned int held;		/* 1: the driver holds all messages before the first read */
	unsigned int files;		/* idle ones, open for reading and writing */
	unsigned int urgent_ms;		/* the mean time between urgent messages; 0 for none */
	unsigned int inflight_cap;
	unsigned int busy_poll_us;
	unsigned int allocations;	/* 1: count the kernel's allocations */
	unsigned int extended;		/* 1: over the extended link */
	unsigned int stalled;		/* 1: the BP floods one more channel, which nobody reads */
	unsigned int waiters;		/* idle threads, which poll the other channels */
	unsigned int in_flight;		/* round trips that are under way at once */
	unsigned int rules;		/* in a table whose last one matches every message */
	unsigned int pull;		/* 1: the MP's DMA engine copies long frames */
	unsigned int push;		/* 1: the BP writes its frames into the MP's memory */
	unsigned int by_cpu;		/* 1: it does so with its processor, not by DMA */
	unsigned int flood;		/* the length of the flood's packets; 0 for none */
};

/* Parses NAME=VALUE arguments, named as above. */
struct job job_parse(char **arguments);

static inline bool job_sends(const struct job *job)
{
	return job->traffic != TRAFFIC_RECEIVE;
}

static inline bool job_receives(const struct job *job)
{
	return job->traffic != TRAFFIC_SEND;
}

#endif
