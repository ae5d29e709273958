// SPDX-License-Identifier: GPL-2.0
#include <inttypes.h>
#include <stdio.h>
#include <unistd.h>

#include "clocks.h"
#include "contender.h"
#include "contest.h"
#include "duplex.h"
#include "module.h"

/* Each ends with an error once the device is gone and has nothing left to read. */
static void dismiss(const struct crowd *crowd)
{
	for (unsigned int i = 0; i < crowd->count; i++) {
		long result = task_finish(crowd->members[i].task);

		if (result != -ENODEV)
			die("a thread of the contest ended with %ld", result);
		close(crowd->members[i].fd);
	}
}

void contest_run(const struct job *job)
{
	static struct duplex duplex;
	unsigned int sent, received;
	struct frames frames;
	struct rig rig = {};
	uint64_t start_ns;

	if (job->contender != contender_find("file"))
		die("a contest needs contender=file");
	if (!rig_init(&rig, 0))
		die("this needs root and the board model");
	rig_reset(&rig, job->extended ? "--firmware sink --extended" : "--firmware sink");
	job->contender->load(&rig, job);
	duplex_start(&duplex, &rig, job->senders, job->receivers, job->size);
	if (!duplex_moves(&duplex, job->warm_up))
		die("the contest does not start");

	frames = frames_so_far(&rig.board);
	sent = crowd_messages(&duplex.senders);
	received = crowd_messages(&duplex.readers);
	start_ns = now_ns();
	if (!duplex_moves(&duplex, job->count))
		die("the contest does not get on");
	printf("{\"elapsed_ns\": %" PRIu64 ", \"sent\": %u, \"received\": %u", now_ns() - start_ns,
	       crowd_messages(&duplex.senders) - sent, crowd_messages(&duplex.readers) - received);
	frames = frames_since(&rig.board, frames);

	if (module_unbind(&rig.board))
		die("the device cannot be unbound");
	dismiss(&duplex.senders);
	dismiss(&duplex.readers);
	job->contender->unload();
	printf(", \"frames_sent\": %" PRIu64 ", \"frames_received\": %" PRIu64 "}\n", frames.sent,
	       frames.received);
}
