/* SPDX-License-Identifier: GPL-2.0 WITH Linux-syscall-note */
/*
 * The ioctls of /dev/i2oN and /dev/i2oNcM. See userspace-api.rst and
 * services.rst in Documentation/i2o/.
 *
 * Every structure has one layout for 32-bit and 64-bit programs. Reserved
 * fields and unknown flags must be zero, and are returned as zero.
 */
#ifndef _UAPI_LINUX_I2O_AGENT_H
#define _UAPI_LINUX_I2O_AGENT_H

#include <linux/i2o_agent_netlink.h>
#include <linux/ioctl.h>
#include <linux/types.h>

/* The BP's queue pointers can be read, so hangs and duplicates are found. */
#define I2O_FEATURE_QUEUE_POINTERS	(1U << 0)
/* The device runs without an interrupt. */
#define I2O_FEATURE_POLLED		(1U << 1)
/* The link is up, and the BP has agreed to extend it. */
#define I2O_FEATURE_EXTENDED		(1U << 2)

/**
 * struct i2o_info - limits and state of a link
 * @features: I2O_FEATURE_* bits
 * @id: the N of /dev/i2oN, and the device's netlink ID
 * @max_message: the longest message, in bytes
 * @max_batch: the most messages in one &struct i2o_batch
 * @channels: how many channels a file can bind to; 1 without extended=1,
 *	until a table has been set
 * @state: an &enum i2o_state
 * @reason: an &enum i2o_reason
 * @epoch: starts at 1, and goes up each time that the link goes down
 * @tx_lost: at most so many sent messages were lost in the latest reset
 * @rx_lost: so many messages were seen waiting in the BP at the latest reset
 * @rx_queued: messages that the driver holds for a receiver
 * @rx_limit: the most that it will hold on a classic link
 * @file_class: this file's &enum i2o_class
 * @reserved: zero
 */
struct i2o_info {
	__aligned_u64 features;
	__u32 id;
	__u32 max_message;
	__u32 max_batch;
	__u32 channels;
	__u32 state;
	__u32 reason;
	__u32 epoch;
	__u32 tx_lost;
	__u32 rx_lost;
	__u32 rx_queued;
	__u32 rx_limit;
	__u32 file_class;
	__u32 reserved[10];
};

/**
 * struct i2o_counters - where to put the counters
 * @values: address of @count __u64 values. Counter I2O_A_COUNTERS_x goes to
 *	index I2O_A_COUNTERS_x - 1.
 * @count: room in @values. The call returns how many counters there are.
 * @reserved: zero
 */
struct i2o_counters {
	__aligned_u64 values;
	__u32 count;
	__u32 reserved;
};

/* Send: put &i2o_msg.type in the header, not the type of the class. */
#define I2O_MSG_RAW_TYPE	(1U << 0)
/* Send: put &i2o_msg.version in the header, not the configured one. */
#define I2O_MSG_RAW_VERSION	(1U << 1)
/* Received: only &i2o_msg.capacity bytes of the message were stored. */
#define I2O_MSG_TRUNCATED	(1U << 2)

/**
 * struct i2o_msg - one message of a batch
 * @data: address of its bytes
 * @len: its whole length, which may be 0
 * @capacity: room at @data; ignored by a send
 * @epoch: the epoch in which it arrived; ignored by a send
 * @flags: I2O_MSG_* bits
 * @channel: the file's channel; a send may also say 0 for that
 * @msg_class: an &enum i2o_class
 * @type: the header's Type
 * @version: the header's Version
 * @reserved: zero
 *
 * A receive reads @data, @capacity and @reserved, and fills in the rest.
 */
struct i2o_msg {
	__aligned_u64 data;
	__u32 len;
	__u32 capacity;
	__u32 epoch;
	__u16 flags;
	__u16 channel;
	__u8 msg_class;
	__u8 type;
	__u8 version;
	__u8 reserved[5];
};

/* Act as if the file had O_NONBLOCK. */
#define I2O_BATCH_DONTWAIT	(1U << 0)
/* Receive: copy the next message, only that one, and leave it queued. */
#define I2O_BATCH_PEEK		(1U << 1)
/* Receive: cut a message that does not fit, rather than fail with EMSGSIZE. */
#define I2O_BATCH_TRUNCATE	(1U << 2)

