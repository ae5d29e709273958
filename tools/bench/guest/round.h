/* SPDX-License-Identifier: GPL-2.0 */
/* One round of a job's traffic, with a thread for each sender and receiver. */
#ifndef I2O_BENCH_ROUND_H
#define I2O_BENCH_ROUND_H

#include "clocks.h"
#include "contender.h"

/* The ports that the job has no use for are NULL. */
struct link {
	struct rig rig;
	struct port *senders[MAX_SENDERS];
	struct port *receivers[MAX_RECEIVERS];
	struct port *urgent, *stalled;
	/* The idle waiters, and the eventfd that ends them. */
	struct task **waiters;
	int dismissal;
};

struct outcome {
	/* Urgent messages are counted as sent too. */
	unsigned int sent, received;
	unsigned int least_sent;	/* by any one sender */
	uint64_t elapsed_ns, cpu_ns;
	uint64_t allocations;
	uint64_t switches;		/* of context, in the whole machine */
	/* Of each round trip, or else each urgent message until the BP has it, or else each call. */
	struct samples latencies;
};

void link_start_source(const struct link *link, unsigned int channel, unsigned int count,
		       unsigned int size);

/* The BP's firmware is stopped before and after, and the model's counters cover the round. */
void round_run(const struct job *job, struct link *link, unsigned int count,
	       struct outcome *outcome);

#endif
