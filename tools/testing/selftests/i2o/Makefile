# SPDX-License-Identifier: GPL-2.0
#
# Each *_test.c is a test, each *_tool.c a program for the shell tests, and each
# *.sh but lib.sh a shell test. Those of BOTH_LINKS are built a second time, for
# an extended link. Outside a kernel tree, KSRC names one to borrow the harness
# from, and nothing is written there:
#
#   make KSRC=... ARCH=... CC=... OUTPUT=... INSTALL_PATH=... install

BOTH_LINKS := $(wildcard fault_*_test.c) alloc_test.c boot_test.c call_crowd_test.c \
	call_test.c fuzz_test.c isolation_test.c node_life_test.c nowait_test.c \
	page_fault_test.c report_test.c share_test.c turns_test.c uevent_test.c wakeup_test.c
TEST_GEN_PROGS := $(basename $(wildcard *_test.c)) $(BOTH_LINKS:%_test.c=%_extended_test)
TEST_GEN_PROGS_EXTENDED := boardctl $(basename $(wildcard *_tool.c))
TEST_PROGS := $(filter-out lib.sh,$(wildcard *.sh))
TEST_FILES := lib.sh i2octl.inc

CFLAGS += -O1 -Wall -pthread $(KHDR_INCLUDES)
LOCAL_HDRS := $(wildcard *.h lib/*.h)

ifdef KSRC
SELFTESTS := $(KSRC)/tools/testing/selftests
KHDR_INCLUDES := -I../../../../include/uapi
LOCAL_HDRS += $(wildcard ../../../../include/uapi/linux/*.h)
CFLAGS += -Werror
# Not every guest has shared libraries.
LDFLAGS += -static -s
else
SELFTESTS := ..
endif

# Debian keeps asm/ where only the 64-bit compiler looks.
M32 := -m32 -static -idirafter /usr/include/x86_64-linux-gnu
ifneq ($(filter x86 x86_64,$(or $(ARCH),$(shell uname -m))),)
HAVE_M32 := $(or $(KSRC),$(shell echo 'int main(void) { return 0; }' | \
	$(CC) $(M32) -x c -o /dev/null - 2>/dev/null && echo y))
endif
TEST_GEN_PROGS += $(if $(HAVE_M32),$(patsubst %_test.c,%32_test,$(wildcard ioctl_test.c)))

include $(SELFTESTS)/lib.mk

LIB_SOURCES := $(wildcard lib/*.c)
LIB_OBJECTS := $(LIB_SOURCES:lib/%.c=$(OUTPUT)/lib_%.o)
LIB_OBJECTS32 := $(LIB_SOURCES:lib/%.c=$(OUTPUT)/lib32_%.o)
EXTRA_CLEAN += $(LIB_OBJECTS) $(LIB_OBJECTS32)

$(filter-out %32_test,$(TEST_GEN_PROGS)) $(TEST_GEN_PROGS_EXTENDED): $(LIB_OBJECTS)
$(filter %32_test,$(TEST_GEN_PROGS)): $(LIB_OBJECTS32)

$(OUTPUT)/lib_%.o: lib/%.c $(LOCAL_HDRS)
	$(call msg,CC,,$@)
	$(Q)$(CC) $(CFLAGS) -c $< -o $@

$(OUTPUT)/lib32_%.o: lib/%.c $(LOCAL_HDRS)
	$(call msg,CC,,$@)
	$(Q)$(CC) $(CFLAGS) $(M32) -c $< -o $@

$(OUTPUT)/%32_test: %_test.c $(LOCAL_HDRS)
	$(call msg,CC,,$@)
	$(Q)$(LINK.c) $(M32) $< $(LIB_OBJECTS32) -o $@

$(OUTPUT)/%_extended_test: %_test.c $(LOCAL_HDRS)
	$(call msg,CC,,$@)
	$(Q)$(LINK.c) -DEXTENDED=1 $< $(LIB_OBJECTS) -o $@

ifdef KSRC
# Whatever is installed gets run, so a test that was renamed has to go.
INSTALLED := $(notdir $(TEST_GEN_PROGS) $(TEST_PROGS) $(TEST_FILES))
STALE := $(filter-out $(addprefix %/,$(INSTALLED)), \
	$(wildcard $(INSTALL_PATH)/*_test $(INSTALL_PATH)/*.sh))

install: install_standalone
install_standalone:
	$(Q)$(RM) $(STALE)
	$(Q)install -CD -t $(INSTALL_PATH)/kselftest $(SELFTESTS)/kselftest/ktap_helpers.sh

.PHONY: install_standalone
endif
