# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# shellcheck disable=SC2154 # `build` sets `out`.
# Cross-builds the programs of a big-endian MIPS guest. Runs in the build root.

mips_tools=mips-linux-gnu-
mips_rust_target=mips-unknown-linux-gnu

# Sources whose applets no test needs, and which would double the build.
busybox_left_out=(
	archival console-tools e2fsprogs klibc-utils mailutils networking printutils runit sysklogd
	editors/{ed,patch,vi}.c init/init.c loginutils/{getty,login,passwd,sulogin}.c
	miscutils/{bc,crond,crontab,dc,i2c_tools,less}.c modutils/{depmod,modprobe}.c
	util-linux/{acpid,fdisk,findfs,hwclock,mdev,mkfs_ext2,mkfs_vfat}.c
)

# compile_busybox DIR
# Starts from the configuration of Debian's busybox-static, so that both guests' shells are alike.
compile_busybox() {
	local applets
	rm -rf "$1"
	mkdir -p "$1/source"
	cd "$1/source" || return
	tar -xf /usr/src/busybox_*.orig.tar.* --strip-components=1 --no-same-owner
	tar -xf /usr/src/busybox_*.debian.tar.* --no-same-owner
	applets=$(grep -rhoP '^//applet:\s*IF_\K\w+' "${busybox_left_out[@]}" | paste -sd'|')
	# The accelerated hashes are for x86.
	sed -E -e "s/^(CONFIG_($applets|\w+_HWACCEL|FEATURE_\w+_LABEL))=y/# \1 is not set/" \
		-e 's/^# CONFIG_KILLALL5 .*/CONFIG_KILLALL5=y/' debian/config/pkg/static >.config
	make CROSS_COMPILE="$mips_tools" oldconfig < <(yes '')
	make CROSS_COMPILE="$mips_tools" -j"$(nproc)" busybox
	mv busybox "$1"
	rm -rf "$1/source"
}

# Nobody ships `std` for this target. It builds faster without backtraces and at level 1.
# RUSTC_BOOTSTRAP would make the host's build scripts stale, so this has its own directory.
compile_mips_i2octl() {
	RUSTC_BOOTSTRAP=1 RUSTFLAGS='-Ctarget-feature=+crt-static -Crelocation-model=static' \
		cargo_build -p i2octl --target "$mips_rust_target" --target-dir "$out/cargo" \
		-Zbuild-std=std,panic_abort -Zbuild-std-features= \
		--config "target.$mips_rust_target.linker='${mips_tools}gcc'" \
		--config "profile.release.panic='abort'" --config profile.release.opt-level=1
}

userland_mips() {
	local busybox library
	busybox=$I2O_CACHE/busybox-mips-$({
		cat /usr/src/busybox_*.dsc
		declare -f compile_busybox
		echo "${busybox_left_out[@]}"
		"${mips_tools}gcc" --version
	} | digest)
	once "$busybox" "building busybox for MIPS" compile_busybox "$busybox"
	put "$busybox/busybox" rootfs/bin/busybox

	compile_mips_i2octl
	put "$out/cargo/$mips_rust_target/release/i2octl" rootfs/usr/bin/i2octl

	# For the selftests, and for programs that `run --copy` brings.
	for library in ld.so.1 libc.so.6 libm.so.6 libgcc_s.so.1; do
		put "/usr/mips-linux-gnu/lib/$library" "rootfs/lib/$library"
	done
}
