// SPDX-License-Identifier: GPL-2.0
/*
 * The classic algorithm of Documentation/i2o/hardware.rst, step by step, behind
 * /dev/classic. It is the benchmark's baseline, for one board that stays up.
 */
#include <linux/cleanup.h>
#include <linux/interrupt.h>
#include <linux/kthread.h>
#include <linux/miscdevice.h>
#include <linux/module.h>
#include <linux/uaccess.h>

#include "unit.h"

/* As many as i2o_agent holds by default. */
#define QUEUE_LEN 512

/*
 * The algorithm counts on a level-triggered line. An edge is lost if one cause
 * comes while the handler deals with the other, which takes traffic both ways.
 */
static bool two_way;
module_param(two_way, bool, 0);
MODULE_PARM_DESC(two_way, "With MSI, read the cause again before leaving the handler");

static void __iomem *bar;
static DEFINE_SPINLOCK(mask_lock);

/* The mutex also guards the buffer. */
static DEFINE_MUTEX(send_mutex);
static union message outgoing;
static DECLARE_COMPLETION(frame_freed);

static struct task_struct *receiver;
static bool posted;

/* The receive task moves the head, and readers the tail. */
static union message queue[QUEUE_LEN];
static unsigned int head, tail;
static DEFINE_MUTEX(read_mutex);
static DECLARE_WAIT_QUEUE_HEAD(receiver_wait);
static DECLARE_WAIT_QUEUE_HEAD(reader_wait);

static unsigned int queued(void)
{
	/* Each pairs with the release by which the other side hands over a slot. */
	return smp_load_acquire(&head) - smp_load_acquire(&tail);
}

static void unmask(u32 causes)
{
	guard(spinlock_irq)(&mask_lock);
	writel(readl(bar + OUTBOUND_MASK) & ~causes, bar + OUTBOUND_MASK);
}

static irqreturn_t classic_interrupt(int irq, void *data)
{
	struct pci_dev *pdev = data;
	u32 cause, mask;

	guard(spinlock)(&mask_lock);
	cause = readl(bar + OUTBOUND_CAUSE);
	mask = readl(bar + OUTBOUND_MASK);
	cause &= ~mask & (CAUSE_MESSAGE0 | CAUSE_POST);
	if (!cause)
		return IRQ_NONE;

	do {
		if (cause & CAUSE_MESSAGE0) {
			writel(CAUSE_MESSAGE0, bar + OUTBOUND_CAUSE);
			complete(&frame_freed);
		}
		if (cause & CAUSE_POST) {
			mask |= CAUSE_POST;
			writel(mask, bar + OUTBOUND_MASK);
			WRITE_ONCE(posted, true);
			wake_up(&receiver_wait);
		}
		cause = two_way && pdev->msi_enabled ? readl(bar + OUTBOUND_CAUSE) & ~mask : 0;
	} while (cause & (CAUSE_MESSAGE0 | CAUSE_POST));
	return IRQ_HANDLED;
}

static int send_outgoing(void)
{
	void __iomem *frame;
	u32 entry;

	unmask(CAUSE_MESSAGE0);
	reinit_completion(&frame_freed);
	while ((entry = readl(bar + INBOUND_PORT)) == NO_ENTRY) {
		if (outgoing.type == BENCH_NORMAL)
			return -ENOBUFS;
		if (wait_for_completion_interruptible(&frame_freed))
			return -ERESTARTSYS;
	}
	frame = unit_frame(bar, entry);
	if (!frame)
		return -EIO;
	frame_write(frame, &outgoing);
	writel(entry, bar + INBOUND_PORT);
	return 0;
}

static ssize_t classic_write(struct file *file, const char __user *data, size_t len, loff_t *pos)
{
	enum bench_type type = (unsigned long)file->private_data;
	int err;

	if (len > BENCH_MAX_DATA)
		return -EMSGSIZE;
	if (type == BENCH_NORMAL)
		err = mutex_trylock(&send_mutex) ? 0 : -ENOBUFS;
	else
		err = mutex_lock_interruptible(&send_mutex);
	if (err)
		return err;
	message_seal(&outgoing, len, type);
	err = copy_from_user(outgoing.data, data, len) ? -EFAULT : send_outgoing();
	mutex_unlock(&send_mutex);
	return err ?: (ssize_t)len;
}

