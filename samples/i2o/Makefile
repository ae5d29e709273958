# SPDX-License-Identifier: GPL-2.0
#
#   make                  the C programs, in build/ or in OUTPUT
#   make module KDIR=...  the kernel client, once i2o_agent is built in MO

top := $(abspath ../..)
OUTPUT ?= build
MO ?= $(top)/build
KDIR ?= /lib/modules/$(shell uname -r)/build
CFLAGS ?= -O2 -Wall -Wextra

programs: $(patsubst %.c,$(OUTPUT)/%,$(wildcard *.c))

$(OUTPUT)/%: %.c $(wildcard $(top)/include/uapi/linux/i2o_agent*.h)
	@mkdir -p $(@D)
	$(LINK.c) -idirafter $(top)/include/uapi $< -o $@

module:
	$(MAKE) -C $(KDIR) M=$(CURDIR)/module MO=$(abspath $(OUTPUT))/module \
		KBUILD_EXTRA_SYMBOLS=$(abspath $(MO))/Module.symvers modules

.PHONY: programs module
