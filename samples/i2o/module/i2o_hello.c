// SPDX-License-Identifier: GPL-2.0
/* Greets the BP each time that the link comes up, and logs what the BP sends. */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/err.h>
#include <linux/i2o_agent.h>
#include <linux/module.h>

static unsigned int id;
module_param(id, uint, 0444);
MODULE_PARM_DESC(id, "The N of /dev/i2oN (default: 0)");

static struct i2o_client *hello_client;

static void hello_receive(struct i2o_client *client, void *context,
			  const struct i2o_client_msg *msg)
{
	pr_info("received \"%*pE\" in epoch %u\n", (int)msg->len, msg->data, msg->epoch);
}

static void hello_link_event(struct i2o_client *client, void *context,
			     const struct i2o_info *info)
{
	static const struct i2o_client_msg hello = { .data = "hello", .len = 5 };
	int err;

	if (info->state != I2O_STATE_UP)
		return;

	/* The first send after a restart only reports that restart. */
	do {
		err = i2o_client_send(client, &hello, 0, 1000);
	} while (err == -ECONNRESET);
	if (err)
		pr_info("cannot greet: error %d\n", err);
}

static const struct i2o_client_ops hello_ops = {
	.receive = hello_receive,
	.link_event = hello_link_event,
};

static int __init hello_init(void)
{
	hello_client = i2o_client_open(id, &hello_ops, NULL, I2O_CLIENT_CLAIM);
	return PTR_ERR_OR_ZERO(hello_client);
}
module_init(hello_init);

static void __exit hello_exit(void)
{
	i2o_client_close(hello_client);
}
module_exit(hello_exit);

MODULE_DESCRIPTION("A sample client of i2o_agent");
MODULE_LICENSE("GPL");
