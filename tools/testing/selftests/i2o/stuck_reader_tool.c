// SPDX-License-Identifier: GPL-2.0
/*
 * Peeks at the next message of /dev/i2o0, and sleeps in a page fault while that is copied.
 * Prints "stuck" then, and goes on at SIGUSR1.
 */
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>

#include "lib/rig.h"
#include "lib/snare.h"
#include "lib/task.h"

int main(void)
{
	struct i2o_msg msg = { .capacity = MAX_MESSAGE };
	struct i2o_batch batch = { .msgs = ptr_to_u64(&msg), .count = 1, .flags = I2O_BATCH_PEEK };
	const struct rig rig = { .id = 0 };
	struct snare snare;
	struct task *reader;
	sigset_t signals;

	sigemptyset(&signals);
	sigaddset(&signals, SIGUSR1);
	sigprocmask(SIG_BLOCK, &signals, NULL);
	snare_set(&snare, msg.capacity);
	msg.data = ptr_to_u64(snare.data);
	reader = task_ioctl(rig_open(&rig, O_RDONLY), I2O_IOC_RECV, &batch);
	if (!snare_has_caught(&snare))
		die("no message came");
	puts("stuck");
	fflush(stdout);

	sigwaitinfo(&signals, NULL);
	snare_release(&snare);
	return task_finish(reader) != 1;
}
