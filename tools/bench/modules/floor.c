// SPDX-License-Identifier: GPL-2.0
/*
 * The least that a message can cost: a loop in the kernel that pops, copies and
 * posts or frees. It takes no interrupt, and spins on a queue that is empty.
 * /dev/floor is for one receiver, and for senders that all send the same message.
 */
#include <linux/miscdevice.h>
#include <linux/module.h>
#include <linux/sched/signal.h>
#include <linux/uaccess.h>

#include "unit.h"

/* A starved BP has posted all its frames, so it gets a notice while half are left to pop. */
#define FREES_PER_NOTICE (BENCH_FRAMES / 2)

static void __iomem *bar;
static union message outgoing, incoming;
static unsigned int frees;

static void __iomem *pop(unsigned int port, u32 *entry)
{
	while ((*entry = readl(bar + port)) == NO_ENTRY) {
		if (signal_pending(current))
			return IOMEM_ERR_PTR(-EINTR);
		cond_resched();
	}
	return unit_frame(bar, *entry) ?: IOMEM_ERR_PTR(-EIO);
}

static int floor_send(const struct floor_run *run)
{
	if (copy_from_user(outgoing.data, u64_to_user_ptr(run->data), run->len))
		return -EFAULT;
	message_seal(&outgoing, run->len, BENCH_RELIABLE);
	for (u32 i = 0; i < run->count; i++) {
		u32 entry;
		void __iomem *frame = pop(INBOUND_PORT, &entry);

		if (IS_ERR(frame))
			return PTR_ERR(frame);
		frame_write(frame, &outgoing);
		writel(entry, bar + INBOUND_PORT);
	}
	return 0;
}

static int floor_receive(const struct floor_run *run)
{
	for (u32 i = 0; i < run->count; i++) {
		u32 entry;
		void __iomem *frame = pop(OUTBOUND_PORT, &entry);
		bool good;

		if (IS_ERR(frame))
			return PTR_ERR(frame);
		good = frame_read(frame, &incoming);
		writel(entry, bar + OUTBOUND_PORT);
		if (++frees % FREES_PER_NOTICE == 0)
			writel(1, bar + INBOUND_MESSAGE0);
		if (!good || message_data_len(&incoming) != run->len)
			return -EBADMSG;
	}
	return copy_to_user(u64_to_user_ptr(run->data), incoming.data, run->len) ? -EFAULT : 0;
}

static long floor_ioctl(struct file *file, unsigned int command, unsigned long argument)
{
	struct floor_run run;

	if (command != FLOOR_SEND && command != FLOOR_RECEIVE)
		return -ENOTTY;
	if (copy_from_user(&run, (void __user *)argument, sizeof(run)))
		return -EFAULT;
	if (run.len > BENCH_MAX_DATA)
		return -EMSGSIZE;
	return command == FLOOR_SEND ? floor_send(&run) : floor_receive(&run);
}

static const struct file_operations floor_fops = {
	.owner = THIS_MODULE,
	.unlocked_ioctl = floor_ioctl,
};

static struct miscdevice floor_device = {
	.minor = MISC_DYNAMIC_MINOR,
	.name = KBUILD_MODNAME,
	.fops = &floor_fops,
};

static int floor_probe(struct pci_dev *pdev, const struct pci_device_id *id)
{
	void __iomem *mapped = bar ? IOMEM_ERR_PTR(-EBUSY) : unit_map(pdev);

	if (IS_ERR(mapped))
		return PTR_ERR(mapped);
	bar = mapped;
	return misc_register(&floor_device);
}

static void floor_remove(struct pci_dev *pdev)
{
	misc_deregister(&floor_device);
}

static const struct pci_device_id floor_ids[] = {
	{ PCI_DEVICE(UNIT_VENDOR, UNIT_DEVICE) },
	{ }
};

static struct pci_driver floor_driver = {
	.name = KBUILD_MODNAME,
	.id_table = floor_ids,
	.probe = floor_probe,
	.remove = floor_remove,
	.driver.suppress_bind_attrs = true,
};
module_pci_driver(floor_driver);

MODULE_DESCRIPTION("A bare loop over the I2O queue ports, as a bound for benchmarks");
MODULE_LICENSE("GPL");
