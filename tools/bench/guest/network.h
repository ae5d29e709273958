/* SPDX-License-Identifier: GPL-2.0 */
/* IP through i2o_net, to the model's "services" firmware. */
#ifndef I2O_BENCH_NETWORK_H
#define I2O_BENCH_NETWORK_H

#define NETWORK_MIN_MTU 576
#define NETWORK_MAX_MTU 65535

/* Loads i2o_net, and waits until its interface has a carrier. module_unload() undoes it. */
void network_start(unsigned int mtu);
/* Returns a TCP socket that is connected to the BP's discard port. */
int network_connect(void);
/* Waits until the BP has acknowledged all that was written to it. */
void network_flush(int fd);

#endif
