// SPDX-License-Identifier: GPL-2.0
#include <poll.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "netlink.h"

static char *end_of(const struct nl_msg *msg)
{
	return (char *)msg + NLMSG_ALIGN(msg->header.nlmsg_len);
}

void nl_begin(struct nl_msg *msg, uint8_t command)
{
	msg->header = (struct nlmsghdr){ .nlmsg_len = NLMSG_LENGTH(GENL_HDRLEN) };
	msg->genl = (struct genlmsghdr){ .cmd = command, .version = I2O_FAMILY_VERSION };
}

void nl_begin_for(struct nl_msg *msg, uint8_t command, uint32_t id)
{
	nl_begin(msg, command);
	nl_put_u32(msg, I2O_A_DEV_ID, id);
}

struct nlattr *nl_put(struct nl_msg *msg, uint16_t type, const void *data, size_t len)
{
	struct nlattr *attr = (struct nlattr *)end_of(msg);
	size_t space = NLA_HDRLEN + NLA_ALIGN(len);

	if (msg->header.nlmsg_len + space > sizeof(*msg))
		die("the netlink request is too long");
	memset(attr, 0, space);
	attr->nla_type = type;
	attr->nla_len = NLA_HDRLEN + len;
	if (len)
		memcpy((char *)attr + NLA_HDRLEN, data, len);
	msg->header.nlmsg_len += space;
	return attr;
}

void nl_put_u8(struct nl_msg *msg, uint16_t type, uint8_t value)
{
	nl_put(msg, type, &value, sizeof(value));
}

void nl_put_u32(struct nl_msg *msg, uint16_t type, uint32_t value)
{
	nl_put(msg, type, &value, sizeof(value));
}

struct nlattr *nl_nest_begin(struct nl_msg *msg, uint16_t type)
{
	return nl_put(msg, type | NLA_F_NESTED, NULL, 0);
}

void nl_nest_end(struct nl_msg *msg, struct nlattr *nest)
{
	nest->nla_len = end_of(msg) - (char *)nest;
}

const void *nl_data(const struct nlattr *attr)
{
	if (!attr)
		die("a netlink attribute is missing");
	return (const char *)attr + NLA_HDRLEN;
}

size_t nl_len(const struct nlattr *attr)
{
	return (const char *)attr + (attr ? attr->nla_len : 0) - (const char *)nl_data(attr);
}

static const struct nlattr *find_between(const char *start, const char *end, uint16_t type)
{
	while (start + NLA_HDRLEN <= end) {
		const struct nlattr *attr = (const struct nlattr *)start;

		if (attr->nla_len < NLA_HDRLEN || start + attr->nla_len > end)
			die("netlink attribute %u has a bad length", attr->nla_type);
		if ((attr->nla_type & NLA_TYPE_MASK) == type)
			return attr;
		start += NLA_ALIGN(attr->nla_len);
	}
	return NULL;
}

const struct nlattr *nl_find(const struct nl_msg *msg, uint16_t type)
{
	return find_between(msg->attributes, end_of(msg), type);
}

const struct nlattr *nl_find_nested(const struct nlattr *nest, uint16_t type)
{
	const char *start = nl_data(nest);

	return find_between(start, start + nl_len(nest), type);
}

int64_t nl_value(const struct nlattr *attr)
{
	int64_t wide;

	if (!attr)
		return -1;
	switch (nl_len(attr)) {
	case 0:
		return 1;
	case 1:
		return *(const uint8_t *)nl_data(attr);
	case 2:
		return *(const uint16_t *)nl_data(attr);
	case 4:
		return *(const uint32_t *)nl_data(attr);
	case 8:
		memcpy(&wide, nl_data(attr), sizeof(wide));
		return wide;
	}
	die("netlink attribute %u is no integer", attr->nla_type);
}

int64_t nl_get(const struct nl_msg *msg, uint16_t type)
{
	return nl_value(nl_find(msg, type));
}

bool nl_holds(const struct nl_msg *msg, uint16_t type, const char *text)
{
	const struct nlattr *attr = nl_find(msg, type);

	return attr && nl_len(attr) == strlen(text) && !memcmp(nl_data(attr), text, nl_len(attr));
}

int nl_submit(struct nl_sock *sock, struct nl_msg *request, uint16_t flags)
{
	long sent;

	request->header.nlmsg_type = sock->family;
	request->header.nlmsg_flags = NLM_F_REQUEST | flags;
	request->header.nlmsg_seq = ++sock->sequence;
	sent = SYS(TEMP_FAILURE_RETRY(send(sock->fd, request, request->header.nlmsg_len, 0)));
	return sent < 0 ? sent : 0;
}

