/* SPDX-License-Identifier: GPL-2.0 */
/* Calls on an open /dev/i2oN. */
#ifndef I2O_SELFTESTS_DEV_H
#define I2O_SELFTESTS_DEV_H

#include <linux/i2o_agent.h>

#include "util.h"

/* With the default frame_size. */
#define MAX_MESSAGE 2044
/* On an extended link. */
#define MAX_LONG_MESSAGE (1 << 20)
#define CHANNELS 256

struct i2o_info dev_info(int fd);
/* @counter is an I2O_A_COUNTERS_ value. */
uint64_t dev_counter(int fd, unsigned int counter);
int dev_set_class(int fd, uint32_t class);
int dev_claim(int fd, uint32_t claim);
int dev_bind(int fd, uint32_t channel);
struct i2o_channel dev_channel(int fd);
int dev_sync(int fd, uint32_t timeout_ms);
/* FIONREAD. */
int dev_next_size(int fd);
void dev_set_nonblocking(int fd, bool nonblocking);
/* The revents of a poll for POLLIN and POLLOUT that does not wait. */
int dev_poll(int fd);

int dev_send(int fd, struct i2o_msg *msgs, uint32_t count, uint32_t flags);
int dev_recv(int fd, struct i2o_msg *msgs, uint32_t count, uint32_t flags);

long dev_write_text(int fd, const char *text);
/*
 * Reads a message as a string, which lasts until this thread's next call. An
 * error gives its name, such as "EAGAIN".
 */
const char *dev_read_text(int fd);

/* Messages as the model's source makes them. A read of any other fails with -EBADMSG. */
long dev_write_pattern(int fd, size_t len, uint32_t sequence);
long dev_read_pattern(int fd, uint32_t sequence);
/* The same for a message that may be longer than any frame. */
long dev_read_long_pattern(int fd, uint32_t sequence);

#endif
