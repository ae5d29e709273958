/* SPDX-License-Identifier: GPL-2.0 */
/* The network interface of device 0, and sockets that reach the BP through it. */
#ifndef I2O_SELFTESTS_INTERFACE_H
#define I2O_SELFTESTS_INTERFACE_H

#include "util.h"

#define INTERFACE "i2o0"

bool kernel_has_ipv4(void);

/* Gives it the MP's address, if the kernel has IPv4, and sets it up or down. */
void interface_set_up(bool up);
int interface_set_mtu(int mtu);
/* A number from its directory in sysfs. */
long interface_attribute(const char *name);
/* A counter of ip -s link. */
long interface_statistic(const char *name);
/* A counter of ethtool -S. */
uint64_t interface_ethtool_statistic(const char *name);
bool interface_wait_carrier(bool carrier);

/* An IPv4 socket that is connected to the BP, through the interface's route. Its calls time out. */
int interface_connect(int type, int protocol, uint16_t port);
/* Sends an echo request with @len bytes of data, and tells whether the same came back. */
bool interface_ping(size_t len);

#endif
