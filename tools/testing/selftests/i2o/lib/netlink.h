/* SPDX-License-Identifier: GPL-2.0 */
/* A generic netlink client that can also build bad requests. */
#ifndef I2O_SELFTESTS_NETLINK_H
#define I2O_SELFTESTS_NETLINK_H

#include <linux/genetlink.h>
#include <linux/i2o_agent_netlink.h>

#include "util.h"

/* The family gets new numbers with each load, so a socket does not outlive one. */
struct nl_sock {
	int fd;
	uint16_t family;
	uint32_t sequence;
	uint32_t events_group;
	uint32_t monitor_group;
	char error[256];	/* the text of the latest acknowledgement */
};

struct nl_msg {
	struct nlmsghdr header;
	struct genlmsghdr genl;
	char attributes[36 * 1024];
};

/* Fails with -ENOENT if there is no family "i2o". */
int nl_try_open(struct nl_sock *sock);
struct nl_sock nl_open(void);
/* Makes the socket's receive buffer as small as it can be. */
void nl_shrink(struct nl_sock *sock);
int nl_join(struct nl_sock *sock, uint32_t group);

void nl_begin(struct nl_msg *msg, uint8_t command);
/* Also puts the device's ID, which is attribute 1 of every request. */
void nl_begin_for(struct nl_msg *msg, uint8_t command, uint32_t id);
struct nlattr *nl_put(struct nl_msg *msg, uint16_t type, const void *data, size_t len);
void nl_put_u8(struct nl_msg *msg, uint16_t type, uint8_t value);
void nl_put_u32(struct nl_msg *msg, uint16_t type, uint32_t value);
struct nlattr *nl_nest_begin(struct nl_msg *msg, uint16_t type);
void nl_nest_end(struct nl_msg *msg, struct nlattr *nest);

/* Sends a request and waits for its acknowledgement. @reply may be NULL or @request. */
int nl_call(struct nl_sock *sock, struct nl_msg *request, struct nl_msg *reply);
/* Returns how many replies there were, and keeps the first @room of them. */
int nl_dump(struct nl_sock *sock, struct nl_msg *request, struct nl_msg *replies, int room);
/* Only sends, with these flags beside NLM_F_REQUEST. */
int nl_submit(struct nl_sock *sock, struct nl_msg *request, uint16_t flags);
/* Takes whatever is next in the socket, or fails with -EAGAIN after @timeout_ms. */
int nl_next(struct nl_sock *sock, struct nl_msg *msg, int timeout_ms);
/* Waits for a notification of this kind, and passes over all others. */
int nl_wait_for(struct nl_sock *sock, uint8_t command, struct nl_msg *msg);

/* These two return NULL for an attribute that is absent. */
const struct nlattr *nl_find(const struct nl_msg *msg, uint16_t type);
const struct nlattr *nl_find_nested(const struct nlattr *nest, uint16_t type);
const void *nl_data(const struct nlattr *attr);
size_t nl_len(const struct nlattr *attr);
/* The value of an integer of any width; 1 for a flag; or -1 if it is absent. */
int64_t nl_value(const struct nlattr *attr);
int64_t nl_get(const struct nl_msg *msg, uint16_t type);

/* Whether the attribute holds just this text, without a NUL. */
bool nl_holds(const struct nl_msg *msg, uint16_t type, const char *text);

/* The plain forms of the family's requests. */
int nl_dev_get(struct nl_sock *sock, uint32_t id, struct nl_msg *reply);
int nl_dev_set(struct nl_sock *sock, uint32_t id, uint16_t setting, uint32_t value);
int nl_send(struct nl_sock *sock, uint32_t id, const void *data, size_t len);
int nl_recv(struct nl_sock *sock, uint32_t id, struct nl_msg *reply);
int nl_send_on(struct nl_sock *sock, uint32_t id, uint32_t channel, const void *data, size_t len);
int nl_recv_on(struct nl_sock *sock, uint32_t id, uint32_t channel, struct nl_msg *reply);
int nl_channel_get(struct nl_sock *sock, uint32_t id, uint32_t channel, struct nl_msg *reply);
int nl_channel_hold(struct nl_sock *sock, uint32_t id, uint32_t channel, uint32_t held);
void nl_begin_memory_read(struct nl_msg *msg, uint32_t id, uint32_t offset, uint32_t len);
int nl_memory_read(struct nl_sock *sock, uint32_t id, uint32_t offset, uint32_t len,
		   struct nl_msg *reply);
/* A request with one u32 beside the ID, and no reply. */
int nl_call_u32(struct nl_sock *sock, uint8_t command, uint32_t id, uint16_t type, uint32_t value);

#endif
