# SPDX-License-Identifier: GPL-2.0 OR MIT
#
#   make         capitals.so and routes.so, for i2o-board --firmware-so, in
#                ../build/ or in OUTPUT
#   make board   capitals.o, for the BP: that firmware with main(), the
#                callbacks and the library, to be linked with your start-up code

top := $(abspath ../../..)
OUTPUT ?= ../build
CFLAGS ?= -O2 -Wall
CROSS_COMPILE ?= mips-linux-gnu-
BOARD_CFLAGS ?= -O2 -Wall -march=rm7000 -mabi=32
# Where the top Makefile's bp-library target puts it.
LIBRARY ?= $(top)/build/bp/libi2o_bp.a

include_dir := $(top)/tools/i2o/bp/c/include
headers := $(wildcard *.h $(include_dir)/*.h)

model: $(OUTPUT)/capitals.so $(OUTPUT)/routes.so
board: $(OUTPUT)/capitals.o

# The model supplies the library's functions.
$(OUTPUT)/%.so: %.c $(headers)
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) -I$(include_dir) -shared -fPIC $< -o $@

$(OUTPUT)/capitals.o: capitals.c gt64120.c main.c $(LIBRARY) $(headers)
	@mkdir -p $(@D)
	$(CROSS_COMPILE)gcc $(BOARD_CFLAGS) -I$(include_dir) -ffreestanding -mno-abicalls -fno-pic \
		-G0 -nostdlib -r $(filter-out %.h,$^) -o $@

.PHONY: model board
