// SPDX-License-Identifier: GPL-2.0
/* Registers the DMA engine as the manual's platform code does. In a module, it runs at the load. */
#include <linux/dma-mapping.h>
#include <linux/module.h>
#include <linux/platform_device.h>
#include <linux/sizes.h>

#include "device.h"

MODULE_DESCRIPTION("Tests the platform device of the i2o_agent manual");
MODULE_LICENSE("GPL");