/**
 * struct i2o_batch - messages to send, or room to receive them
 * @msgs: address of @count &struct i2o_msg
 * @count: at most &i2o_info.max_batch
 * @flags: I2O_BATCH_* bits
 * @timeout_ms: the longest that the whole call may wait; 0 for no limit
 * @reserved: zero
 *
 * The call returns how many messages it moved, and fails only if that is none.
 */
struct i2o_batch {
	__aligned_u64 msgs;
	__u32 count;
	__u32 flags;
	__u32 timeout_ms;
	__u32 reserved[3];
};

/* The BP's end of the channel is open. */
#define I2O_CHANNEL_PEER_OPEN	(1U << 0)

/**
 * struct i2o_channel - a file's channel, and what became of its messages
 * @channel: the channel that the file is bound to
 * @flags: I2O_CHANNEL_* bits
 * @peer_max_message: the longest message that the BP takes on it in the file's
 *	class; 0 while its end is closed
 * @lost_epoch: the latest epoch that ended with messages of this file
 *	unconfirmed; 0 if there is none
 * @sent: how many messages the file has sent
 * @lost_first: the number of the first message that @lost_epoch left unconfirmed
 * @lost: how many it left unconfirmed, from @lost_first on
 * @pending: how many of the latest messages the BP has yet to confirm
 * @losses: how many epochs have ended with messages of this file unconfirmed
 * @reserved: zero
 *
 * Class I2O_CLASS_x is at index I2O_CLASS_x - 1. A file's messages are numbered
 * from 0 in each class. Without extended=1 they are not counted.
 */
struct i2o_channel {
	__u32 channel;
	__u32 flags;
	__u32 peer_max_message;
	__u32 lost_epoch;
	__aligned_u64 sent[3];
	__aligned_u64 lost_first[3];
	__u32 lost[3];
	__u32 pending[3];
	__u32 losses;
	__u32 reserved[9];
};

/* The most calls that a file may have, from their start until their results are taken. */
#define I2O_MAX_CALLS		256
/* The most rules in a device's table. */
#define I2O_MAX_RULES		512

/**
 * enum i2o_outcome - how a call has ended
 * @I2O_OUTCOME_REPLIED: the service has answered, with &i2o_call.status
 * @I2O_OUTCOME_TIMED_OUT: no reply came in time; the service may have acted
 * @I2O_OUTCOME_CANCELLED: by I2O_IOC_CANCEL; the service may have acted
 * @I2O_OUTCOME_NOT_SENT: the request never left the driver
 * @I2O_OUTCOME_UNKNOWN: the link was reset after the request had left, or no
 *	memory was left for the reply; the service may have acted
 */
enum i2o_outcome {
	I2O_OUTCOME_REPLIED = 1,
	I2O_OUTCOME_TIMED_OUT,
	I2O_OUTCOME_CANCELLED,
	I2O_OUTCOME_NOT_SENT,
	I2O_OUTCOME_UNKNOWN,
};

/**
 * struct i2o_call - a request or a reply
 * @data: address of its bytes
 * @cookie: the caller's own value, which the result repeats
 * @len: its whole length, which may be 0
 * @capacity: room at @data, for I2O_IOC_RESULT and I2O_IOC_ACCEPT
 * @id: names the call
 * @timeout_ms: for I2O_IOC_CALL, the call's deadline; for the others, the
 *	longest that the ioctl may wait; 0 for no limit
 * @epoch: the epoch in which the call ended, or its request arrived
 * @flags: I2O_BATCH_DONTWAIT; I2O_BATCH_TRUNCATE where there is a @capacity
 * @status: of a reply: 0 for success, or else the service's own code
 * @outcome: of a result: an &enum i2o_outcome
 * @msg_class: an &enum i2o_class
 * @reserved: zero
 */
struct i2o_call {
	__aligned_u64 data;
	__aligned_u64 cookie;
	__u32 len;
	__u32 capacity;
	__u32 id;
	__u32 timeout_ms;
	__u32 epoch;
	__u32 flags;
	__u16 status;
	__u8 outcome;
	__u8 msg_class;
	__u32 reserved[5];
};

/* The link is up, and the service is on offer. */
#define I2O_SERVICE_PRESENT	(1U << 0)

