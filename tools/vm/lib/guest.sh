# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# shellcheck disable=SC2154 # `select_flavour` sets the variables.
# Builds this checkout's part of a guest in `out`. Runs in the build root.

cargo_build() {
	cargo build --manifest-path "$I2O_TOP/tools/i2o/Cargo.toml" --release --locked "$@"
}

# put FILE NAME
put() {
	mkdir -p "$(dirname "$out/$2")"
	ln -sfn "$1" "$out/$2"
}

compile_module() {
	mkdir -p "$out/module"
	make -C "$I2O_TOP" KDIR="$kernel_dir" MO="$out/module" "${kbuild_args[@]}" \
		-j"$(nproc)" modules "$@"
}

# Together, or cargo would build the libraries that they share twice, with other features.
compile_tools() {
	cargo_build -p i2o-board -p i2octl
	put "$CARGO_TARGET_DIR/release/i2o-board" i2o-board
}

# The root's own programs and C library, which also serve those that `run --copy` brings.
userland_x86_64() {
	local library
	put "$CARGO_TARGET_DIR/release/i2octl" rootfs/usr/bin/i2octl
	put /usr/bin/busybox rootfs/bin/busybox
	put /lib64/ld-linux-x86-64.so.2 rootfs/lib64/ld-linux-x86-64.so.2
	for library in c.so.6 m.so.6 gcc_s.so.1 pthread.so.0 dl.so.2 rt.so.1; do
		put "/lib/x86_64-linux-gnu/lib$library" "rootfs/lib/x86_64-linux-gnu/lib$library"
	done
}

# step TITLE COMMAND...
step() {
	locked "$out/build" logged "$out/$2.log" "$@"
}

build_module() {
	build_kernel
	step "building the module" compile_module
}

build_guest() {
	build_module
	step "building the board model and i2octl" compile_tools
	step "building the guest's programs" "userland_$arch"
	put "$kernel_dir" kernel
	put "$out/module/i2o_agent.ko" rootfs/lib/modules/i2o_agent.ko
	put "$out/module/net/i2o_net.ko" rootfs/lib/modules/i2o_net.ko
	put "$out/module/dma/i2o_gt_dma.ko" rootfs/lib/modules/i2o_gt_dma.ko
	put "$I2O_TOP/tools/vm/guest/init" rootfs/init
}

compile_selftests() {
	make -C "$I2O_TOP/tools/testing/selftests/i2o" -j"$(nproc)" \
		KSRC="$kernel_source" ARCH="$arch" CC="$user_compiler" \
		OUTPUT="$out/selftests-build" INSTALL_PATH="$out/selftests" install
}

# A selftest runs these. The options are those of the `cargo` suite, so that both share one build.
compile_examples() {
	local example
	cargo_build --workspace --all-features --examples
	for example in round_trip confirmed library_test channel_test service_test; do
		put "$CARGO_TARGET_DIR/release/examples/$example" "selftests/$example.example"
	done
}

build_selftests() {
	build_source
	mkdir -p "$out/selftests-build"
	step "building the selftests" compile_selftests
	[ "$arch" != x86_64 ] || step "building the library's examples" compile_examples
}

build_clippy() {
	build_kernel
	out=$out/clippy
	step "running clippy on the module" compile_module \
		CONFIG_I2O_AGENT_KUNIT_TEST=y CLIPPY=1 KRUSTFLAGS=-Dwarnings KCFLAGS=-Werror W=1
}

build_kunit() {
	build_kernel
	out=$out/kunit
	step "building the module with its tests" compile_module CONFIG_I2O_AGENT_KUNIT_TEST=y
}
