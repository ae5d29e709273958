// SPDX-License-Identifier: GPL-2.0
#include <endian.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/param.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>

#include "call.h"
#include "contender.h"
#include "module.h"
#include "network.h"
#include "node.h"
#include "table.h"

/* Where `tools/vm/run --copy` puts them. */
#define MODULE_DIR "/usr/local/bin"
/* Netlink has no event for a link that is no longer full. */
#define RETRY_US 1000

/* Every message's bytes are a part of this, so that verifying them costs next to nothing. */
static uint8_t ramp[256 + MAX_EXTENDED_DATA];

static const uint8_t *pattern_tail(uint32_t sequence)
{
	return ramp + (uint8_t)(sequence + sizeof(sequence));
}

static char *buffer(const struct port *port, unsigned int index)
{
	return port->data + index % port->buffers * port->room;
}

void port_compose(struct port *port, uint32_t first, unsigned int count)
{
	for (unsigned int i = 0; i < count; i++) {
		uint32_t number = htobe32(first + i);

		memcpy(buffer(port, i), &number, sizeof(number));
		memcpy(buffer(port, i) + sizeof(number), pattern_tail(first + i),
		       port->size - sizeof(number));
	}
}

static void verify(struct port *port, const char *data, size_t len)
{
	uint32_t sequence = port->sequence++;

	if (len != port->size || pattern_sequence(data) != sequence ||
	    memcmp(data + sizeof(sequence), pattern_tail(sequence), len - sizeof(sequence)))
		die("message %u is wrong: it has %zu bytes and the number %u", sequence, len,
		    pattern_sequence(data));
}

static long must(const char *what, long result)
{
	if (result < 0)
		die("%s: %s", what, strerror(-result));
	return result;
}

static int access_mode(enum role role)
{
	return role == ROLE_RECEIVER ? O_RDONLY : O_WRONLY;
}

static void insert_module(const char *path, const char *parameters)
{
	int fd = must(path, SYS(open(path, O_RDONLY)));

	must(path, SYS(syscall(SYS_finit_module, fd, parameters, 0)));
	close(fd);
}

static void remove_module(const char *name)
{
	must(name, SYS(syscall(SYS_delete_module, name, O_NONBLOCK)));
}

static void classic_load(struct rig *rig, const struct job *job)
{
	insert_module(MODULE_DIR "/classic.ko",
		      job_sends(job) && job_receives(job) ? "two_way=1" : "");
}

static void classic_unload(void)
{
	remove_module("classic");
}

static void classic_open(struct port *port, const struct rig *rig, enum role role)
{
	port->fd = must("/dev/classic", SYS(open("/dev/classic", access_mode(role))));
	if (role == ROLE_URGENT_SENDER)
		must("CLASSIC_SET_TYPE", SYS(ioctl(port->fd, CLASSIC_SET_TYPE, BENCH_URGENT)));
}

static void floor_load(struct rig *rig, const struct job *job)
{
	insert_module(MODULE_DIR "/floor.ko", "");
}

static void floor_unload(void)
{
	remove_module("floor");
}

static void floor_open(struct port *port, const struct rig *rig, enum role role)
{
	if (role == ROLE_URGENT_SENDER)
		die("the floor has no classes");
	port->fd = must("/dev/floor", SYS(open("/dev/floor", access_mode(role))));
}

static void floor_call(struct port *port, unsigned long command, unsigned int count)
{
	struct floor_run run = { .data = ptr_to_u64(port->data), .len = port->size, .count = count };

	must("/dev/floor", SYS(ioctl(port->fd, command, &run)));
}

static unsigned int floor_send(struct port *port, unsigned int count)
{
	floor_call(port, FLOOR_SEND, count);
	return count;
}

/* Only the last message leaves the kernel; its number vouches for the others. */
static unsigned int floor_receive(struct port *port, unsigned int count)
{
	floor_call(port, FLOOR_RECEIVE, count);
	port->sequence += count - 1;
	verify(port, port->data, port->size);
	return count;
}

static void driver_load(struct rig *rig, const struct job *job)
{
	char parameters[128];
	int len = sprintf(parameters, "inflight_cap=%u busy_poll_us=%u push=%d pull=%d",
			  job->inflight_cap, job->busy_poll_us, !!job->push, !!job->pull);
	int64_t path;

	if (job->extended)
		len += sprintf(parameters + len, " extended=1");
	if (job->held)
		sprintf(parameters + len, " rx_queue_kib=%u", 2 * job->count + 2 * BATCH);
	rig_load(rig, parameters);
	if (!rig_wait_state(rig, I2O_STATE_UP))
		die("the link stays down, for reason %u", rig_info(rig).reason);
	if (job->extended && !(rig_info(rig).features & I2O_FEATURE_EXTENDED))
		die("the link stays classic");
	path = rig_attribute(rig, I2O_A_DEV_RX_PATH);
	if ((job->push && path != I2O_RX_PATH_PUSH) || (job->pull && path != I2O_RX_PATH_PULL))
		die("the driver has fallen back to the receive path %d", (int)path);
}

