// SPDX-License-Identifier: GPL-2.0
/*
 * A client of i2o_agent that a test steers, one call at a time. Set the
 * arguments in /sys/kernel/debug/i2o_puppet/, then write open, send, try_send, on_room,
 * sync, info, channel, find, ask, boot or close to the file "call". Results and callbacks
 * go to the kernel's log.
 * The calls share and family play other drivers of the same machine.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/debugfs.h>
#include <linux/i2o_agent.h>
#include <linux/interrupt.h>
#include <linux/module.h>
#include <linux/pci.h>
#include <linux/sizes.h>
#include <linux/slab.h>
#include <linux/string.h>
#include <linux/timer.h>
#include <linux/uaccess.h>
#include <net/genetlink.h>

/* Calls @function through a pointer, so that control-flow integrity checks its type. */
#define CHECKED(function) ({				\
	typeof(function) *__function = function;	\
							\
	OPTIMIZER_HIDE_VAR(__function);			\
	__function;					\
})
#define CALL(name) CHECKED(i2o_client_##name)

static struct dentry *directory;
static struct i2o_client *puppet;

/* The arguments. A message is the alphabet, over and over. */
static char letters[SZ_1M + 1];
static struct i2o_client_msg outgoing = { .data = letters };
static u32 id, open_channel, flags, timeout_ms;
static bool no_ops, no_receive, no_link_event;
/* The receive callback sends each message back, and waits for room if it must. */
static bool reflect;
/* It takes each for a request, and answers with its bytes and this status. */
static u16 answer;
/* The room for the reply to a call. */
static u32 capacity;

static void print_info(const char *occasion, const struct i2o_info *info)
{
	pr_info("%s id=%u state=%u epoch=%u max=%u\n", occasion, info->id, info->state,
		info->epoch, info->max_message);
}

/* The counts are those of the reliable class. */
static void print_channel(struct i2o_client *client)
{
	const int class = I2O_CLASS_RELIABLE - 1;
	struct i2o_channel state;

	CALL(channel)(client, &state);
	pr_info("channel %u flags=%u sent=%llu pending=%u lost=%llu+%u\n", state.channel,
		state.flags, state.sent[class], state.pending[class], state.lost_first[class],
		state.lost[class]);
}

static void puppet_receive(struct i2o_client *client, void *context,
			   const struct i2o_client_msg *msg)
{
	might_sleep();
	WARN_ON(context != &puppet);
	if (msg->channel)
		pr_info("receive channel=%u len=%u letters=%d\n", msg->channel, msg->len,
			msg->len <= sizeof(letters) && !memcmp(msg->data, letters, msg->len));
	else
		pr_info("receive class=%u type=%u version=%u epoch=%u \"%*pE\"\n", msg->msg_class,
			msg->type, msg->version, msg->epoch, (int)msg->len, msg->data);
	if (reflect)
		pr_info("reflect %d\n", CALL(send)(client, msg, 0, 0));
	if (answer) {
		struct i2o_client_msg stale = *msg;

		stale.epoch--;
		pr_info("stale reply %d\n", CALL(reply)(client, &stale, answer, 0));
		pr_info("reply %d\n", CALL(reply)(client, msg, answer, 0));
	}
}

static void puppet_link_event(struct i2o_client *client, void *context,
			      const struct i2o_info *info)
{
	might_sleep();
	WARN_ON(context != &puppet);
	print_info("link", info);
	if (info->channels > 1)
		print_channel(client);
}

static void puppet_room(struct i2o_client *client, void *context, u8 msg_class)
{
	might_sleep();
	WARN_ON(context != &puppet);
	pr_info("room class=%u\n", msg_class);
}

static DECLARE_COMPLETION(tried);

static void try_send_in_softirq(struct timer_list *timer)
{
	pr_info("try_send %d\n", CALL(try_send)(puppet, &outgoing));
	complete(&tried);
}

static DEFINE_TIMER(softirq, try_send_in_softirq);

static void puppet_open(void)
{
	/* On the stack, so that KASAN objects unless the driver copies it. */
	struct i2o_client_ops ops = {
		.receive = no_receive ? NULL : puppet_receive,
		.link_event = no_link_event ? NULL : puppet_link_event,
	};
	const struct i2o_client_ops *given = no_ops ? NULL : &ops;
	struct i2o_client *client;

	if (open_channel)
		client = CALL(open_channel)(id, open_channel, given, &puppet, flags);
	else
		client = CALL(open)(id, given, &puppet, flags);
	puppet = IS_ERR(client) ? NULL : client;
	pr_info("open %d\n", PTR_ERR_OR_ZERO(client));
}

static void puppet_close(void)
{
	CALL(close)(puppet);
	puppet = NULL;
	pr_info("closed\n");
}

static void puppet_find(const char *name)
{
	struct i2o_service service;
	int err = CHECKED(i2o_service_find)(id, name, &service);

	if (err)
		pr_info("find %d\n", err);
	else
		pr_info("find %s channel=%u version=%u kind=%u provider=%u flags=%u\n", service.name,
			service.channel, service.version, service.kind, service.provider,
			service.flags);
}

static void puppet_ask(void)
{
	struct i2o_call call = { .capacity = capacity, .timeout_ms = timeout_ms };
	/* No longer than it is said to be, so that KASAN objects to a byte too many. */
	char *reply = kvzalloc(capacity, GFP_KERNEL);
	int err = reply ? CALL(call)(puppet, &outgoing, reply, &call) : -ENOMEM;

	if (err)
		pr_info("ask %d\n", err);
	else
		pr_info("ask outcome=%u status=%u len=%u letters=%d\n", call.outcome, call.status,
			call.len, !memcmp(reply, letters, min3(call.len, capacity, outgoing.len)));
	kvfree(reply);
}

