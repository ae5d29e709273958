// SPDX-License-Identifier: GPL-2.0
/*
 * The DMA engine of the Galileo GT-64120, as a polled provider of DMA_MEMCPY.
 *
 * A frame takes about as long to copy as an interrupt takes to arrive, so the
 * client polls, and there are no callbacks. One transfer is under way at a time.
 * Of the chip's four channels only the first is used: they share the bits that
 * tell of an abort, so one could not know whose transfer had failed.
 */
#include <linux/dma-mapping.h>
#include <linux/dmaengine.h>
#include <linux/io.h>
#include <linux/iopoll.h>
#include <linux/module.h>
#include <linux/pci.h>
#include <linux/platform_device.h>
#include <linux/sizes.h>
#include <linux/spinlock.h>

/* Offsets in the chip's internal space. */
#define GT_DMA_SPACE		SZ_4K
#define GT_DMA_COUNT		0x800
#define GT_DMA_SOURCE		0x810
#define GT_DMA_DESTINATION	0x820
#define GT_DMA_CONTROL		0x840
#define GT_DMA_CAUSE		0xc18

#define GT_DMA_MAX_COUNT	0xffff

#define CONTROL_BURST_64	GENMASK(8, 6)
#define CONTROL_UNCHAINED	BIT(9)
#define CONTROL_BLOCK_MODE	BIT(11)
#define CONTROL_ENABLE		BIT(12)
#define CONTROL_ACTIVE		BIT(14)
#define CONTROL_ABORT		BIT(20)
#define CONTROL_COPY		(CONTROL_BURST_64 | CONTROL_UNCHAINED | CONTROL_BLOCK_MODE)

/* A master abort and a target abort. Writing 0 clears a cause, and 1 leaves it. */
#define CAUSE_ABORTS		GENMASK(19, 18)

/* An abort only has to wait for the end of a burst. */
#define ABORT_TIMEOUT_US	10000

/* The PCI function that stands in for the engine in QEMU. */
#define MODEL_VENDOR_ID		0x1234
#define MODEL_DEVICE_ID		0x6412

enum gt_dma_state {
	GT_DMA_DONE,
	GT_DMA_FAILED,
	GT_DMA_SUBMITTED,
	GT_DMA_RUNNING,
};

struct gt_dma {
	struct dma_device device;
	struct dma_chan chan;
	void __iomem *regs;

	spinlock_t lock;	/* for the registers, the cookies and all below */
	enum gt_dma_state state;	/* of the latest transfer that was submitted */
	struct dma_async_tx_descriptor tx;
	u32 source, destination, count;
};

static struct gt_dma *to_gt_dma(struct dma_chan *chan)
{
	return container_of(chan, struct gt_dma, chan);
}

static bool gt_dma_is_active(struct gt_dma *gt)
{
	return ioread32(gt->regs + GT_DMA_CONTROL) & CONTROL_ACTIVE;
}

static bool gt_dma_is_in_progress(struct gt_dma *gt)
{
	return gt->state == GT_DMA_SUBMITTED || gt->state == GT_DMA_RUNNING;
}

static void gt_dma_finish(struct gt_dma *gt, enum gt_dma_state state)
{
	gt->state = state;
	gt->chan.completed_cookie = gt->chan.cookie;
}

static dma_cookie_t gt_dma_submit(struct dma_async_tx_descriptor *tx)
{
	struct dma_chan *chan = tx->chan;
	struct gt_dma *gt = to_gt_dma(chan);

	guard(spinlock_irqsave)(&gt->lock);
	chan->cookie = chan->cookie == INT_MAX ? DMA_MIN_COOKIE : chan->cookie + 1;
	tx->cookie = chan->cookie;
	gt->state = GT_DMA_SUBMITTED;
	return tx->cookie;
}