static void driver_open(struct port *port, const struct rig *rig, enum role role)
{
	port->fd = rig_open_class(rig, access_mode(role),
				  role == ROLE_URGENT_SENDER ? I2O_CLASS_URGENT : I2O_CLASS_RELIABLE);
	for (int i = 0; i < MAX_BATCH; i++)
		port->msgs[i] = (struct i2o_msg){
			.data = ptr_to_u64(buffer(port, i)),
			.len = port->size,
			.capacity = port->room,
		};
}

static unsigned int file_send(struct port *port, unsigned int count)
{
	must("write", SYS(write(port->fd, port->data, port->size)));
	return 1;
}

static unsigned int file_receive(struct port *port, unsigned int count)
{
	verify(port, port->data, must("read", SYS(read(port->fd, port->data, port->room))));
	return 1;
}

static unsigned int batch_send(struct port *port, unsigned int count)
{
	return must("I2O_IOC_SEND", dev_send(port->fd, port->msgs, count, 0));
}

static unsigned int batch_receive(struct port *port, unsigned int count)
{
	count = must("I2O_IOC_RECV", dev_recv(port->fd, port->msgs, count, 0));
	for (unsigned int i = 0; i < count; i++)
		verify(port, buffer(port, i), port->msgs[i].len);
	return count;
}

/* The channel to which the last rule gives all messages. */
#define SORTED 1
/* The other rules look at so many different places, and match nothing. */
#define RULE_OFFSETS 8

static void node_load(struct rig *rig, const struct job *job)
{
	static struct rule rules[I2O_MAX_RULES];
	static char values[I2O_MAX_RULES][3];
	const struct table table = {
		SERVICES({ SORTED, "sorted", I2O_PROVIDER_RULE, .depth = 512 }),
		.rules = rules,
		.rule_count = job->rules,
	};

	if (!job->rules)
		die("the contender needs rules");
	for (unsigned int i = 0; i < job->rules - 1; i++) {
		memset(values[i], 1 + i / RULE_OFFSETS, 2);
		rules[i] = (struct rule){
			SORTED, .direction = ONLY(I2O_DIRECTION_RX), .type = ONLY(0x80),
			.offset = i % RULE_OFFSETS, .value = values[i],
		};
	}
	rules[job->rules - 1] = (struct rule){ SORTED, .type = ONLY(BENCH_RELIABLE) };
	driver_load(rig, job);
	rig_set_table(rig, &table);
}

static void sorted_open(struct port *port, const struct rig *rig, enum role role)
{
	port->fd = node_open(rig, SORTED, access_mode(role));
}

static void call_load(struct rig *rig, const struct job *job)
{
	driver_load(rig, job);
	rig->extended = job->extended;
	rig_offer_echo(rig);
}

/* A reply comes to the file that asked, so the receiver shares the sender's. */
static void call_open(struct port *port, const struct rig *rig, enum role role)
{
	static int fd;

	if (role != ROLE_RECEIVER)
		fd = node_open(rig, ECHO, O_RDWR);
	port->fd = fd;
}

static struct i2o_call request(const struct port *port, unsigned int index)
{
	return (struct i2o_call){
		.data = ptr_to_u64(buffer(port, index)),
		.len = port->size,
		.timeout_ms = DEADLINE_MS,
	};
}

static struct i2o_call room_for_reply(const struct port *port, unsigned int index)
{
	return (struct i2o_call){ .data = ptr_to_u64(buffer(port, index)), .capacity = port->room };
}

static void verify_reply(struct port *port, unsigned int index, const struct i2o_call *call)
{
	if (call->outcome != I2O_OUTCOME_REPLIED)
		die("call %u has the outcome %u", port->sequence, call->outcome);
	memset(buffer(port, index), 0, ID_ROOM);
	verify(port, buffer(port, index), call->len);
}

static unsigned int call_send(struct port *port, unsigned int count)
{
	struct i2o_call call = request(port, 0);

	must("I2O_IOC_CALL", call_ioctl_on(port->fd, I2O_IOC_CALL, &call));
	return 1;
}

static unsigned int call_receive(struct port *port, unsigned int count)
{
	struct i2o_call call = room_for_reply(port, 0);

	must("I2O_IOC_RESULT", call_ioctl_on(port->fd, I2O_IOC_RESULT, &call));
	verify_reply(port, 0, &call);
	return 1;
}

static unsigned int calls_send(struct port *port, unsigned int count)
{
	struct i2o_call calls[BATCH];
	struct i2o_batch batch = { .msgs = ptr_to_u64(calls), .count = count };

	for (unsigned int i = 0; i < count; i++)
		calls[i] = request(port, i);
	return must("I2O_IOC_CALLS", SYS(ioctl(port->fd, I2O_IOC_CALLS, &batch)));
}

