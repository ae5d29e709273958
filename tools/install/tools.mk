# SPDX-License-Identifier: GPL-2.0
# Builds and installs all but the module. The top Makefile runs this.

PREFIX ?= /usr/local
BINDIR ?= $(PREFIX)/bin
DATADIR ?= $(PREFIX)/share
INCLUDEDIR ?= $(PREFIX)/include
UDEVDIR ?= $(PREFIX)/lib/udev/rules.d
SYSUSERSDIR ?= $(PREFIX)/lib/sysusers.d
WIRESHARKDIR ?= $(DATADIR)/i2o

CARGO ?= cargo
export CARGO_TARGET_DIR ?= $(CURDIR)/tools/i2o/target

built := $(CARGO_TARGET_DIR)/install
sources := $(wildcard tools/i2o/Cargo.*) \
	$(shell find -L $(addprefix tools/i2o/,i2o i2octl proto) -name '*.rs' -o -name Cargo.toml)

# The program to install, which may be one that was built for another machine.
I2OCTL ?= $(built)/i2octl

# Each is MODE:SOURCE:DESTINATION.
files := \
	755:$(I2OCTL):$(BINDIR)/i2octl \
	644:$(built)/man:$(DATADIR)/man/man8/i2octl.8 \
	644:$(built)/bash:$(DATADIR)/bash-completion/completions/i2octl \
	644:$(built)/zsh:$(DATADIR)/zsh/site-functions/_i2octl \
	644:$(built)/fish:$(DATADIR)/fish/vendor_completions.d/i2octl.fish \
	$(foreach header,$(wildcard include/uapi/linux/*.h), \
		644:$(header):$(INCLUDEDIR)/linux/$(notdir $(header))) \
	644:tools/udev/60-i2o.rules:$(UDEVDIR)/60-i2o.rules \
	644:tools/udev/i2o.sysusers:$(SYSUSERSDIR)/i2o.conf \
	644:tools/i2o/wireshark/i2o.lua:$(WIRESHARKDIR)/i2o.lua \
	644:Documentation/netlink/specs/i2o.yaml:$(DATADIR)/ynl/specs/i2o.yaml

field = $(word $1,$(subst :, ,$2))
destination = "$(DESTDIR)$(call field,3,$1)"

define install_file
install -D -m $(call field,1,$1) $(call field,2,$1) $(call destination,$1)

endef

tools: $(addprefix $(built)/,man bash zsh fish)

# Cargo runs only after a change, so that root can install what a user has built.
$(built)/i2octl: $(sources)
	$(CARGO) build --manifest-path tools/i2o/Cargo.toml --release --locked -p i2octl
	install -D $(CARGO_TARGET_DIR)/release/i2octl $@

$(addprefix $(built)/,man bash zsh fish): $(built)/i2octl
	$< generate $(@F) >$@

install: tools
	$(foreach file,$(files),$(call install_file,$(file)))

uninstall:
	rm -f $(foreach file,$(files),$(call destination,$(file)))

.DELETE_ON_ERROR:
.PHONY: tools install uninstall
