/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Lets other modules exchange messages with a bridge processor.
 * See Documentation/i2o/kernel-api.rst.
 *
 * Every function here may sleep, except i2o_client_try_send().
 */
#ifndef _LINUX_I2O_AGENT_H
#define _LINUX_I2O_AGENT_H

#include <linux/bits.h>
#include <linux/types.h>
#include <uapi/linux/i2o_agent.h>

struct i2o_client;
struct notifier_block;

/**
 * struct i2o_client_msg - one message
 * @data: its bytes
 * @len: how many there are, which may be 0
 * @epoch: the epoch in which it arrived; ignored by a send
 * @flags: I2O_MSG_RAW_TYPE and I2O_MSG_RAW_VERSION, for a send
 * @channel: the client's channel; a send may also say 0 for that
 * @msg_class: an &enum i2o_class; the default is reliable
 * @type: the header's Type
 * @version: the header's Version
 * @call_id: of a received request, for i2o_client_reply(); ignored by a send
 */
struct i2o_client_msg {
	const void *data;
	u32 len;
	u32 epoch;
	u16 flags;
	u16 channel;
	u8 msg_class;
	u8 type;
	u8 version;
	u32 call_id;
};

/**
 * struct i2o_client_ops - a client's callbacks
 * @receive: gets each message, which is valid until it returns. Without it the
 *	client is no receiver.
 * @link_event: gets the state at open, and then whenever the state or the epoch
 *	has changed, or the BP has opened or closed the client's channel. Optional.
 *
 * They run one at a time in a workqueue, perhaps before i2o_client_open()
 * returns. They may sleep and send, but must not close the client.
 */
struct i2o_client_ops {
	void (*receive)(struct i2o_client *client, void *context,
			const struct i2o_client_msg *msg);
	void (*link_event)(struct i2o_client *client, void *context,
			   const struct i2o_info *info);
};

/* Be the channel's only receiver, as with I2O_IOC_CLAIM. */
#define I2O_CLIENT_CLAIM	BIT(0)

/**
 * i2o_client_open_channel() - start to use a channel of a link
 * @id: the N of /dev/i2oN
 * @channel: below &i2o_info.channels
 * @ops: the callbacks, which are copied
 * @context: passed to them
 * @flags: I2O_CLIENT_* bits
 *
 * Return: a client, which outlives the device; or an ERR_PTR() of -ENODEV,
 * -EBUSY, -EINVAL, -EBADF for a claim without @ops->receive, or -ENOMEM.
 */
struct i2o_client *i2o_client_open_channel(u32 id, u32 channel,
					   const struct i2o_client_ops *ops,
					   void *context, u32 flags);

/* The same for channel 0, which every link has. */
struct i2o_client *i2o_client_open(u32 id, const struct i2o_client_ops *ops,
				   void *context, u32 flags);

/**
 * i2o_client_close() - stop using a link
 * @client: a client that nothing but its callbacks is still using
 *
 * Ends a send in which a callback waits, and waits for the callback to return.
 * No other follows it, so the messages that are left stay for other receivers.
 */
void i2o_client_close(struct i2o_client *client);

/**
 * i2o_client_send() - send one message
 * @client: an open client
 * @msg: the message, which is copied
 * @flags: 0 or I2O_BATCH_DONTWAIT
 * @timeout_ms: the longest wait; 0 for no limit
 *
 * Return: 0, or a negative error as from I2O_IOC_SEND; -EINTR after a signal.
 */
int i2o_client_send(struct i2o_client *client, const struct i2o_client_msg *msg,
		    u32 flags, u32 timeout_ms);

/**
 * i2o_client_try_send() - send one message, without ever sleeping
 * @client: an open client
 * @msg: the message, which is copied
 *
 * Context: A task or a softirq, with interrupts enabled. Spinlocks may be held.
 * Return: as from i2o_client_send() with I2O_BATCH_DONTWAIT.
 */
int i2o_client_try_send(struct i2o_client *client, const struct i2o_client_msg *msg);

