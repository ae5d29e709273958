#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2317,SC2329 # The cases are called by name.
# Stages boot ROM images with i2octl. Arguments name the cases to run.

# shellcheck source=tools/testing/selftests/i2o/i2octl.inc
. "$(dirname "$0")/i2octl.inc"

STAGE_BOARD="--stage-offset 0x100000 --stage-size 0x8000"

name_the_region() {
	i2octl set stage-offset=1M stage-size=4K
	echo first >first
	echo other >other
}

# region_holds FILE
region_holds() {
	expect_eq $((0x$(crc32 <"$1"))) $(($(boardctl stage-crc "$(wc -c <"$1")")))
}

stage_writes_verifies_and_starts() {
	rig_start "--firmware manual $STAGE_BOARD" hang_ms=0
	i2octl set stage-offset=1M stage-size=32K
	for size in 1 4099 32768; do
		head -c $size /dev/urandom >image
		exits 0 i2octl stage image
		expect_eq "" "$(cat err)"
		expect_eq $((0x$(crc32 <image))) $(($(boardctl stage-crc $size)))
	done
	printf abcde | i2octl stage -
	printf abcdX | refuses 1 "at offset 0x4" i2octl stage --verify-only -
	printf abcde | i2octl stage --verify-only -

	for interface in $INTERFACES; do
		i2octl stage "$interface" - --then-send-hex F1:a5 -c urgent <image
		expect_eq "0 1 f1a5" "$(boardctl take)"
	done

	boardctl stage-corrupt 0x1005
	yes | head -c 8192 >image
	refuses 1 "differs from the image at offset 0x1005" i2octl stage image --then-send go
	expect_eq 2 "$(field posted)"
}

stage_refuses_before_it_writes() {
	rig_start "$STAGE_BOARD"
	before=$(boardctl stage-crc 32768)
	echo image >image
	head -c 32769 /dev/urandom >large
	refuses 1 "no staging region" i2octl stage image
	exits 2 i2octl set stage-offset=0 stage-size=32K
	exits 2 i2octl set stage-offset=0x4000000 stage-size=32K
	i2octl set stage-offset=1M stage-size=32K
	refuses 2 "larger than" i2octl stage large
	refuses 2 empty i2octl stage /dev/null
	refuses 2 "odd number" i2octl stage image --then-send-hex 123
	refuses 2 "too long" i2octl stage image --then-send "$(seq 1000)"
	expect_eq "$before" "$(boardctl stage-crc 32768)"
	boardctl halt
	wait_until field_is state down
	refuses 75 "the link is down" i2octl stage image
}

stage_keeps_a_second_run_out() {
	link_start "--firmware manual $STAGE_BOARD"
	name_the_region
	mkfifo pipe
	i2octl stage pipe -C7 --then-send go --sync "$PATIENCE" >summary &
	exec 3>pipe
	refuses 75 "in use by i2octl ($!)" i2octl stage other -C7 --then-send go
	cat first >&3
	exec 3>&-

	wait_until channel_has 7 tx-unconfirmed 1
	refuses 75 "in use" i2octl stage other --force
	region_holds first
	expect_eq "1 1 676f" "$(boardctl on 7 take)"
	ends 0 $!
	has summary "which the BP has taken"
	i2octl stage other
	region_holds other
}

stage_waits_for_the_last_message_on_an_extended_link() {
	link_start "--firmware manual $STAGE_BOARD"
	name_the_region
	refuses 75 "may yet act" i2octl stage first -C7 --then-send go --sync -t10ms
	refuses 75 "1 on channel 7; nothing was written" i2octl stage other -t10ms
	region_holds first
	i2octl stage other --force
	region_holds other

	i2octl stage first "$PATIENCE" &
	wait_until device_is_open
	boardctl on 7 take
	ends 0 $!
	region_holds first
}

stage_waits_for_the_last_message_on_a_classic_link() {
	rig_start "--firmware manual $STAGE_BOARD" hang_ms=0
	name_the_region
	i2octl stage first --then-send go
	refuses 75 "yet to take: 1; nothing was written" i2octl stage other -t0
	region_holds first
	boardctl firmware sink
	exits 0 i2octl stage other --then-send go --sync "$PATIENCE"
	has out "which the BP has taken"
	region_holds other

	rig_start "--firmware manual $STAGE_BOARD" hang_ms=0
	name_the_region
	refuses 75 "may yet act" i2octl stage first --then-send go --sync -t0

	rig_start "--firmware manual $STAGE_BOARD" queue_registers=0
	name_the_region
	refuses 1 queue_registers i2octl stage first --then-send go --sync
}

standard_input_is_read_from_where_it_stands() {
	rig_start "$STAGE_BOARD"
	name_the_region
	cat other first >both
	{ read -r _ && i2octl stage -; } <both
	region_holds first
	{ read -r _ && i2octl send --lines; } <both
	expect_eq first "$(i2octl recv "$PATIENCE")"
}

[ $# -gt 0 ] || set -- \
	stage_writes_verifies_and_starts stage_refuses_before_it_writes \
	stage_keeps_a_second_run_out stage_waits_for_the_last_message_on_an_extended_link \
	stage_waits_for_the_last_message_on_a_classic_link \
	standard_input_is_read_from_where_it_stands
run_i2octl_cases "$@"
