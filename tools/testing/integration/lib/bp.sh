# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# shellcheck disable=SC2154 # test.sh sets `here` and `scratch`.
# The cases that the BP-side library has to pass in each ABI.
# shellcheck source=tools/testing/integration/lib/frames.sh
. "$here/lib/frames.sh"

library=$scratch/library
sample=$I2O_TOP/samples/i2o/firmware

# build_library ABI
build_library() {
	case $1 in
	o32) abi=(-mabi=32 -march=mips2) qemu=(qemu-system-mips -cpu 24Kf) bits=32 ;;
	n32) abi=(-mabi=n32 -march=mips3) qemu=(qemu-system-mips64 -cpu R4000) bits=64 ;;
	esac
	"$I2O_TOP/tools/i2o/bp/c/build" "$library" "$1" 2>build.log || fail "$(tail -n 40 build.log)"
}

compile() {
	mips-linux-gnu-gcc "${abi[@]}" -mno-abicalls -fno-pic -G0 -O1 -Wall -Werror -ffreestanding \
		-I. -I"$library" -I"$sample" "$@"
}

# link_firmware ARGUMENT...
# With no C library, so this also shows that the library needs none, and cannot panic.
link_firmware() {
	compile -nostdlib -static -no-pie -Wl,--fatal-warnings,--build-id=none,-z,noexecstack \
		-Wl,--nmagic,--no-warn-rwx-segments,-Ttext-segment=0x80100000 \
		-o firmware "$here"/bp/{start.S,runtime.c} "$@"
}

run_firmware() {
	# A 64-bit QEMU does not extend the sign of a 32-bit entry point.
	mips-linux-gnu-objcopy -O "elf$bits-tradbigmips" firmware
	timeout 120 "${qemu[@]}" -M malta -nodefaults -display none -no-reboot \
		-serial file:console -kernel firmware
	same passed "$(<console)"
}

soft_float_firmware_runs_on_it() {
	manual_frames | sed -E 's/[0-9a-f]{8}/0x&,/g; s/(\w+)(.*)/const uint32_t frame_\1[] = {\2 };/' \
		>frames.h
	link_firmware -msoft-float "$here"/bp/{board.c,firmware.c} "$library/libi2o_bp.a"
	run_firmware
}

# The library comes before the firmware's other archives, where any name of its own would win.
hard_float_firmware_keeps_its_own_functions() {
	compile -mhard-float -c "$here/bp/libm.c"
	mips-linux-gnu-ar rcs libm.a libm.o
	link_firmware -mhard-float "$here/bp/hard_float.c" "$library/libi2o_bp.a" libm.a
	run_firmware
}

it_exports_the_headers_functions_and_needs_none() {
	mips-linux-gnu-nm --extern-only --just-symbols "$library/libi2o_bp.a" >exports
	same "$(grep -oP '^\w.*\b\Ki2o_bp_\w+(?=\()' "$library/i2o_bp.h" | sort)" "$(sort exports)"
}

it_is_at_most_64_kib() {
	local size
	size=$(stat --format=%s "$library/libi2o_bp.a")
	[ "$size" -le 65536 ] || fail "libi2o_bp.a has $size bytes"
}

# An instruction that the CPU lacks comes out as .word, and the others here use the FPU.
an_rm7000_has_its_instructions() {
	mips-linux-gnu-objdump -d -m mips:7000 --no-show-raw-insn "$library/libi2o_bp.a" >listing
	mentions listing '<i2o_bp_poll>:'
	returns 1 grep -P '\t(\.word|[a-z]+c1[tf]?l?|[a-z.]+\.[sdwl])\t' listing
}

the_samples_callbacks_reach_the_right_bytes() {
	link_firmware -DGT_INTERNAL_BASE=0x02000000 -DGT_PCI_WINDOW=0x03000000 \
		-DGT_PCI_WINDOW_SIZE=0x100 "$here/bp/callbacks.c" "$sample"/{capitals.c,gt64120.c} \
		"$library/libi2o_bp.a"
	run_firmware
}

# shellcheck disable=SC2034 # For the tests that source this.
abi_cases=(
	soft_float_firmware_runs_on_it hard_float_firmware_keeps_its_own_functions
	it_exports_the_headers_functions_and_needs_none it_is_at_most_64_kib
	an_rm7000_has_its_instructions the_samples_callbacks_reach_the_right_bytes
)