/* Returns the length of a datagram, which in a dump holds several messages. */
static long receive(struct nl_sock *sock, struct nl_msg *msg, int timeout_ms)
{
	struct pollfd entry = { .fd = sock->fd, .events = POLLIN };
	long len = SYS(recv(sock->fd, msg, sizeof(*msg), MSG_DONTWAIT));

	if (len != -EAGAIN || TEMP_FAILURE_RETRY(poll(&entry, 1, timeout_ms)) <= 0)
		return len;
	return SYS(recv(sock->fd, msg, sizeof(*msg), MSG_DONTWAIT));
}

int nl_next(struct nl_sock *sock, struct nl_msg *msg, int timeout_ms)
{
	long len = receive(sock, msg, timeout_ms);

	return len < 0 ? len : 0;
}

int nl_wait_for(struct nl_sock *sock, uint8_t command, struct nl_msg *msg)
{
	int err;

	do {
		err = nl_next(sock, msg, DEADLINE_MS);
	} while (!err && msg->genl.cmd != command);
	return err;
}

/* Both NLMSG_ERROR and NLMSG_DONE start with an errno, and may end in attributes. */
static int take_verdict(struct nl_sock *sock, const struct nlmsghdr *header)
{
	size_t fixed = header->nlmsg_type == NLMSG_DONE ? sizeof(int) : sizeof(struct nlmsgerr);
	const char *payload = NLMSG_DATA(header);
	const struct nlattr *text = NULL;

	if (header->nlmsg_flags & NLM_F_ACK_TLVS)
		text = find_between(payload + fixed, (const char *)header + header->nlmsg_len,
				    NLMSGERR_ATTR_MSG);
	snprintf(sock->error, sizeof(sock->error), "%s", text ? (const char *)nl_data(text) : "");
	return *(const int *)payload;
}

/* Returns how many replies came before the verdict, unless that is an error. */
static int transact(struct nl_sock *sock, struct nl_msg *request, uint16_t flags,
		    struct nl_msg *replies, int room)
{
	int err = nl_submit(sock, request, flags);
	struct nl_msg datagram;
	int count = 0;

	if (err)
		return err;
	for (;;) {
		struct nlmsghdr *header = &datagram.header;
		int len = receive(sock, &datagram, DEADLINE_MS);

		if (len == -EAGAIN)
			die("a netlink request got no answer");
		if (len < 0)
			return len;
		for (; NLMSG_OK(header, len); header = NLMSG_NEXT(header, len)) {
			if (header->nlmsg_seq != sock->sequence)
				continue;
			if (header->nlmsg_type == NLMSG_ERROR || header->nlmsg_type == NLMSG_DONE)
				return take_verdict(sock, header) ?: count;
			if (count < room)
				memcpy(&replies[count], header, header->nlmsg_len);
			count++;
		}
	}
}

int nl_call(struct nl_sock *sock, struct nl_msg *request, struct nl_msg *reply)
{
	int count = transact(sock, request, NLM_F_ACK, reply, !!reply);

	if (reply && count >= 0 && count != 1)
		die("a netlink request got %d replies", count);
	return count < 0 ? count : 0;
}

int nl_dump(struct nl_sock *sock, struct nl_msg *request, struct nl_msg *replies, int room)
{
	return transact(sock, request, NLM_F_DUMP, replies, room);
}

static uint32_t find_group(const struct nl_msg *family, const char *name)
{
	const struct nlattr *groups = nl_find(family, CTRL_ATTR_MCAST_GROUPS), *group;

	for (int i = 1; (group = nl_find_nested(groups, i)); i++)
		if (!strcmp(nl_data(nl_find_nested(group, CTRL_ATTR_MCAST_GRP_NAME)), name))
			return nl_value(nl_find_nested(group, CTRL_ATTR_MCAST_GRP_ID));
	die("the family has no group '%s'", name);
}

int nl_try_open(struct nl_sock *sock)
{
	struct sockaddr_nl any = { .nl_family = AF_NETLINK };
	struct nl_msg msg;
	int on = 1, err;

	*sock = (struct nl_sock){ .family = GENL_ID_CTRL };
	sock->fd = socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC, NETLINK_GENERIC);
	if (sock->fd < 0 || bind(sock->fd, (struct sockaddr *)&any, sizeof(any)) ||
	    setsockopt(sock->fd, SOL_NETLINK, NETLINK_EXT_ACK, &on, sizeof(on)) ||
	    setsockopt(sock->fd, SOL_NETLINK, NETLINK_CAP_ACK, &on, sizeof(on)))
		die("netlink socket: %m");

	nl_begin(&msg, CTRL_CMD_GETFAMILY);
	nl_put(&msg, CTRL_ATTR_FAMILY_NAME, I2O_FAMILY_NAME, sizeof(I2O_FAMILY_NAME));
	err = nl_call(sock, &msg, &msg);
	if (err) {
		close(sock->fd);
		return err;
	}
	sock->family = nl_get(&msg, CTRL_ATTR_FAMILY_ID);
	sock->events_group = find_group(&msg, I2O_MCGRP_EVENTS);
	sock->monitor_group = find_group(&msg, I2O_MCGRP_MONITOR);
	return 0;
}

