// SPDX-License-Identifier: GPL-2.0
#include <string.h>
#include <unistd.h>

#include "table.h"

static void put_unless_0(struct nl_msg *msg, uint16_t type, uint32_t value)
{
	if (value)
		nl_put_u32(msg, type, value);
}

static void put_declaration(struct nl_msg *msg, const struct declaration *service)
{
	struct nlattr *nest = nl_nest_begin(msg, I2O_A_TABLE_SERVICE);

	nl_put_u32(msg, I2O_A_SERVICE_CHANNEL, service->channel);
	nl_put_u32(msg, I2O_A_SERVICE_PROVIDER, service->provider);
	if (service->name)
		nl_put(msg, I2O_A_SERVICE_NAME, service->name, strlen(service->name) + 1);
	put_unless_0(msg, I2O_A_SERVICE_KIND, service->kind);
	put_unless_0(msg, I2O_A_SERVICE_VERSION, service->version);
	put_unless_0(msg, I2O_A_SERVICE_DEPTH, service->depth);
	if (service->drop)
		nl_put(msg, I2O_A_SERVICE_DROP, NULL, 0);
	if (service->id_len) {
		nl_put_u32(msg, I2O_A_SERVICE_ID_LEN, service->id_len);
		nl_put_u32(msg, I2O_A_SERVICE_REQUEST_ID_OFFSET, service->request_id_offset);
		nl_put_u32(msg, I2O_A_SERVICE_REPLY_ID_OFFSET, service->reply_id_offset);
	}
	nl_nest_end(msg, nest);
}

static void put_rule(struct nl_msg *msg, const struct rule *rule)
{
	struct nlattr *nest = nl_nest_begin(msg, I2O_A_TABLE_RULE);

	nl_put_u32(msg, I2O_A_RULE_CHANNEL, rule->channel);
	if (rule->direction)
		nl_put_u32(msg, I2O_A_RULE_DIRECTION, (uint8_t)rule->direction);
	if (rule->type)
		nl_put_u8(msg, I2O_A_RULE_TYPE, rule->type);
	if (rule->version)
		nl_put_u8(msg, I2O_A_RULE_VERSION, rule->version);
	put_unless_0(msg, I2O_A_RULE_OFFSET, rule->offset);
	if (rule->value)
		nl_put(msg, I2O_A_RULE_VALUE, rule->value, strlen(rule->value));
	if (rule->mask)
		nl_put(msg, I2O_A_RULE_MASK, rule->mask, strlen(rule->mask));
	nl_nest_end(msg, nest);
}

int nl_table_set(struct nl_sock *sock, uint32_t id, const struct table *table)
{
	struct nl_msg request;

	nl_begin_for(&request, I2O_CMD_TABLE_SET, id);
	for (size_t i = 0; i < table->service_count; i++)
		put_declaration(&request, &table->services[i]);
	for (size_t i = 0; i < table->rule_count; i++)
		put_rule(&request, &table->rules[i]);
	return nl_call(sock, &request, NULL);
}

void rig_set_table(const struct rig *rig, const struct table *table)
{
	struct nl_sock sock = nl_open();
	int err = nl_table_set(&sock, rig->id, table);

	if (err)
		die("table-set: %s: %s", strerror(-err), sock.error);
	close(sock.fd);
}
