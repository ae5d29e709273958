// SPDX-License-Identifier: GPL-2.0
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "task.h"

#define SIGNAL_INTERRUPT SIGUSR1
#define SIGNAL_RESTART SIGUSR2
/* Small, so that a hundred threads fit a 32-bit guest. */
#define STACK_SIZE (256 * 1024)

struct call {
	int fd;
	void *data;
	unsigned long number;
};

/* Lies in memory that a child shares. */
struct task {
	task_fn *fn;
	void *arg;
	struct call call;
	pthread_t thread;
	pid_t child;
	long result;
	atomic_int tid;
	atomic_int signals;
	atomic_int done;
};

static __thread struct task *current;

static void count_signal(int number)
{
	if (current)
		current->signals++;
}

static struct task *task_new(task_fn *fn, void *arg)
{
	struct sigaction action = { .sa_handler = count_signal };
	struct task *task = mmap(NULL, sizeof(*task), PROT_READ | PROT_WRITE,
				 MAP_SHARED | MAP_ANONYMOUS, -1, 0);

	if (task == MAP_FAILED)
		die("mmap: %m");
	sigaction(SIGNAL_INTERRUPT, &action, NULL);
	action.sa_flags = SA_RESTART;
	sigaction(SIGNAL_RESTART, &action, NULL);
	task->fn = fn;
	task->arg = arg;
	return task;
}

static void *run(void *task)
{
	current = task;
	/* From here on, a sleep can only be one in the call. */
	current->tid = gettid();
	current->result = current->fn(current->arg);
	current->done = true;
	return NULL;
}

static struct task *start_thread(struct task *task)
{
	pthread_attr_t attr;

	pthread_attr_init(&attr);
	pthread_attr_setstacksize(&attr, STACK_SIZE);
	errno = pthread_create(&task->thread, &attr, run, task);
	if (errno)
		die("pthread_create: %m");
	pthread_attr_destroy(&attr);
	return task;
}

struct task *task_thread(task_fn *fn, void *arg)
{
	return start_thread(task_new(fn, arg));
}

struct task *task_child(task_fn *fn, void *arg)
{
	struct task *task = task_new(fn, arg);
	pid_t child = fork();

	if (child < 0)
		die("fork: %m");
	if (!child) {
		prctl(PR_SET_PDEATHSIG, SIGKILL);
		run(task);
		_exit(0);
	}
	task->child = child;
	return task;
}

static struct task *start_call(task_fn *fn, int fd, void *data, unsigned long number)
{
	struct task *task = task_new(fn, NULL);

	task->call = (struct call){ fd, data, number };
	task->arg = &task->call;
	return start_thread(task);
}

static long call_read(void *arg)
{
	struct call *call = arg;

	return SYS(read(call->fd, call->data, call->number));
}

static long call_write(void *arg)
{
	struct call *call = arg;

	return SYS(write(call->fd, call->data, call->number));
}

static long call_ioctl(void *arg)
{
	struct call *call = arg;

	return SYS(ioctl(call->fd, call->number, call->data));
}

static long call_fsync(void *arg)
{
	struct call *call = arg;

	return SYS(fsync(call->fd));
}

static long call_poll(void *arg)
{
	struct call *call = arg;
	struct pollfd entry = { .fd = call->fd, .events = call->number };

	return poll(&entry, 1, -1) < 0 ? -errno : entry.revents;
}

struct task *task_read(int fd, void *data, size_t len)
{
	return start_call(call_read, fd, data, len);
}

struct task *task_write(int fd, const void *data, size_t len)
{
	return start_call(call_write, fd, (void *)data, len);
}

struct task *task_ioctl(int fd, unsigned long request, void *arg)
{
	return start_call(call_ioctl, fd, arg, request);
}

struct task *task_fsync(int fd)
{
	return start_call(call_fsync, fd, NULL, 0);
}

struct task *task_poll(int fd, short events)
{
	return start_call(call_poll, fd, NULL, events);
}

static bool is_asleep(const struct task *task)
{
	pid_t tid = task->tid;
	char stat[128];

	/* The state follows the name, which is in parentheses. */
	return tid && read_text(stat, sizeof(stat), "/proc/%d/task/%d/stat", tid, tid) > 0 &&
	       strstr(stat, ") S ");
}

bool task_sleeps(struct task *task)
{
	return WAIT_UNTIL(task->done || is_asleep(task)) && !task->done;
}

bool task_is_done(const struct task *task)
{
	return task->done;
}

int task_id(const struct task *task)
{
	if (!WAIT_UNTIL(task->tid))
		die("a task did not start");
	return task->tid;
}

unsigned long task_sleep_count(const struct task *task)
{
	static const char name[] = "\nvoluntary_ctxt_switches:";
	char status[4096] = "";
	const char *line;

	read_text(status, sizeof(status), "/proc/%d/status", task_id(task));
	line = strstr(status, name);
	if (!line)
		die("a task has ended early");
	return strtoul(line + strlen(name), NULL, 10);
}

static void reap(struct task *task)
{
	if (task->child)
		TEMP_FAILURE_RETRY(waitpid(task->child, NULL, 0));
	else
		pthread_join(task->thread, NULL);
	munmap(task, sizeof(*task));
}

long task_finish(struct task *task)
{
	long result;

	if (!WAIT_UNTIL(task->done))
		die("a task did not finish");
	result = task->result;
	reap(task);
	return result;
}

void task_signal(struct task *task, bool restart)
{
	int number = restart ? SIGNAL_RESTART : SIGNAL_INTERRUPT;
	int before = task->signals;

	WAIT_UNTIL(task->tid);
	tgkill(task->child ?: getpid(), task->tid, number);
	if (!WAIT_UNTIL(task->signals != before || task->done))
		die("a task did not take its signal");
}

void task_kill(struct task *task)
{
	if (!task->child)
		die("only a child can be killed");
	kill(task->child, SIGKILL);
	reap(task);
}
