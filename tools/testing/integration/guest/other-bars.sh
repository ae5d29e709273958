#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2317,SC2329 # The cases are called by name.
# Has Linux find the board under each condition that bring-up.rst describes.

# shellcheck source=tools/testing/selftests/i2o/lib.sh
. "$(dirname "$0")/lib.sh"

FUNCTION=/sys/bus/pci/devices/$(boardctl -n)

# discover CLASS [PARAMETER...]
# Has Linux find the board afresh, with those parameters of i2o_fixup set, and loads the driver.
discover() {
	module_unload
	boardctl reset --class "$1"
	shift
	echo 1 >"$FUNCTION/remove"
	dmesg -c >/dev/null
	insmod /usr/local/bin/i2o_fixup.ko "$@"
	echo 1 >/sys/bus/pci/rescan
	rmmod i2o_fixup
	module_load
}

logged() {
	dmesg | grep -q "$1" || fail "the log does not say '$1': $(dmesg)"
}

echoes() {
	[ -e /dev/i2o0 ] || fail "not bound: $(dmesg)"
	i2octl send hello
	expect_eq hello "$(i2octl recv --timeout 60)"
}

# What BAR1 to BAR4 hold.
other_bars() {
	dd if="$FUNCTION/config" bs=4 skip=5 count=4 2>/dev/null | xxd -p
}

# Puts BAR4 at 0x14000000, as a reset of the real chip does. Malta's window covers that address.
reset_bar4() {
	printf '\0\0\0\24' | dd of="$FUNCTION/config" bs=4 seek=8 conv=notrunc 2>/dev/null
}

bars_without_room_do_not_stop_the_driver() {
	discover 0x0580
	logged 'BAR 2 .*failed to assign'
	echoes
	expect_eq 0 "$(dmesg | grep -c covers)"
}

a_bar_inside_bar0_is_refused() {
	reset_bar4
	discover 0x0580
	logged 'BAR4 at 0x14000000 covers a part of BAR0'
	[ ! -e /dev/i2o0 ] || fail "it is bound"
}

a_host_bridge_needs_the_fixup() {
	discover 0x0600
	logged "BAR 0 .*can't enable device"
	discover 0x0600 fixup=1
	echoes
}

boot_firmware_that_assigns_only_bar0_needs_the_fixup() {
	discover 0x0600 assign_bar0=1
	logged "BAR 1 .*can't enable device"
	discover 0x0600 assign_bar0=1 fixup=1
	echoes
}

the_fixup_moves_the_other_bars_away() {
	reset_bar4
	discover 0x0580 fixup=1
	expect_eq 000000f0000000f2000000f4000000f6 "$(other_bars)"
	expect_eq 0 "$(dmesg | grep -c 'covers\|failed to assign')"
	echoes
}

[ $# -gt 0 ] || set -- bars_without_room_do_not_stop_the_driver a_bar_inside_bar0_is_refused \
	a_host_bridge_needs_the_fixup boot_firmware_that_assigns_only_bar0_needs_the_fixup \
	the_fixup_moves_the_other_bars_away
run_cases "$@"