struct nl_sock nl_open(void)
{
	struct nl_sock sock;
	int err = nl_try_open(&sock);

	if (err)
		die("netlink family " I2O_FAMILY_NAME ": %s", strerror(-err));
	return sock;
}

void nl_shrink(struct nl_sock *sock)
{
	int size = 0;

	if (setsockopt(sock->fd, SOL_SOCKET, SO_RCVBUF, &size, sizeof(size)))
		die("SO_RCVBUF: %m");
}

int nl_join(struct nl_sock *sock, uint32_t group)
{
	return SYS(setsockopt(sock->fd, SOL_NETLINK, NETLINK_ADD_MEMBERSHIP, &group,
			      sizeof(group)));
}

int nl_dev_get(struct nl_sock *sock, uint32_t id, struct nl_msg *reply)
{
	struct nl_msg request;

	nl_begin_for(&request, I2O_CMD_DEV_GET, id);
	return nl_call(sock, &request, reply);
}

int nl_dev_set(struct nl_sock *sock, uint32_t id, uint16_t setting, uint32_t value)
{
	struct nl_msg request;
	struct nlattr *nest;

	nl_begin_for(&request, I2O_CMD_DEV_SET, id);
	nest = nl_nest_begin(&request, I2O_A_DEV_SETTINGS);
	nl_put_u32(&request, setting, value);
	nl_nest_end(&request, nest);
	return nl_call(sock, &request, NULL);
}

int nl_send(struct nl_sock *sock, uint32_t id, const void *data, size_t len)
{
	struct nl_msg request;

	nl_begin_for(&request, I2O_CMD_SEND, id);
	nl_put(&request, I2O_A_MSG_DATA, data, len);
	return nl_call(sock, &request, NULL);
}

int nl_recv(struct nl_sock *sock, uint32_t id, struct nl_msg *reply)
{
	struct nl_msg request;

	nl_begin_for(&request, I2O_CMD_RECV, id);
	return nl_call(sock, &request, reply);
}

int nl_send_on(struct nl_sock *sock, uint32_t id, uint32_t channel, const void *data, size_t len)
{
	struct nl_msg request;

	nl_begin_for(&request, I2O_CMD_SEND, id);
	nl_put_u32(&request, I2O_A_MSG_CHANNEL, channel);
	nl_put(&request, I2O_A_MSG_DATA, data, len);
	return nl_call(sock, &request, NULL);
}

int nl_recv_on(struct nl_sock *sock, uint32_t id, uint32_t channel, struct nl_msg *reply)
{
	struct nl_msg request;

	nl_begin_for(&request, I2O_CMD_RECV, id);
	nl_put_u32(&request, I2O_A_MSG_CHANNEL, channel);
	return nl_call(sock, &request, reply);
}

int nl_channel_get(struct nl_sock *sock, uint32_t id, uint32_t channel, struct nl_msg *reply)
{
	struct nl_msg request;

	nl_begin_for(&request, I2O_CMD_CHANNEL_GET, id);
	nl_put_u32(&request, I2O_A_CHANNEL_CHANNEL, channel);
	return nl_call(sock, &request, reply);
}

int nl_channel_hold(struct nl_sock *sock, uint32_t id, uint32_t channel, uint32_t held)
{
	struct nl_msg request;

	nl_begin_for(&request, I2O_CMD_CHANNEL_SET, id);
	nl_put_u32(&request, I2O_A_CHANNEL_CHANNEL, channel);
	nl_put_u32(&request, I2O_A_CHANNEL_HELD, held);
	return nl_call(sock, &request, NULL);
}

void nl_begin_memory_read(struct nl_msg *msg, uint32_t id, uint32_t offset, uint32_t len)
{
	nl_begin_for(msg, I2O_CMD_MEMORY_READ, id);
	nl_put_u32(msg, I2O_A_MEMORY_OFFSET, offset);
	nl_put_u32(msg, I2O_A_MEMORY_LEN, len);
}

int nl_memory_read(struct nl_sock *sock, uint32_t id, uint32_t offset, uint32_t len,
		   struct nl_msg *reply)
{
	struct nl_msg request;

	nl_begin_memory_read(&request, id, offset, len);
	return nl_call(sock, &request, reply);
}

int nl_call_u32(struct nl_sock *sock, uint8_t command, uint32_t id, uint16_t type, uint32_t value)
{
	struct nl_msg request;

	nl_begin_for(&request, command, id);
	nl_put_u32(&request, type, value);
	return nl_call(sock, &request, NULL);
}
