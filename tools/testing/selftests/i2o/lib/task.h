/* SPDX-License-Identifier: GPL-2.0 */
/* Calls that run beside the test, in a thread or a child, so that they can sleep. */
#ifndef I2O_SELFTESTS_TASK_H
#define I2O_SELFTESTS_TASK_H

#include "util.h"

struct task;
typedef long task_fn(void *arg);

struct task *task_thread(task_fn *fn, void *arg);
/* The child dies with the test. */
struct task *task_child(task_fn *fn, void *arg);

/* One system call in a thread. Its result is as from SYS(). */
struct task *task_read(int fd, void *data, size_t len);
struct task *task_write(int fd, const void *data, size_t len);
struct task *task_ioctl(int fd, unsigned long request, void *arg);
struct task *task_fsync(int fd);
/* The result is revents. */
struct task *task_poll(int fd, short events);

/* Waits until the task sleeps interruptibly. False if it ended instead. */
bool task_sleeps(struct task *task);
bool task_is_done(const struct task *task);
/* Waits until the task has started, and returns its thread's ID. */
int task_id(const struct task *task);
/* How often it has gone to sleep. */
unsigned long task_sleep_count(const struct task *task);
/* Waits for the result, and frees the task. */
long task_finish(struct task *task);

/* Sends a signal whose handler has SA_RESTART or not, and waits until that has run. */
void task_signal(struct task *task, bool restart);
/* Ends and frees a child. */
void task_kill(struct task *task);

#endif
