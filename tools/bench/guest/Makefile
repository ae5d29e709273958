# SPDX-License-Identifier: GPL-2.0
#
#   make KSRC=... CC=... OUTPUT=...

TOP := ../../..
LIB := $(TOP)/tools/testing/selftests/i2o/lib
INCLUDES := $(LIB) $(TOP)/include/uapi $(KSRC)/tools/testing/selftests

CFLAGS := -O2 -Wall -Werror -pthread -D_GNU_SOURCE -MMD -MP $(addprefix -I,$(INCLUDES))
BORROWED := allocations board call crowd dev duplex interface kernel klog module netlink node \
	rig table task util
OBJECTS := $(patsubst %,$(OUTPUT)/%.o,$(basename $(wildcard *.c)) $(BORROWED))

vpath %.c $(LIB)

$(OUTPUT)/i2o-bench: $(OBJECTS)
	$(CC) -pthread -static -s $^ -o $@

$(OUTPUT)/%.o: %.c Makefile
	$(CC) $(CFLAGS) -c $< -o $@

-include $(OBJECTS:.o=.d)
