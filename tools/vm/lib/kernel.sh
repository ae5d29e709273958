# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# shellcheck disable=SC2034 # Some variables are for guest.sh.
# Unpacks, configures and builds the kernels. Runs in the build root.

# shellcheck source=tools/vm/lib/mips.sh
. "$I2O_TOP/tools/vm/lib/mips.sh"

kernel_tarball=/usr/src/linux-source-$I2O_KERNEL_SERIES.tar.xz

# select_flavour NAME
# Sets what tells one kernel from another, and `kernel_dir`, which is named after all of it.
select_flavour() {
	flavour=$1
	arch=${flavour%%-*}
	user_compiler=gcc
	patches=()
	case $flavour in
	x86_64)
		fragments=(common x86_64)
		kbuild_args=(ARCH=x86_64)
		compiler=gcc
		image=arch/x86/boot/bzImage
		;;
	x86_64-debug)
		# Rust with KASAN needs Clang.
		fragments=(common x86_64 debug)
		kbuild_args=(ARCH=x86_64 LLVM=1)
		compiler=clang
		image=arch/x86/boot/bzImage
		;;
	mips | mips-rm7000)
		fragments=(common mips)
		[ "$flavour" = mips ] || fragments=(rm7000)
		# Clang's assembler fails in genex.S.
		kbuild_args=(ARCH=mips "CROSS_COMPILE=$mips_tools")
		compiler=${mips_tools}gcc
		user_compiler=$compiler
		image=vmlinux
		patches=("$I2O_TOP"/tools/vm/patches/*.patch)
		;;
	*) die "there is no kernel called '$flavour'" ;;
	esac
	fragments=("${fragments[@]/#/$I2O_TOP/tools/vm/configs/}")
	fragments=("${fragments[@]/%/.config}")

	stock_source=$I2O_CACHE/linux-$(stat -c '%s %Y' "$kernel_tarball" | digest)
	kernel_source=$stock_source
	# Without the commit messages, so that rewording one rebuilds nothing.
	[ ${#patches[@]} -eq 0 ] || kernel_source+=-$(sed -s '1,/^---$/d' "${patches[@]}" | digest)
	kernel_dir=$I2O_CACHE/kernel-$flavour-$({
		echo "$kernel_source" "${kbuild_args[@]}"
		wanted_options
		"$compiler" --version
		rustc --version
		bindgen --version
	} | digest)
}

# The fragments' options, where a later fragment overrides an earlier one.
wanted_options() {
	grep -h '^CONFIG_' "${fragments[@]}" | tac | sort -s -u -t= -k1,1
}

kbuild() {
	# Clang spends a tenth of its time on warnings, which nobody reads for Linux's own code.
	[ "$compiler" != clang ] || set -- KCFLAGS=-w "$@"
	make -C "$kernel_source" O="$kernel_dir" -j"$(nproc)" "${kbuild_args[@]}" "$@"
}

unpack_source() {
	rm -rf "$stock_source"
	mkdir -p "$stock_source"
	tar -x -I 'xz -T0' -f "$kernel_tarball" -C "$stock_source" --strip-components=1 --no-same-owner
}

patch_source() {
	local file
	rm -rf "$kernel_source"
	# Hard links are safe: `patch` replaces a file, and does not write through it.
	cp -al "$stock_source" "$kernel_source"
	rm "$kernel_source/.done"
	for file in "${patches[@]}"; do
		patch -d "$kernel_source" -p1 --fuzz=0 --no-backup-if-mismatch <"$file"
	done
}

# Kconfig drops an option whose dependencies are not met, without a word.
check_options() {
	local option status=0
	for option in $(wanted_options); do
		case $option in
		*=n) ! grep -q "^${option%=n}=" "$kernel_dir/.config" ;;
		*) grep -qxF "$option" "$kernel_dir/.config" ;;
		esac || {
			echo "Kconfig did not accept $option"
			status=1
		}
	done
	return "$status"
}

compile_kernel() {
	mkdir -p "$kernel_dir"
	wanted_options >"$kernel_dir/wanted.config"
	kbuild KCONFIG_ALLCONFIG="$kernel_dir/wanted.config" allnoconfig
	check_options
	kbuild "${image##*/}" modules
	ln -sf "$image" "$kernel_dir/image"
}

build_source() {
	once "$stock_source" "unpacking Linux $I2O_KERNEL_SERIES" unpack_source
	once "$kernel_source" "patching Linux for $flavour" patch_source
}

build_kernel() {
	build_source
	once "$kernel_dir" "building the $flavour kernel" compile_kernel
}
