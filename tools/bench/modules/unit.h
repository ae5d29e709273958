/* SPDX-License-Identifier: GPL-2.0 */
/* The messaging unit, as the board model has it by default. */
#ifndef I2O_BENCH_UNIT_H
#define I2O_BENCH_UNIT_H

#include <linux/io.h>
#include <linux/pci.h>
#include <linux/swab.h>

#include "ioctls.h"

#define UNIT_VENDOR		PCI_VENDOR_ID_MARVELL
#define UNIT_DEVICE		0x4620

#define INBOUND_MESSAGE0	0x10
#define OUTBOUND_CAUSE		0x30
#define OUTBOUND_MASK		0x34
#define INBOUND_PORT		0x40
#define OUTBOUND_PORT		0x44
#define QUEUE_CONTROL		0x50

#define CAUSE_MESSAGE0		BIT(0)
#define CAUSE_DOORBELL		BIT(2)
#define CAUSE_POST		BIT(3)
#define CAUSE_ALL		GENMASK(3, 0)
#define QUEUE_ENABLE		BIT(0)

#define NO_ENTRY		0xffffffff
#define ADDRESS_MASK		0x1fffffff
#define AREA_START		0x4000000
#define AREA_END		0x6000000
#define MESSAGE_VERSION		1

union message {
	struct {
		__be16 len;
		u8 version;
		u8 type;
		u8 data[BENCH_MAX_DATA];
	};
	__le32 words[1 + BENCH_MAX_DATA / 4];
};

#define HEADER_LEN offsetof(union message, data)

static inline void message_seal(union message *message, size_t data_len, enum bench_type type)
{
	message->len = cpu_to_be16(HEADER_LEN + data_len);
	message->version = MESSAGE_VERSION;
	message->type = type;
}

static inline size_t message_data_len(const union message *message)
{
	return be16_to_cpu(message->len) - HEADER_LEN;
}

/* Maps BAR0 for as long as the driver is bound, if the unit is on. */
static inline void __iomem *unit_map(struct pci_dev *pdev)
{
	void __iomem *bar;
	int err;

	/* The machine's own host bridge may be the same chip. */
	if (pci_is_root_bus(pdev->bus) && !PCI_SLOT(pdev->devfn))
		return IOMEM_ERR_PTR(-ENODEV);
	err = pcim_enable_device(pdev);
	if (err)
		return IOMEM_ERR_PTR(err);
	if (pci_resource_len(pdev, 0) < AREA_END)
		return IOMEM_ERR_PTR(-ENODEV);
	bar = pcim_iomap_region(pdev, 0, KBUILD_MODNAME);
	if (!IS_ERR(bar) && !(readl(bar + QUEUE_CONTROL) & QUEUE_ENABLE))
		return IOMEM_ERR_PTR(-ENODEV);
	return bar;
}

/* Checks and translates a queue entry. Returns NULL for a bad one. */
static inline void __iomem *unit_frame(void __iomem *bar, u32 entry)
{
	u32 offset = swab32(entry) & ADDRESS_MASK;

	if (offset < AREA_START || offset > AREA_END - sizeof(union message) || offset % 4)
		return NULL;
	return bar + offset;
}

static inline void frame_write(void __iomem *frame, const union message *message)
{
	unsigned int words = DIV_ROUND_UP(be16_to_cpu(message->len), 4);

	for (unsigned int i = 0; i < words; i++)
		writel_relaxed(le32_to_cpu(message->words[i]), frame + 4 * i);
}

/* Returns false if the header has an impossible length. */
static inline bool frame_read(const void __iomem *frame, union message *message)
{
	unsigned int len;

	message->words[0] = cpu_to_le32(readl_relaxed(frame));
	len = be16_to_cpu(message->len);
	if (len < HEADER_LEN || len > sizeof(*message))
		return false;
	for (unsigned int i = 1; i < DIV_ROUND_UP(len, 4); i++)
		message->words[i] = cpu_to_le32(readl_relaxed(frame + 4 * i));
	return true;
}

#endif
