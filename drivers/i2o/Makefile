# SPDX-License-Identifier: GPL-2.0

# A kernel that does not have us in its tree has no such option, and has not checked for Rust.
ifdef KBUILD_EXTMOD
CONFIG_I2O_AGENT ?= m
# `make clean` reads no configuration, so there both of these are empty.
ifeq ($(CONFIG_MODULES)-$(CONFIG_RUST),y-)
$(error i2o_agent needs a kernel that was built with CONFIG_RUST=y)
endif
endif

# Our headers, which are not in the kernel's tree unless we are too; and trace.h.
ccflags-y += -I$(src)/../../include -I$(src)/../../include/uapi -I$(src)

obj-$(CONFIG_I2O_AGENT) += i2o_agent.o
i2o_agent-y := i2o_agent_main.o glue.o glue_dma.o

# Outside the kernel's tree, the option reaches make but not rustc.
rustflags-$(CONFIG_I2O_AGENT_KUNIT_TEST) += --cfg=CONFIG_I2O_AGENT_KUNIT_TEST

# After the agent, which a built-in network device needs to have started.
obj-y += dma/ net/
