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

# The program to install, if it is not to be built here. It may be for another machine.
I2OCTL ?=
program := $(or $(I2OCTL),$(built)/i2octl)

# What `i2octl generate` prints. Each is MODE:SUBJECT:DESTINATION.
pages := \
	644:man:$(DATADIR)/man/man8/i2octl.8 \
	644:bash:$(DATADIR)/bash-completion/completions/i2octl \
	644:zsh:$(DATADIR)/zsh/site-functions/_i2octl \
	644:fish:$(DATADIR)/fish/vendor_completions.d/i2octl.fish

# An i2octl that runs on this machine and so can print those, if there is one.
generator = $(shell for file in "$(program)" "$(built)/i2octl"; do \
	file=$$(realpath -q -- "$$file") && "$$file" generate man >/dev/null 2>&1 && \
	echo "$$file" && break; done)

# Each is MODE:SOURCE:DESTINATION.
files := \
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

define install_page
install -D -m $(call field,1,$1) /dev/null $(call destination,$1)
"$2" generate $(call field,2,$1) >$(call destination,$1)

endef

# install_pages GENERATOR
install_pages = $(if $1,$(foreach page,$(pages),$(call install_page,$(page),$1)), \
	@echo "i2o: $(program) does not run on this machine, so the man page and the completions" \
		"are left out. To have them, run 'make tools' first." >&2)

tools: $(built)/i2octl

# Cargo runs only after a change, so that root can install what a user has built.
$(built)/i2octl: $(sources)
	$(CARGO) build --manifest-path tools/i2o/Cargo.toml --release --locked -p i2octl
	install -D $(CARGO_TARGET_DIR)/release/i2octl $@

install: $(if $(I2OCTL),,tools)
	@[ -f "$(program)" ] || { echo "i2o: error: I2OCTL=$(program) is not a file" >&2; exit 1; }
	install -D -m 755 "$(program)" "$(DESTDIR)$(BINDIR)/i2octl"
	$(foreach file,$(files),$(call install_file,$(file)))
	$(call install_pages,$(generator))

uninstall:
	rm -f "$(DESTDIR)$(BINDIR)/i2octl" $(foreach file,$(pages) $(files),$(call destination,$(file)))

.DELETE_ON_ERROR:
.PHONY: tools install uninstall
