# SPDX-License-Identifier: GPL-2.0

define HELP
In QEMU, against the board model. These set up all that they need.
  demo [ARCH=mips]  build, boot, and exchange messages
  test [SUITES=...] run the checks and tests that CI runs, or the named suites
  test-all          the same, and the rest of the matrix, with new seeds
  lint              run only the linters
  bench [COSTS=...] print the benchmark tables, with your file of bus costs
  soak              run traffic and faults for a long time
  sim               run the link in a simulation on this machine; takes SEED,
                    MESSAGES and RESTARTS
  htmldocs          build the manual
  bp-library        build the BP-side library for bare-metal MIPS, in build/bp/
  rm7000            build i2octl and the samples as static programs for the
                    router's processor, in build/rm7000/
  distclean         clean, and remove the cached build root and kernels

For the kernel that was built in KDIR, by default the running one.
  modules           the default: build i2o_agent.ko in build/, or in MO
  modules_install   install it, below INSTALL_MOD_PATH
  rust-analyzer     write drivers/i2o/rust-project.json; without KDIR, for the
                    kernel that QEMU boots
  Other variables, such as ARCH, LLVM and CLIPPY, go on to Kbuild.

For this machine, with its cargo.
  tools             build i2octl
  install           install it, its man page and completions, the headers, the
                    udev rule, the dissector and the netlink spec, below DESTDIR
                    and PREFIX=/usr/local; I2OCTL=FILE takes that i2octl, and
                    needs no cargo
  uninstall         remove them again
  clean             remove what modules and tools have built

See Documentation/i2o/install.rst.
endef

KDIR ?= /lib/modules/$(shell uname -r)/build

# Never beside the source: Kbuild would then refuse to build it for a second kernel.
module_dir := $(abspath $(or $(MO),build))
kbuild := tools/install/kbuild $(KDIR) M=$(CURDIR)/drivers/i2o MO=$(module_dir) CONFIG_I2O_AGENT=m

modules:
	+@$(kbuild) $@

# A module that exists is not rebuilt, since root may have no Rust compiler.
modules_install: $(if $(wildcard $(module_dir)/i2o_agent.ko),,modules)
	+@$(kbuild) $@

rust-analyzer:
ifeq ($(origin KDIR),file)
	@tools/install/analyze-guest-kernel
else
	+@$(kbuild) $@
	mv $(module_dir)/rust-project.json drivers/i2o/
endif

tools install uninstall:
	@$(MAKE) -f tools/install/tools.mk --no-print-directory $@

clean:
ifdef MO
	+@$(kbuild) $@
endif
	rm -rf build samples/i2o/build tools/i2o/target

distclean: clean
	rm -f drivers/i2o/rust-project.json
	@tools/install/remove-cache

demo:
	@tools/vm/run $(ARCH:%=--arch %) --copy tools/vm/guest/demo -- demo
	@tools/vm/run $(ARCH:%=--arch %) --module-args extended=1 \
		--board '--extended --firmware services' --copy tools/vm/guest/demo -- demo services

test:
	@tools/testing/run $(SUITES)

test-all:
	@tools/testing/run --all $(SUITES)

lint:
	@tools/testing/run lint

bench:
	@tools/bench/run $(COSTS:%=--costs %)

soak:
	@tools/testing/soak

sim:
	@tools/testing/sim --seed $(or $(SEED),1) --messages $(or $(MESSAGES),100000000) \
		--restarts $(or $(RESTARTS),10000)

htmldocs:
	@tools/vm/enter sh -c 'sphinx-build -q -W --keep-going Documentation "$$I2O_OUT/html" && \
		echo "The manual is $$I2O_OUT/html/index.html"'

bp-library:
	@tools/vm/enter tools/i2o/bp/c/build build/bp

rm7000:
	@tools/install/rm7000 build/rm7000

help:
	@:$(info $(HELP))

# Goals run in the order given. Kbuild itself still runs in parallel.
.NOTPARALLEL:

.PHONY: modules modules_install rust-analyzer tools install uninstall clean distclean
.PHONY: demo test test-all lint bench soak sim htmldocs bp-library rm7000 help
