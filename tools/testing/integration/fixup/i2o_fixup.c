// SPDX-License-Identifier: GPL-2.0
/*
 * Plays the board's platform code for each function that a rescan finds.
 *
 * Linux takes no fixups from modules. A notifier runs in the same call as a
 * header fixup: after the BARs have been sized, and before they are assigned.
 */

#include <linux/module.h>
#include <linux/pci.h>

#undef DECLARE_PCI_FIXUP_HEADER
#define DECLARE_PCI_FIXUP_HEADER(vendor_id, device_id, hook)			\
	static void apply(struct pci_dev *dev)					\
	{									\
		if (dev->vendor == (vendor_id) && dev->device == (device_id))	\
			hook(dev);						\
	}

#include "fixup.h"

static bool fixup;
module_param(fixup, bool, 0);
MODULE_PARM_DESC(fixup, "Apply the fixup of bring-up.rst");

static bool assign_bar0;
module_param(assign_bar0, bool, 0);
MODULE_PARM_DESC(assign_bar0, "Assign BAR0 alone, as boot firmware may");

static int on_bus_event(struct notifier_block *block, unsigned long event, void *device)
{
	struct pci_dev *dev = to_pci_dev((struct device *)device);

	if (event != BUS_NOTIFY_ADD_DEVICE)
		return NOTIFY_DONE;
	if (fixup)
		apply(dev);
	if (assign_bar0)
		WARN_ON(pci_assign_resource(dev, 0));
	return NOTIFY_DONE;
}

static struct notifier_block notifier = { .notifier_call = on_bus_event };

static int __init fixup_init(void)
{
	return bus_register_notifier(&pci_bus_type, &notifier);
}
module_init(fixup_init);

static void __exit fixup_exit(void)
{
	bus_unregister_notifier(&pci_bus_type, &notifier);
}
module_exit(fixup_exit);

MODULE_DESCRIPTION("Tests the PCI fixup of the i2o_agent manual");
MODULE_LICENSE("GPL");
