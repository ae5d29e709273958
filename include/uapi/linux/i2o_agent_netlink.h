/* SPDX-License-Identifier: ((GPL-2.0 WITH Linux-syscall-note) OR BSD-3-Clause) */
/* Do not edit directly, auto-generated from: */
/*	Documentation/netlink/specs/i2o.yaml */
/* YNL-GEN uapi header */
/* To regenerate run: tools/net/ynl/ynl-regen.sh */

#ifndef _UAPI_LINUX_I2O_AGENT_NETLINK_H
#define _UAPI_LINUX_I2O_AGENT_NETLINK_H

#define I2O_FAMILY_NAME		"i2o"
#define I2O_FAMILY_VERSION	1

/**
 * enum i2o_class - How much a message matters.
 * @I2O_CLASS_DEFAULT: The file's class; reliable over netlink. Never received.
 * @I2O_CLASS_URGENT: Overtakes the other classes, and waits for a frame.
 * @I2O_CLASS_RELIABLE: Overtakes normal messages, and waits for a frame.
 * @I2O_CLASS_NORMAL: Is refused when the link is full.
 */
enum i2o_class {
	I2O_CLASS_DEFAULT,
	I2O_CLASS_URGENT,
	I2O_CLASS_RELIABLE,
	I2O_CLASS_NORMAL,
};

/**
 * enum i2o_state - What a link can do.
 * @I2O_STATE_DOWN: Nothing can be sent; the reason says why.
 * @I2O_STATE_UP: Messages flow.
 * @I2O_STATE_STALLED: Sends are accepted, but the BP has stopped taking them.
 * @I2O_STATE_GONE: The driver has let go of the device.
 */
enum i2o_state {
	I2O_STATE_DOWN,
	I2O_STATE_UP,
	I2O_STATE_STALLED,
	I2O_STATE_GONE,
};

/**
 * enum i2o_reason - Why a link is down.
 * @I2O_REASON_NONE: It is not.
 * @I2O_REASON_UNIT_OFF: The BP has not enabled its messaging unit.
 * @I2O_REASON_NO_RESPONSE: The PCI function reads as all ones.
 * @I2O_REASON_RESTARTED: The BP has laid out its queues anew.
 * @I2O_REASON_HUNG: The BP has taken no message for hang_ms.
 * @I2O_REASON_GEOMETRY: The queues are not inside the configured area.
 * @I2O_REASON_ENTRY_ORDER: Queue entries have the other byte order.
 * @I2O_REASON_HEADER_ORDER: Headers have the other byte order.
 */
enum i2o_reason {
	I2O_REASON_NONE,
	I2O_REASON_UNIT_OFF,
	I2O_REASON_NO_RESPONSE,
	I2O_REASON_RESTARTED,
	I2O_REASON_HUNG,
	I2O_REASON_GEOMETRY,
	I2O_REASON_ENTRY_ORDER,
	I2O_REASON_HEADER_ORDER,
};

enum {
	I2O_A_COUNTERS_ALLOC_FAILURES = 1,
	I2O_A_COUNTERS_ALLOCATIONS,
	I2O_A_COUNTERS_RECEIVED,
	I2O_A_COUNTERS_POSTED,
	I2O_A_COUNTERS_TOO_LONG,
	I2O_A_COUNTERS_TX_BYTES,
	I2O_A_COUNTERS_RX_BYTES,
	I2O_A_COUNTERS_REFUSED,
	I2O_A_COUNTERS_BAD_REQUESTS,
	I2O_A_COUNTERS_EMPTY_SKIPPED,
	I2O_A_COUNTERS_TRUNCATED,
	I2O_A_COUNTERS_BAD_ENTRIES,
	I2O_A_COUNTERS_DUPLICATE_ENTRIES,
	I2O_A_COUNTERS_BAD_LENGTHS,
	I2O_A_COUNTERS_BAD_POINTERS,
	I2O_A_COUNTERS_INTERRUPTS,
	I2O_A_COUNTERS_UNCLAIMED_INTERRUPTS,
	I2O_A_COUNTERS_THROTTLES,
	I2O_A_COUNTERS_DOORBELLS,
	I2O_A_COUNTERS_REGISTER_MESSAGES,
	I2O_A_COUNTERS_STALLS,
	I2O_A_COUNTERS_RESETS,
	I2O_A_COUNTERS_TX_LOST,
	I2O_A_COUNTERS_RX_LOST,

	__I2O_A_COUNTERS_MAX,
	I2O_A_COUNTERS_MAX = (__I2O_A_COUNTERS_MAX - 1)
};

enum {
	I2O_A_DEV_ID = 1,
	I2O_A_DEV_PCI_NAME,
	I2O_A_DEV_STATE,
	I2O_A_DEV_REASON,
	I2O_A_DEV_EPOCH,
	I2O_A_DEV_TX_LOST,
	I2O_A_DEV_RX_LOST,
	I2O_A_DEV_MAX_MESSAGE,
	I2O_A_DEV_FRAME_SIZE,
	I2O_A_DEV_AREA_OFFSET,
	I2O_A_DEV_AREA_SIZE,
	I2O_A_DEV_QUEUE_OFFSET,
	I2O_A_DEV_QUEUE_ENTRIES,
	I2O_A_DEV_RX_QUEUED,
	I2O_A_DEV_RX_LIMIT,
	I2O_A_DEV_TX_WAITING,
	I2O_A_DEV_TX_BACKLOG,
	I2O_A_DEV_RX_BACKLOG,
	I2O_A_DEV_LEAKED_FRAMES,
	I2O_A_DEV_DOORBELL,
	I2O_A_DEV_MESSAGE1,
	I2O_A_DEV_CLAIMED,
	I2O_A_DEV_POLLED,
	I2O_A_DEV_COUNTERS,

	__I2O_A_DEV_MAX,
	I2O_A_DEV_MAX = (__I2O_A_DEV_MAX - 1)
};

enum {
	I2O_A_MSG_ID = 1,
	I2O_A_MSG_DATA,
	I2O_A_MSG_CLASS,
	I2O_A_MSG_TYPE,
	I2O_A_MSG_VERSION,
	I2O_A_MSG_EPOCH,

	__I2O_A_MSG_MAX,
	I2O_A_MSG_MAX = (__I2O_A_MSG_MAX - 1)
};

enum {
	I2O_CMD_DEV_GET = 1,
	I2O_CMD_SEND,
	I2O_CMD_RECV,
	I2O_CMD_DOORBELL_CLEAR,
	I2O_CMD_LINK_NTF,
	I2O_CMD_WAITING_NTF,
	I2O_CMD_DOORBELL_NTF,
	I2O_CMD_MESSAGE1_NTF,

	__I2O_CMD_MAX,
	I2O_CMD_MAX = (__I2O_CMD_MAX - 1)
};

#define I2O_MCGRP_EVENTS	"events"

#endif /* _UAPI_LINUX_I2O_AGENT_NETLINK_H */
