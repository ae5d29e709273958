/* SPDX-License-Identifier: GPL-2.0 */
/* The ways to move messages that are compared. */
#ifndef I2O_BENCH_CONTENDER_H
#define I2O_BENCH_CONTENDER_H

#include "../modules/ioctls.h"
#include "job.h"
#include "netlink.h"
#include "rig.h"

#define BATCH 64
#define MAX_BATCH 1024
/* The upper half of a message's number stays 0, as room for the ID of a call. */
#define MAX_CALL_COUNT 0x10000

enum role {
	ROLE_SENDER,
	ROLE_URGENT_SENDER,
	ROLE_RECEIVER,
};

/* One thread's access to the link. */
struct port {
	int fd;
	uint32_t id;
	struct nl_sock requests, events;
	size_t size;
	/* Of the next message to be received. */
	uint32_t sequence;
	/* The buffers of one call, of @room bytes each. A stream's sender repeats one. */
	char *data;
	size_t room;
	unsigned int buffers;
	struct i2o_msg msgs[MAX_BATCH];
};

struct contender {
	const char *name;
	/* The most messages for one call. */
	unsigned int batch;
	void (*load)(struct rig *rig, const struct job *job);
	void (*unload)(void);
	void (*open)(struct port *port, const struct rig *rig, enum role role);
	/* Both wait, and return how many of @count they moved. What is received is verified. */
	unsigned int (*send)(struct port *port, unsigned int count);
	unsigned int (*receive)(struct port *port, unsigned int count);
	/* It sends requests to the service "echo", and receives their replies. */
	bool calls;
	/* It writes to a TCP connection, whose packets are as long as the job's messages. */
	bool tcp;
};

const struct contender *contender_find(const char *name);

/* It lasts until the program ends. */
struct port *port_open(const struct contender *contender, const struct rig *rig, enum role role,
		       size_t size);
void port_bind(struct port *port, uint32_t channel);
/* Waits until the BP of an extended link has all that was sent. */
void port_sync(const struct contender *contender, struct port *port);
/* Makes the next @count that a sender sends look like the model's source, from number @first. */
void port_compose(struct port *port, uint32_t first, unsigned int count);

#endif
