/* SPDX-License-Identifier: GPL-2.0 */
/* The nodes /dev/i2oNcM, and their entries in the directory. */
#ifndef I2O_SELFTESTS_NODE_H
#define I2O_SELFTESTS_NODE_H

#include "netlink.h"
#include "rig.h"

/* The channels of the model's services firmware. */
enum { EXEC = 1, ECHO, ROUTES };

/* These two strings last until this thread's next call. */
const char *node_path(const struct rig *rig, unsigned int channel);
/* A file of the node in sysfs, without its newline. An error gives its name. */
const char *node_attribute(const struct rig *rig, unsigned int channel, const char *name);

bool node_exists(const struct rig *rig, unsigned int channel);
int node_try_open(const struct rig *rig, unsigned int channel, int flags);
int node_open(const struct rig *rig, unsigned int channel, int flags);
/* Waits until the channel's node exists, and has a service of that name that is present. */
bool node_wait(const struct rig *rig, unsigned int channel, const char *name);

struct i2o_service dev_service(int fd);
struct i2o_boot dev_boot(int fd);
int nl_service_get(struct nl_sock *sock, uint32_t id, const char *name, struct nl_msg *reply);

/*
 * Gives a started rig the call service "echo" on channel ECHO. An extended link
 * needs the services firmware for that, and a classic one gets a table.
 */
void rig_offer_echo(const struct rig *rig);

#endif