static void print_boot(void)
{
	struct i2o_boot boot;

	CALL(boot)(puppet, &boot);
	pr_info("boot epoch=%u boot_epoch=%u has_id=%d last_reason=%u\n", boot.epoch,
		boot.boot_epoch, !!boot.boot_id, boot.last_reason);
}

/* The board whose interrupt line is shared. */
static struct pci_dev *board;

static irqreturn_t not_ours(int irq, void *cookie)
{
	return IRQ_NONE;
}

/* Becomes a user of the line that keeps it masked while its thread runs. */
static int share_line(void)
{
	struct pci_dev *device = pci_get_device(PCI_VENDOR_ID_MARVELL, 0x4620, NULL);
	int err = device ? pci_enable_device(device) : -ENODEV;

	if (err)
		goto put;
	err = request_threaded_irq(device->irq, not_ours, not_ours, IRQF_SHARED | IRQF_ONESHOT,
				   KBUILD_MODNAME, &board);
	if (err)
		goto disable;
	board = device;
	return 0;

disable:
	pci_disable_device(device);
put:
	pci_dev_put(device);
	return err;
}

static void unshare_line(void)
{
	free_irq(board->irq, &board);
	pci_disable_device(board);
	pci_dev_put(board);
	board = NULL;
}

/* This waits for every request of generic netlink, and all later ones wait for it. */
static int register_family(void)
{
	static struct genl_family family = { .name = KBUILD_MODNAME, .module = THIS_MODULE };

	return genl_register_family(&family) ?: genl_unregister_family(&family);
}

static ssize_t call_write(struct file *file, const char __user *text, size_t len, loff_t *at)
{
	struct i2o_info info;
	char name[16] = "";

	if (len >= sizeof(name) || copy_from_user(name, text, len))
		return -EINVAL;

	if (!puppet && sysfs_streq(name, "open")) {
		puppet_open();
	} else if (puppet && sysfs_streq(name, "send") && outgoing.len <= sizeof(letters)) {
		pr_info("send %d\n", CALL(send)(puppet, &outgoing, flags, timeout_ms));
	} else if (puppet && sysfs_streq(name, "try_send") && outgoing.len <= sizeof(letters)) {
		mod_timer(&softirq, jiffies);
		wait_for_completion(&tried);
		timer_delete_sync(&softirq);
	} else if (puppet && sysfs_streq(name, "on_room")) {
		pr_info("on_room %d\n", CALL(on_room)(puppet, puppet_room));
	} else if (puppet && sysfs_streq(name, "sync")) {
		pr_info("sync %d\n", CALL(sync)(puppet, timeout_ms));
	} else if (puppet && sysfs_streq(name, "channel")) {
		print_channel(puppet);
	} else if (puppet && sysfs_streq(name, "info")) {
		CALL(info)(puppet, &info);
		print_info("info", &info);
	} else if (str_has_prefix(name, "find ")) {
		puppet_find(strim(name + strlen("find ")));
	} else if (puppet && sysfs_streq(name, "ask") && outgoing.len <= sizeof(letters)) {
		puppet_ask();
	} else if (puppet && sysfs_streq(name, "boot")) {
		print_boot();
	} else if (puppet && sysfs_streq(name, "close")) {
		puppet_close();
	} else if (!board && sysfs_streq(name, "share")) {
		pr_info("share %d\n", share_line());
	} else if (sysfs_streq(name, "family")) {
		pr_info("family %d\n", register_family());
	} else {
		return -EINVAL;
	}
	return len;
}

static const struct file_operations call_fops = {
	.owner = THIS_MODULE,
	.write = call_write,
};

static int __init puppet_init(void)
{
	for (size_t i = 0; i < sizeof(letters); i++)
		letters[i] = 'a' + i % 26;

	directory = debugfs_create_dir(KBUILD_MODNAME, NULL);
	debugfs_create_file("call", 0200, directory, NULL, &call_fops);
	debugfs_create_u32("id", 0600, directory, &id);
	debugfs_create_u32("open_channel", 0600, directory, &open_channel);
	debugfs_create_u32("flags", 0600, directory, &flags);
	debugfs_create_u32("timeout_ms", 0600, directory, &timeout_ms);
	debugfs_create_bool("no_ops", 0600, directory, &no_ops);
	debugfs_create_bool("no_receive", 0600, directory, &no_receive);
	debugfs_create_bool("no_link_event", 0600, directory, &no_link_event);
	debugfs_create_bool("reflect", 0600, directory, &reflect);
	debugfs_create_u16("answer", 0600, directory, &answer);
	debugfs_create_u32("capacity", 0600, directory, &capacity);
	debugfs_create_u32("len", 0600, directory, &outgoing.len);
	debugfs_create_u16("msg_flags", 0600, directory, &outgoing.flags);
	debugfs_create_u16("channel", 0600, directory, &outgoing.channel);
	debugfs_create_u8("class", 0600, directory, &outgoing.msg_class);
	debugfs_create_u8("type", 0600, directory, &outgoing.type);
	debugfs_create_u8("version", 0600, directory, &outgoing.version);
	return 0;
}
module_init(puppet_init);

static void __exit puppet_exit(void)
{
	debugfs_remove(directory);
	if (puppet)
		puppet_close();
	if (board)
		unshare_line();
}
module_exit(puppet_exit);

MODULE_DESCRIPTION("Lets a test call the functions of i2o_agent");
MODULE_LICENSE("GPL");