static struct dma_async_tx_descriptor *gt_dma_prep_memcpy(struct dma_chan *chan,
							  dma_addr_t destination, dma_addr_t source,
							  size_t len, unsigned long flags)
{
	struct gt_dma *gt = to_gt_dma(chan);

	if (!len || len > GT_DMA_MAX_COUNT || (flags & DMA_PREP_INTERRUPT))
		return NULL;
	if (upper_32_bits(source + len - 1) || upper_32_bits(destination + len - 1))
		return NULL;

	guard(spinlock_irqsave)(&gt->lock);
	/* After a failure, the engine may not have obeyed the abort yet. */
	if (gt_dma_is_in_progress(gt) || (gt->state == GT_DMA_FAILED && gt_dma_is_active(gt)))
		return NULL;
	gt->source = source;
	gt->destination = destination;
	gt->count = len;
	gt->tx.flags = flags;
	return &gt->tx;
}

static void gt_dma_issue_pending(struct dma_chan *chan)
{
	struct gt_dma *gt = to_gt_dma(chan);

	guard(spinlock_irqsave)(&gt->lock);
	if (gt->state != GT_DMA_SUBMITTED)
		return;
	/* A configuration cycle that found no device leaves an abort behind. */
	iowrite32(~(u32)CAUSE_ABORTS, gt->regs + GT_DMA_CAUSE);
	iowrite32(gt->count, gt->regs + GT_DMA_COUNT);
	iowrite32(gt->source, gt->regs + GT_DMA_SOURCE);
	iowrite32(gt->destination, gt->regs + GT_DMA_DESTINATION);
	iowrite32(CONTROL_COPY | CONTROL_ENABLE, gt->regs + GT_DMA_CONTROL);
	gt->state = GT_DMA_RUNNING;
}

/* Only the latest transfer's failure is remembered. */
static enum dma_status gt_dma_tx_status(struct dma_chan *chan, dma_cookie_t cookie,
					struct dma_tx_state *tx_state)
{
	struct gt_dma *gt = to_gt_dma(chan);
	enum dma_status status;

	guard(spinlock_irqsave)(&gt->lock);
	if (gt->state == GT_DMA_RUNNING && !gt_dma_is_active(gt)) {
		bool is_aborted = ioread32(gt->regs + GT_DMA_CAUSE) & CAUSE_ABORTS;

		gt_dma_finish(gt, is_aborted ? GT_DMA_FAILED : GT_DMA_DONE);
	}

	if (cookie != chan->cookie || gt->state == GT_DMA_DONE)
		status = DMA_COMPLETE;
	else
		status = gt->state == GT_DMA_FAILED ? DMA_ERROR : DMA_IN_PROGRESS;
	if (tx_state) {
		*tx_state = (struct dma_tx_state){
			.last = chan->completed_cookie,
			.used = chan->cookie,
			.residue = status == DMA_COMPLETE ? 0 : gt->count,
		};
	}
	return status;
}

static int gt_dma_terminate_all(struct dma_chan *chan)
{
	struct gt_dma *gt = to_gt_dma(chan);

	guard(spinlock_irqsave)(&gt->lock);
	if (gt->state == GT_DMA_RUNNING)
		iowrite32(CONTROL_COPY | CONTROL_ABORT, gt->regs + GT_DMA_CONTROL);
	if (gt_dma_is_in_progress(gt))
		gt_dma_finish(gt, GT_DMA_FAILED);
	return 0;
}

static void gt_dma_synchronize(struct dma_chan *chan)
{
	struct gt_dma *gt = to_gt_dma(chan);
	bool is_active;

	if (read_poll_timeout(gt_dma_is_active, is_active, !is_active, 100, ABORT_TIMEOUT_US,
			      false, gt))
		dev_err(gt->device.dev, "the engine does not stop\n");
}