/**
 * struct i2o_service - a channel's entry in the directory
 * @name: padded with NULs; empty if the channel has no service
 * @channel: the channel
 * @version: the service's own number
 * @kind: an &enum i2o_kind
 * @provider: an &enum i2o_provider
 * @flags: I2O_SERVICE_* bits
 * @reserved: zero
 */
struct i2o_service {
	char name[32];
	__u32 channel;
	__u32 version;
	__u32 kind;
	__u32 provider;
	__u32 flags;
	__u32 reserved[3];
} __attribute__((aligned(8)));

/**
 * struct i2o_boot - what the driver knows of the BP's restarts
 * @epoch: as in &struct i2o_info
 * @boot_epoch: the first epoch since the BP last rebooted. The BP has forgotten
 *	all that it was told in earlier ones.
 * @boot_id: differs from one boot of the BP to the next; 0 if it gives none
 * @last_reason: the &enum i2o_reason of the latest reset
 * @reserved: zero
 */
struct i2o_boot {
	__u32 epoch;
	__u32 boot_epoch;
	__u32 boot_id;
	__u32 last_reason;
	__u32 reserved[4];
} __attribute__((aligned(8)));

#define I2O_IOC_CODE		0xBB

#define I2O_IOC_GET_INFO	_IOR(I2O_IOC_CODE, 0x00, struct i2o_info)
#define I2O_IOC_GET_COUNTERS	_IOW(I2O_IOC_CODE, 0x01, struct i2o_counters)
/* Sets the class of this file's writes, from an enum i2o_class. */
#define I2O_IOC_SET_CLASS	_IOW(I2O_IOC_CODE, 0x02, __u32)
/* 1 makes this file its channel's only receiver, until 0 or its last close. */
#define I2O_IOC_CLAIM		_IOW(I2O_IOC_CODE, 0x03, __u32)
#define I2O_IOC_SEND		_IOW(I2O_IOC_CODE, 0x04, struct i2o_batch)
#define I2O_IOC_RECV		_IOW(I2O_IOC_CODE, 0x05, struct i2o_batch)
/* Moves this file to a channel below &i2o_info.channels. */
#define I2O_IOC_BIND		_IOW(I2O_IOC_CODE, 0x06, __u32)
#define I2O_IOC_GET_CHANNEL	_IOR(I2O_IOC_CODE, 0x07, struct i2o_channel)
/* fsync() that waits for at most so many milliseconds; 0 for no limit. */
#define I2O_IOC_SYNC		_IOW(I2O_IOC_CODE, 0x08, __u32)
/* Sends a request, and returns the call's ID. If it fails, nothing was sent. */
#define I2O_IOC_CALL		_IOW(I2O_IOC_CODE, 0x09, struct i2o_call)
/* Takes the result of this file's call &i2o_call.id, or with 0 of any of them. */
#define I2O_IOC_RESULT		_IOWR(I2O_IOC_CODE, 0x0a, struct i2o_call)
/* Ends the call with this ID, unless it has ended. Its result must still be taken. */
#define I2O_IOC_CANCEL		_IOW(I2O_IOC_CODE, 0x0b, __u32)
/* Takes the BP's next request. */
#define I2O_IOC_ACCEPT		_IOWR(I2O_IOC_CODE, 0x0c, struct i2o_call)
/* Answers the request with that @id, @epoch and @msg_class; ESTALE after a reset. */
#define I2O_IOC_REPLY		_IOW(I2O_IOC_CODE, 0x0d, struct i2o_call)
#define I2O_IOC_GET_SERVICE	_IOR(I2O_IOC_CODE, 0x0e, struct i2o_service)
#define I2O_IOC_GET_BOOT	_IOR(I2O_IOC_CODE, 0x0f, struct i2o_boot)
/*
 * I2O_IOC_CALL and I2O_IOC_RESULT for many calls at once. &i2o_batch.msgs is the
 * address of &struct i2o_call, and only the batch's @flags and @timeout_ms rule
 * the waiting. I2O_IOC_CALLS fills in each &i2o_call.id. I2O_IOC_RESULTS waits
 * for its first result alone.
 */
#define I2O_IOC_CALLS		_IOW(I2O_IOC_CODE, 0x10, struct i2o_batch)
#define I2O_IOC_RESULTS		_IOW(I2O_IOC_CODE, 0x11, struct i2o_batch)

#endif /* _UAPI_LINUX_I2O_AGENT_H */