static void receive_one(void)
{
	u32 entry = readl(bar + OUTBOUND_PORT);
	void __iomem *frame = entry == NO_ENTRY ? NULL : unit_frame(bar, entry);

	if (!frame)
		return;
	if (frame_read(frame, &queue[head % QUEUE_LEN])) {
		/* See queued(). */
		smp_store_release(&head, head + 1);
		wake_up(&reader_wait);
	}
	writel(entry, bar + OUTBOUND_PORT);
	writel(1, bar + INBOUND_MESSAGE0);
}

static int receive_task(void *unused)
{
	for (;;) {
		wait_event_idle(receiver_wait, (READ_ONCE(posted) && queued() < QUEUE_LEN) ||
					       kthread_should_stop());
		if (kthread_should_stop())
			return 0;
		WRITE_ONCE(posted, false);
		receive_one();
		unmask(CAUSE_POST);
	}
}

static ssize_t classic_read(struct file *file, char __user *data, size_t room, loff_t *pos)
{
	const union message *message;
	size_t len;

	guard(mutex)(&read_mutex);
	if (wait_event_interruptible(reader_wait, queued()))
		return -ERESTARTSYS;
	message = &queue[tail % QUEUE_LEN];
	len = message_data_len(message);
	if (len > room)
		return -EMSGSIZE;
	if (copy_to_user(data, message->data, len))
		return -EFAULT;
	/* See queued(). */
	smp_store_release(&tail, tail + 1);
	if (READ_ONCE(posted))
		wake_up(&receiver_wait);
	return len;
}

static long classic_ioctl(struct file *file, unsigned int command, unsigned long type)
{
	if (command != CLASSIC_SET_TYPE)
		return -ENOTTY;
	if (type > BENCH_NORMAL)
		return -EINVAL;
	file->private_data = (void *)type;
	return 0;
}

static int classic_open(struct inode *inode, struct file *file)
{
	file->private_data = (void *)BENCH_RELIABLE;
	return stream_open(inode, file);
}

static const struct file_operations classic_fops = {
	.owner = THIS_MODULE,
	.open = classic_open,
	.read = classic_read,
	.write = classic_write,
	.unlocked_ioctl = classic_ioctl,
};

static struct miscdevice classic_device = {
	.minor = MISC_DYNAMIC_MINOR,
	.name = KBUILD_MODNAME,
	.fops = &classic_fops,
};

static int classic_probe(struct pci_dev *pdev, const struct pci_device_id *id)
{
	void __iomem *mapped = bar ? IOMEM_ERR_PTR(-EBUSY) : unit_map(pdev);
	int err;

	if (IS_ERR(mapped))
		return PTR_ERR(mapped);
	bar = mapped;
	pci_set_master(pdev);
	err = pci_alloc_irq_vectors(pdev, 1, 1, PCI_IRQ_ALL_TYPES);
	if (err < 0)
		return err;
	err = devm_request_irq(&pdev->dev, pci_irq_vector(pdev, 0), classic_interrupt, IRQF_SHARED,
			       KBUILD_MODNAME, pdev);
	if (err)
		return err;
	receiver = kthread_run(receive_task, NULL, KBUILD_MODNAME);
	if (IS_ERR(receiver))
		return PTR_ERR(receiver);
	err = misc_register(&classic_device);
	if (err) {
		kthread_stop(receiver);
		return err;
	}
	unmask(CAUSE_POST | CAUSE_DOORBELL);
	return 0;
}

static void classic_remove(struct pci_dev *pdev)
{
	misc_deregister(&classic_device);
	kthread_stop(receiver);
	guard(spinlock_irq)(&mask_lock);
	writel(CAUSE_ALL, bar + OUTBOUND_MASK);
}

static const struct pci_device_id classic_ids[] = {
	{ PCI_DEVICE(UNIT_VENDOR, UNIT_DEVICE) },
	{ }
};

static struct pci_driver classic_driver = {
	.name = KBUILD_MODNAME,
	.id_table = classic_ids,
	.probe = classic_probe,
	.remove = classic_remove,
	.driver.suppress_bind_attrs = true,
};
module_pci_driver(classic_driver);

MODULE_DESCRIPTION("The classic I2O agent, as a baseline for benchmarks");
MODULE_LICENSE("GPL");
