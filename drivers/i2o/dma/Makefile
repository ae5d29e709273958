# SPDX-License-Identifier: GPL-2.0

# A kernel that does not have us in its tree has no such option, and may lack dmaengine.
ifdef KBUILD_EXTMOD
CONFIG_I2O_GT_DMA ?= $(if $(CONFIG_DMA_ENGINE),m)
endif

obj-$(CONFIG_I2O_GT_DMA) += i2o_gt_dma.o
