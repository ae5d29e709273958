// SPDX-License-Identifier: GPL-2.0
/* The C side of sys/bus.rs and sys/dma.rs. */

#include <linux/dma-mapping.h>
#include <linux/dmaengine.h>
#include <linux/gfp.h>
#include <linux/io.h>
#include <linux/irqflags.h>
#include <linux/minmax.h>
#include <linux/unaligned.h>

#include "glue.h"

#if defined(CONFIG_MIPS) && !defined(CONFIG_64BIT)

/* About 10 us on the bus. */
#define QUADS_WITHOUT_INTERRUPTS 16

bool i2o_has_quad_loads(void)
{
	return cpu_has_64bits;
}

/* Interrupts are off, since a 32-bit kernel saves only half of each register. */
void i2o_read_quads(void *to, const u64 __iomem *from, size_t count)
{
	while (count) {
		size_t part = min_t(size_t, count, QUADS_WITHOUT_INTERRUPTS);
		unsigned long flags;

		count -= part;
		local_irq_save(flags);
		for (; part; part--, from++, to += sizeof(u64)) {
			u32 high, low;

			asm volatile(".set push\n"
				     ".set arch=r4000\n"
				     "ld %1, %2\n"
				     "dsra32 %0, %1, 0\n"
				     "sll %1, %1, 0\n"
				     ".set pop"
				     : "=r" (high), "=r" (low) : "m" (*(const u64 __force *)from));
			put_unaligned((u64)high << 32 | low, (u64 *)to);
		}
		local_irq_restore(flags);
	}
}

#else

bool i2o_has_quad_loads(void)
{
	return IS_ENABLED(CONFIG_64BIT);
}

void i2o_read_quads(void *to, const u64 __iomem *from, size_t count)
{
#ifdef CONFIG_64BIT
	for (; count; count--, from++, to += sizeof(u64))
		put_unaligned(__raw_readq(from), (u64 *)to);
#endif
}

#endif

bool i2o_io_reverses_words(void)
{
#ifdef CONFIG_MIPS
	/* Some boards' bridges swap, so that readl() need not. */
	return (u32 __force)cpu_to_le32(ioswabl(NULL, 1)) != 1;
#else
	return false;
#endif
}

/* Whole pages, so that no line of a cache is shared with anything else. */
u8 *i2o_dma_alloc(struct device *dev, size_t len, dma_addr_t *address)
{
	struct page *page = dma_alloc_pages(dev, len, address, DMA_FROM_DEVICE,
					    GFP_KERNEL | __GFP_NOWARN);

	if (!page)
		return NULL;
	dma_sync_single_for_device(dev, *address, len, DMA_FROM_DEVICE);
	return page_address(page);
}

void i2o_dma_free(struct device *dev, size_t len, u8 *start, dma_addr_t address)
{
	dma_free_pages(dev, len, virt_to_page(start), address, DMA_FROM_DEVICE);
}

void i2o_dma_sync(struct device *dev, dma_addr_t address, size_t len, bool for_cpu)
{
	if (for_cpu)
		dma_sync_single_for_cpu(dev, address, len, DMA_FROM_DEVICE);
	else
		dma_sync_single_for_device(dev, address, len, DMA_FROM_DEVICE);
}

struct dma_chan *i2o_engine_request(void)
{
	struct dma_chan *chan;
	dma_cap_mask_t mask;

	dma_cap_zero(mask);
	dma_cap_set(DMA_MEMCPY, mask);
	chan = dma_request_chan_by_mask(&mask);
	return IS_ERR(chan) ? NULL : chan;
}

struct device *i2o_engine_device(struct dma_chan *chan)
{
	return dmaengine_get_dma_device(chan);
}

int i2o_engine_map(struct dma_chan *chan, phys_addr_t start, size_t len, dma_addr_t *source)
{
	*source = dma_map_resource(i2o_engine_device(chan), start, len, DMA_TO_DEVICE, 0);
	return dma_mapping_error(i2o_engine_device(chan), *source);
}

void i2o_engine_release(struct dma_chan *chan, dma_addr_t source, size_t len)
{
	dmaengine_terminate_sync(chan);
	if (len)
		dma_unmap_resource(i2o_engine_device(chan), source, len, DMA_TO_DEVICE, 0);
	dma_release_channel(chan);
}

dma_cookie_t i2o_engine_start(struct dma_chan *chan, dma_addr_t to, dma_addr_t from, size_t len)
{
	struct dma_async_tx_descriptor *transfer;
	dma_cookie_t cookie;

	if (!is_dma_copy_aligned(chan->device, from, to, len))
		return -EINVAL;
	transfer = dmaengine_prep_dma_memcpy(chan, to, from, len, DMA_CTRL_ACK);
	if (!transfer)
		return -EIO;
	cookie = dmaengine_submit(transfer);
	if (!dma_submit_error(cookie))
		dma_async_issue_pending(chan);
	return cookie;
}

/* Returns 1 once it has ended well, and 0 while it has not ended. */
int i2o_engine_poll(struct dma_chan *chan, dma_cookie_t cookie)
{
	enum dma_status status = dma_async_is_tx_complete(chan, cookie, NULL, NULL);

	return status == DMA_ERROR ? -EIO : status == DMA_COMPLETE;
}

void i2o_engine_abort(struct dma_chan *chan)
{
	dmaengine_terminate_async(chan);
}
