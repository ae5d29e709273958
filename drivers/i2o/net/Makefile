# SPDX-License-Identifier: GPL-2.0

# A kernel that does not have us in its tree has no such option.
ifdef KBUILD_EXTMOD
CONFIG_I2O_NET ?= m
endif

ccflags-y += -I$(src)/../../../include -I$(src)/../../../include/uapi

obj-$(CONFIG_I2O_NET) += i2o_net.o
