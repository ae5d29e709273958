/* SPDX-License-Identifier: GPL-2.0 */
/* The administrator's table. A field that is 0 or NULL is left out of the request. */
#ifndef I2O_SELFTESTS_TABLE_H
#define I2O_SELFTESTS_TABLE_H

#include "netlink.h"
#include "rig.h"

struct declaration {
	uint32_t channel;
	const char *name;
	enum i2o_provider provider;
	enum i2o_kind kind;
	uint32_t version, depth;
	bool drop;
	uint32_t id_len, request_id_offset, reply_id_offset;
};

/* A rule's direction, type or version, which may be 0. */
#define ONLY(value) (0x100 | (value))

struct rule {
	uint32_t channel;
	uint16_t direction, type, version;
	uint32_t offset;
	/* Neither can hold a NUL. */
	const char *value, *mask;
};

struct table {
	const struct declaration *services;
	size_t service_count;
	const struct rule *rules;
	size_t rule_count;
};

/* As in: struct table table = { SERVICES({ 1, "log", I2O_PROVIDER_RULE }), RULES({ 1 }) }; */
#define SERVICES(...)							\
	.services = (const struct declaration[]){ __VA_ARGS__ },	\
	.service_count = ARRAY_SIZE(((const struct declaration[]){ __VA_ARGS__ }))
#define RULES(...)							\
	.rules = (const struct rule[]){ __VA_ARGS__ },			\
	.rule_count = ARRAY_SIZE(((const struct rule[]){ __VA_ARGS__ }))

int nl_table_set(struct nl_sock *sock, uint32_t id, const struct table *table);
void rig_set_table(const struct rig *rig, const struct table *table);

#endif
