// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Prints the events of all links. It needs no library and no privilege. */
#include <err.h>
#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>

#include <linux/genetlink.h>
#include <linux/i2o_agent_netlink.h>

/* A run of attributes, or the payload of one. */
struct span {
	const char *data;
	size_t len;
};

static struct {
	struct nlmsghdr header;
	struct genlmsghdr genl;
	char attributes[8192];
} message;

/* Finds an attribute's payload, which is empty if there is none. */
static struct span find(struct span run, int type)
{
	const struct nlattr *attr;

	for (size_t at = 0; at + NLA_HDRLEN <= run.len; at += NLA_ALIGN(attr->nla_len)) {
		attr = (const void *)(run.data + at);
		if ((attr->nla_type & NLA_TYPE_MASK) == type)
			return (struct span){ run.data + at + NLA_HDRLEN, attr->nla_len - NLA_HDRLEN };
	}
	return (struct span){ 0 };
}

static __u32 find_u32(struct span run, int type)
{
	struct span found = find(run, type);

	return found.len ? *(const __u32 *)found.data : 0;
}

static struct span receive(int fd)
{
	while (recv(fd, &message, sizeof(message), 0) < 0) {
		if (errno != ENOBUFS)
			err(1, "recv");
		warnx("events were lost; dev-get has the present state");
	}
	return (struct span){ message.attributes,
			      message.header.nlmsg_len - NLMSG_LENGTH(GENL_HDRLEN) };
}

/* The kernel numbers a family's groups when it is loaded. */
static __u32 find_group(int fd, const char *name)
{
	struct {
		struct nlmsghdr header;
		struct genlmsghdr genl;
		struct nlattr attr;
		char family[sizeof(I2O_FAMILY_NAME)];
	} request = {
		{ sizeof(request), GENL_ID_CTRL, NLM_F_REQUEST, 0, 0 },
		{ .cmd = CTRL_CMD_GETFAMILY },
		{ NLA_HDRLEN + sizeof(request.family), CTRL_ATTR_FAMILY_NAME },
		I2O_FAMILY_NAME,
	};
	struct span reply, groups, group;

	if (send(fd, &request, sizeof(request), 0) < 0)
		err(1, "send");
	reply = receive(fd);
	if (message.header.nlmsg_type == NLMSG_ERROR)
		errx(1, "i2o_agent is not loaded");

	groups = find(reply, CTRL_ATTR_MCAST_GROUPS);
	for (int index = 1; (group = find(groups, index)).len; index++) {
		if (!strcmp(find(group, CTRL_ATTR_MCAST_GRP_NAME).data, name))
			return find_u32(group, CTRL_ATTR_MCAST_GRP_ID);
	}
	errx(1, "there is no group '%s'", name);
}

static void print_event(struct span event)
{
	static const char * const states[] = { "down", "up", "stalled", "gone" };
	__u32 id = find_u32(event, I2O_A_DEV_ID);
	__u32 state = find_u32(event, I2O_A_DEV_STATE);

	switch (message.genl.cmd) {
	case I2O_CMD_LINK_NTF:
		printf("i2o%u: %s, epoch %u\n", id, state <= I2O_STATE_GONE ? states[state] : "?",
		       find_u32(event, I2O_A_DEV_EPOCH));
		break;
	case I2O_CMD_WAITING_NTF:
		printf("i2o%u: messages wait\n", id);
		break;
	case I2O_CMD_DOORBELL_NTF:
		printf("i2o%u: doorbell %#x\n", id, find_u32(event, I2O_A_DEV_DOORBELL));
		break;
	case I2O_CMD_MESSAGE1_NTF:
		printf("i2o%u: message1 %#x\n", id, find_u32(event, I2O_A_DEV_MESSAGE1));
		break;
	}
}

int main(void)
{
	int fd = socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC, NETLINK_GENERIC);
	__u32 group;

	if (fd < 0)
		err(1, "socket");
	group = find_group(fd, I2O_MCGRP_EVENTS);
	if (setsockopt(fd, SOL_NETLINK, NETLINK_ADD_MEMBERSHIP, &group, sizeof(group)))
		err(1, "joining the group");

	setlinebuf(stdout);
	puts("listening");
	for (;;)
		print_event(receive(fd));
}
