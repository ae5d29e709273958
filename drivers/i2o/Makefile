# SPDX-License-Identifier: GPL-2.0

# Our headers, which are not in the kernel's tree unless we are too; and trace.h.
ccflags-y += -I$(src)/../../include -I$(src)/../../include/uapi -I$(src)

obj-$(CONFIG_I2O_AGENT) += i2o_agent.o
i2o_agent-y := i2o_agent_main.o glue.o

# Outside the kernel's tree, the option reaches make but not rustc.
rustflags-$(CONFIG_I2O_AGENT_KUNIT_TEST) += --cfg=CONFIG_I2O_AGENT_KUNIT_TEST