static int gt_dma_register(struct device *dev, void __iomem *regs)
{
	struct gt_dma *gt;
	int err;

	err = dma_set_mask_and_coherent(dev, DMA_BIT_MASK(32));
	if (err)
		return err;
	gt = devm_kzalloc(dev, sizeof(*gt), GFP_KERNEL);
	if (!gt)
		return -ENOMEM;
	gt->regs = regs;
	spin_lock_init(&gt->lock);
	if (gt_dma_is_active(gt))
		return dev_err_probe(dev, -EBUSY, "channel 0 is in use\n");

	gt->device.dev = dev;
	gt->device.device_prep_dma_memcpy = gt_dma_prep_memcpy;
	gt->device.device_issue_pending = gt_dma_issue_pending;
	gt->device.device_tx_status = gt_dma_tx_status;
	gt->device.device_terminate_all = gt_dma_terminate_all;
	gt->device.device_synchronize = gt_dma_synchronize;
	dma_cap_set(DMA_MEMCPY, gt->device.cap_mask);
	/* The clients of public channels expect callbacks. */
	dma_cap_set(DMA_PRIVATE, gt->device.cap_mask);

	gt->chan.device = &gt->device;
	INIT_LIST_HEAD(&gt->device.channels);
	list_add_tail(&gt->chan.device_node, &gt->device.channels);
	dma_async_tx_descriptor_init(&gt->tx, &gt->chan);
	gt->tx.tx_submit = gt_dma_submit;

	return dmaenginem_async_device_register(&gt->device);
}

static int gt_dma_platform_probe(struct platform_device *pdev)
{
	struct resource *space = platform_get_resource(pdev, IORESOURCE_MEM, 0);
	void __iomem *regs;

	if (!space || resource_size(space) < GT_DMA_SPACE)
		return dev_err_probe(&pdev->dev, -EINVAL, "needs the chip's 4 KiB of registers\n");
	/* Not requested, since the host bridge and the timers are in the same page. */
	regs = devm_ioremap(&pdev->dev, space->start, GT_DMA_SPACE);
	if (!regs)
		return -ENOMEM;
	return gt_dma_register(&pdev->dev, regs);
}

static const struct platform_device_id gt_dma_platform_ids[] = {
	{ .name = "gt64120-dma" },
	{ }
};
MODULE_DEVICE_TABLE(platform, gt_dma_platform_ids);

/* A client pins this module, but could not stop an unbind. So neither driver offers one. */
static struct platform_driver gt_dma_platform_driver = {
	.probe = gt_dma_platform_probe,
	.id_table = gt_dma_platform_ids,
	.driver = {
		.name = KBUILD_MODNAME,
		.suppress_bind_attrs = true,
	},
};

static int gt_dma_model_probe(struct pci_dev *pdev, const struct pci_device_id *id)
{
	void __iomem *regs;
	int err;

	if (pci_resource_len(pdev, 0) < GT_DMA_SPACE)
		return -ENODEV;
	err = pcim_enable_device(pdev);
	if (err)
		return err;
	regs = pcim_iomap_region(pdev, 0, KBUILD_MODNAME);
	if (IS_ERR(regs))
		return PTR_ERR(regs);
	pci_set_master(pdev);
	return gt_dma_register(&pdev->dev, regs);
}

static const struct pci_device_id gt_dma_model_ids[] = {
	{ PCI_DEVICE(MODEL_VENDOR_ID, MODEL_DEVICE_ID) },
	{ }
};
MODULE_DEVICE_TABLE(pci, gt_dma_model_ids);

static struct pci_driver gt_dma_model_driver = {
	.name = KBUILD_MODNAME,
	.probe = gt_dma_model_probe,
	.id_table = gt_dma_model_ids,
	.driver.suppress_bind_attrs = true,
};

static int __init gt_dma_init(void)
{
	int err = platform_driver_register(&gt_dma_platform_driver);

	if (err)
		return err;
	err = pci_register_driver(&gt_dma_model_driver);
	if (err)
		platform_driver_unregister(&gt_dma_platform_driver);
	return err;
}
module_init(gt_dma_init);

static void __exit gt_dma_exit(void)
{
	pci_unregister_driver(&gt_dma_model_driver);
	platform_driver_unregister(&gt_dma_platform_driver);
}
module_exit(gt_dma_exit);

MODULE_DESCRIPTION("GT-64120 DMA engine, polled");
MODULE_LICENSE("GPL");