/**
 * i2o_client_on_room() - set the callback that says when to try again
 * @client: an open client
 * @room: not NULL; runs as the other callbacks do, and gets an &enum i2o_class
 *
 * After a send has failed with -EAGAIN, -ENETDOWN or -ENOTCONN, @room is called
 * once when a send in that class is worth another try.
 *
 * Return: 0, or -EBUSY if the client has one already.
 */
int i2o_client_on_room(struct i2o_client *client,
		       void (*room)(struct i2o_client *client, void *context, u8 msg_class));

/**
 * i2o_client_sync() - wait until the BP has taken all that a client has sent
 * @client: an open client
 * @timeout_ms: the longest wait; 0 for no limit
 *
 * Return: 0, or a negative error as from I2O_IOC_SYNC; -EINTR after a signal.
 */
int i2o_client_sync(struct i2o_client *client, u32 timeout_ms);

/**
 * i2o_client_channel() - get the state of a client's channel and messages
 * @client: an open client
 * @channel: filled as by I2O_IOC_GET_CHANNEL, and also once the device is gone
 */
void i2o_client_channel(struct i2o_client *client, struct i2o_channel *channel);

/**
 * i2o_client_info() - get a link's limits and state
 * @client: an open client
 * @info: filled as by I2O_IOC_GET_INFO, and also once the device is gone
 */
void i2o_client_info(struct i2o_client *client, struct i2o_info *info);

/**
 * i2o_service_find() - look a name up in the directory
 * @id: the N of /dev/i2oN
 * @name: the service's name
 * @service: filled as by I2O_IOC_GET_SERVICE; open its @service->channel
 *
 * Return: 0, -ENODEV, or -ENOENT.
 */
int i2o_service_find(u32 id, const char *name, struct i2o_service *service);

/**
 * i2o_client_call() - call the service on a client's channel, and wait for the result
 * @client: an open client
 * @request: the request, which is copied
 * @reply: room for @call->capacity bytes, to which a longer reply is cut
 * @call: gives @capacity and @timeout_ms, and is filled as by I2O_IOC_RESULT
 *
 * A signal cancels the call.
 *
 * Return: 0 once the call has an outcome; or, if nothing was sent, a negative
 * error as from I2O_IOC_CALL, or -ENOENT if the channel has no service to call.
 */
int i2o_client_call(struct i2o_client *client, const struct i2o_client_msg *request,
		    void *reply, struct i2o_call *call);

/**
 * i2o_client_reply() - answer a request of the BP
 * @client: an open client, on the channel of a service whose provider is the MP
 * @reply: the reply, with the @call_id, @epoch and @msg_class of the request
 * @status: 0 for success, or else the service's own code
 * @timeout_ms: the longest wait; 0 for no limit
 *
 * Return: 0, or a negative error as from I2O_IOC_REPLY; -EINTR after a signal.
 */
int i2o_client_reply(struct i2o_client *client, const struct i2o_client_msg *reply,
		     u16 status, u32 timeout_ms);

/**
 * i2o_client_boot() - get what the driver knows of the BP's restarts
 * @client: an open client
 * @boot: filled as by I2O_IOC_GET_BOOT
 */
void i2o_client_boot(struct i2o_client *client, struct i2o_boot *boot);

/**
 * i2o_register_notifier() - hear of changes to any link
 * @block: its callback gets the N of /dev/i2oN as its action
 *
 * The callback runs after a device has come or gone, and after its state or its
 * directory has changed. It also runs now, for each device that there is. It must
 * call nothing in this header, so let it schedule a work item that looks.
 *
 * Return: 0, or -EEXIST if @block is registered already.
 */
int i2o_register_notifier(struct notifier_block *block);

/**
 * i2o_unregister_notifier() - stop that, and wait for the callback to return
 * @block: as it was registered
 */
void i2o_unregister_notifier(struct notifier_block *block);

#endif /* _LINUX_I2O_AGENT_H */