static unsigned int calls_receive(struct port *port, unsigned int count)
{
	struct i2o_call calls[BATCH];
	struct i2o_batch batch = { .msgs = ptr_to_u64(calls), .count = count };

	for (unsigned int i = 0; i < count; i++)
		calls[i] = room_for_reply(port, i);
	count = must("I2O_IOC_RESULTS", SYS(ioctl(port->fd, I2O_IOC_RESULTS, &batch)));
	for (unsigned int i = 0; i < count; i++)
		verify_reply(port, i, &calls[i]);
	return count;
}

static void tcp_load(struct rig *rig, const struct job *job)
{
	driver_load(rig, job);
	network_start(job->size);
}

static void tcp_open(struct port *port, const struct rig *rig, enum role role)
{
	port->fd = network_connect();
}

static unsigned int tcp_send(struct port *port, unsigned int count)
{
	struct iovec parts[BATCH];

	for (unsigned int i = 0; i < count; i++)
		parts[i] = (struct iovec){ port->data, port->size };
	if (must("writev", SYS(writev(port->fd, parts, count))) != count * port->size)
		die("the connection has ended");
	return count;
}

static void netlink_open(struct port *port, const struct rig *rig, enum role role)
{
	if (role == ROLE_URGENT_SENDER)
		die("urgent messages are not measured over netlink");
	port->id = rig->id;
	port->requests = nl_open();
	if (role == ROLE_RECEIVER) {
		port->events = nl_open();
		must("joining events", nl_join(&port->events, port->events.events_group));
	}
}

static unsigned int netlink_send(struct port *port, unsigned int count)
{
	int err;

	while ((err = nl_send(&port->requests, port->id, port->data, port->size)) == -EAGAIN)
		usleep(RETRY_US);
	must("netlink send", err);
	return 1;
}

static unsigned int netlink_receive(struct port *port, unsigned int count)
{
	const struct nlattr *data;
	struct nl_msg reply;
	int err;

	while ((err = nl_recv(&port->requests, port->id, &reply)) == -EAGAIN) {
		err = nl_wait_for(&port->events, I2O_CMD_WAITING_NTF, &reply);
		/* Events that were lost say no more than that one would have. */
		if (err != -ENOBUFS)
			must("waiting for a message", err);
	}
	must("netlink recv", err);
	data = nl_find(&reply, I2O_A_MSG_DATA);
	verify(port, nl_data(data), nl_len(data));
	return 1;
}

static const struct contender contenders[] = {
	{ "classic", 1, classic_load, classic_unload, classic_open, file_send, file_receive },
	{ "floor", MAX_BATCH, floor_load, floor_unload, floor_open, floor_send, floor_receive },
	{ "floor-1", 1, floor_load, floor_unload, floor_open, floor_send, floor_receive },
	{ "file", 1, driver_load, module_unload, driver_open, file_send, file_receive },
	{ "batch", BATCH, driver_load, module_unload, driver_open, batch_send, batch_receive },
	{ "max", MAX_BATCH, driver_load, module_unload, driver_open, batch_send, batch_receive },
	{ "netlink", 1, driver_load, module_unload, netlink_open, netlink_send, netlink_receive },
	{ "node", 1, node_load, module_unload, sorted_open, file_send, file_receive },
	{ "call", 1, call_load, module_unload, call_open, call_send, call_receive, true },
	{ "calls", BATCH, call_load, module_unload, call_open, calls_send, calls_receive, true },
	{ "tcp", BATCH, tcp_load, module_unload, tcp_open, tcp_send, .tcp = true },
};

const struct contender *contender_find(const char *name)
{
	for (size_t i = 0; i < ARRAY_SIZE(contenders); i++)
		if (!strcmp(name, contenders[i].name))
			return &contenders[i];
	die("there is no contender called '%s'", name);
}

static void __attribute__((constructor)) fill_ramp(void)
{
	for (size_t i = 0; i < sizeof(ramp); i++)
		ramp[i] = i;
}

struct port *port_open(const struct contender *contender, const struct rig *rig, enum role role,
		       size_t size)
{
	struct port *port = malloc(sizeof(*port));
	unsigned int buffers = role == ROLE_RECEIVER || contender->calls ? contender->batch : 1;
	size_t room = MAX(size, BENCH_MAX_DATA);
	void *data = calloc(buffers, room);

	if (!port || !data)
		die("out of memory");
	*port = (struct port){ .size = size, .data = data, .room = room, .buffers = buffers };
	contender->open(port, rig, role);
	if (role != ROLE_RECEIVER)
		port_compose(port, 0, 1);
	return port;
}

void port_bind(struct port *port, uint32_t channel)
{
	must("I2O_IOC_BIND", SYS(ioctl(port->fd, I2O_IOC_BIND, &channel)));
}

void port_sync(const struct contender *contender, struct port *port)
{
	if (contender->tcp)
		network_flush(port->fd);
	else
		must("fsync", SYS(fsync(port->fd)));
}
