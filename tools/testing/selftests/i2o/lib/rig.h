/* SPDX-License-Identifier: GPL-2.0 */
/* A board with the driver on it: what nearly every test starts from. */
#ifndef I2O_SELFTESTS_RIG_H
#define I2O_SELFTESTS_RIG_H

#include "board.h"
#include "dev.h"

struct rig {
	struct board board;
	uint32_t id;		/* the N of /dev/i2oN, once attached */
	uint64_t complaints;	/* of all boards, when the test began */
	bool extended;		/* each reset and load turns on the extension */
	enum i2o_rx_path rx_path;	/* push or pull: each load that can asks for it */
};

/*
 * Takes board number @index, and unloads the module. False without that board, or root.
 * I2O_RX_PATH=push or I2O_RX_PATH=pull in the environment sets @rig->rx_path.
 */
bool rig_init(struct rig *rig, unsigned int index);
/* Unloads the module, and returns how many complaints the boards have made since rig_init(). */
uint64_t rig_finish(struct rig *rig);

/* Unloads the module, and resets the board with these options. */
void rig_reset(struct rig *rig, const char *options);
/* Loads the module for this board alone. */
int rig_try_load(struct rig *rig, const char *parameters);
/* The same, where it must load and bind. The link may be in any state. */
void rig_load(struct rig *rig, const char *parameters);
/* Resets, loads, and waits until the link is up. */
void rig_start(struct rig *rig, const char *options, const char *parameters);
/*
 * The same for much data, and the longest messages. After an INTx interrupt
 * QEMU traps each word of a frame, so the driver polls unless the board has MSI.
 */
void rig_start_bulk(struct rig *rig, const char *options, const char *parameters);
/* Learns the ID of a board that has been bound by other means. */
void rig_attach(struct rig *rig);

int rig_try_open(const struct rig *rig, int flags);
int rig_open(const struct rig *rig, int flags);

/* These look at the link without being a receiver. */
struct i2o_info rig_info(const struct rig *rig);
uint64_t rig_counter(const struct rig *rig, unsigned int counter);
/* An I2O_A_DEV_ integer, or -1 if it is absent. A flag that is present is 1. */
int64_t rig_attribute(const struct rig *rig, uint16_t type);
/* The same for an I2O_A_CHANNEL_ integer. */
int64_t rig_channel_attribute(const struct rig *rig, unsigned int channel, uint16_t type);
/* Whether the link is up and extended. */
bool rig_is_extended(const struct rig *rig);
/* Whether the BP's frames are to come without the outbound queues. */
bool rig_wants_push(const struct rig *rig);
bool rig_wait_state(const struct rig *rig, enum i2o_state state);
/* Waits until the driver holds exactly so many messages for a receiver. */
bool rig_wait_queued(const struct rig *rig, unsigned int count);

/* Sends reliable messages until the link is full, and returns how many that took. */
unsigned int rig_fill(const struct rig *rig);
/* Opens the device with a class for its writes. */
int rig_open_class(const struct rig *rig, int flags, enum i2o_class class);
/* Opens the device and binds the file to a channel. */
int rig_open_channel(const struct rig *rig, int flags, unsigned int channel);
/* Sends a text from a new file and thread, which must fall asleep in the call. */
struct task *rig_sleeping_sender(const struct rig *rig, enum i2o_class class, const char *text);
/* Has the BP send a reliable text, and waits until the driver holds it. A reader must be open. */
void rig_queue(const struct rig *rig, const char *text);
/* Rings the doorbell and waits until that is heard, and with it every earlier interrupt. */
void rig_settle(const struct rig *rig);
/* Whether frame accesses reach the model, as with INTx or --trap-frames. Needs an idle link. */
bool rig_traps_frames(const struct rig *rig);
/* Prints the state of both ends, to explain a failure. */
void rig_show(const struct rig *rig);
/*
 * Sends @count messages of up to @max_len bytes to the echo firmware while it
 * reads them back. Fails with -EBADMSG if one differs.
 */
int rig_echo(const struct rig *rig, unsigned int count, size_t max_len);

#endif
