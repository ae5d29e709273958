#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2317,SC2329 # The cases are called by name.
# Uses i2octl with services, on both kinds of link. Arguments name the cases to run.

# shellcheck source=tools/testing/selftests/i2o/i2octl.inc
. "$(dirname "$0")/i2octl.inc"

services_start() {
	link_start "--firmware services"
	i2octl wait "$PATIENCE" -S exec -S echo -S routes
}

# The BP echoes, so each request comes back as its reply.
rules_start() {
	rig_start "" hang_ms=0
	cat >table <<-EOT
		[[service]]
		name = "ask"
		channel = 1
		kind = "calls"
		id-len = 1
		rule = [{ type = 0x20 }]

		[[service]]
		name = "log"
		channel = 2
		depth = 2
		rule = [{ type = 0x30, value = "60", mask = "f0" }]
	EOT
	i2octl table load table
}

calls_have_distinct_ends() {
	services_start
	expect_eq "two words" "$(i2octl call echo "$PATIENCE" two words)"
	head -c 5000 /dev/urandom >long
	i2octl call echo "$PATIENCE" -f long | cmp - long
	printf 'add 10.0.0.0/8 via 10.0.0.1\r\nlist\r\nget 11.0.0.0/8\r\nlist\r\n' >lines
	refuses 3 "status 2; calls that succeeded before that: 2" i2octl call routes "$PATIENCE" -lf lines
	has out "10.0.0.0/8 via 10.0.0.1"
	refuses 75 "no such service" i2octl call absent x
	refuses 2 "i2octl call" i2octl send -S echo x

	boardctl stall 2
	refuses 4 "may have acted" i2octl call echo -t50ms x
	i2octl call echo "$PATIENCE" x &
	wait_until eval 'boardctl channel 2 | grep -q "^1 . 2 "'
	boardctl halt
	ends 5 $!
	refuses 75 "not sent" i2octl call echo -t10ms x
}

the_directory_is_shown_and_followed() {
	services_start
	as_nobody services | awk '{ $1 = $1; print }' >listed
	has listed "routes 3 calls 1 bp yes 0 /dev/i2o0c3"
	refuses 75 "no service late" i2octl wait -S late -t0
	i2octl events >text &
	events=$!
	wait_until grep -q status text
	i2octl wait -S late "$PATIENCE" &
	boardctl announce 7 late messages
	ends 0 $!
	exits 0 i2octl services --json
	has out '"channel":7,"id":0,"kind":"messages","name":"late","node":true,'
	boardctl withdraw 7
	wait_until grep -q "i2o0 service late on channel 7: gone" text
	kill $events
	ends 0 $events
}

status_tells_of_reboots() {
	services_start
	exits 0 i2octl status --firmware --json
	has out '"firmware-uptime-ms":'
	has out '"firmware-version":"'
	boot_id=$(field boot-id)
	boardctl leave
	wait_until field_is epoch 2
	i2octl wait "$PATIENCE"
	expect_eq "protocol no $boot_id" "$(field last-reason) $(field rebooted) $(field boot-id)"
	boardctl halt
	wait_until field_is epoch 3
	refuses 75 "the link is down" i2octl wait -t0
	refuses 0 "not present" i2octl status --firmware
	boardctl boot
	i2octl wait "$PATIENCE"
	exits 0 i2octl status --chardev --json
	has out '"boot-epoch":3,'
	has out '"rebooted":true,'
}

a_table_is_loaded_whole_or_not_at_all() {
	rules_start
	i2octl table show >shown
	has shown 'mask = "f0"'
	sed 's/depth = 2/depth = 0/' table >bad
	refuses 2 "bad: line 11: depth is 1 to 4096" i2octl table load bad
	echo 'service = [{ channel = 1, name = "a", provider = "mp" }]' >bad
	refuses 1 extended=1 i2octl table load bad
	refuses 1 CAP_NET_ADMIN as_nobody table clear
	i2octl table show | cmp - shown
	i2octl table clear
	expect_eq "[]" "$(i2octl services --json)"
	i2octl table load - <shown
	i2octl table show | cmp - shown
}

a_node_is_all_that_its_user_needs() {
	rules_start
	refuses 1 "/dev/i2o0c2: Permission denied" as_nobody send -S log a
	exits 1 as_nobody doctor -S log
	has out "/dev/i2o0c2 is closed to this user"
	chown 65534 /dev/i2o0c1 /dev/i2o0c2
	exits 0 as_nobody doctor -S log
	as_nobody call ask "$PATIENCE" --hex-reply --hex 00abcd | grep -x '..abcd'
	as_nobody send -S log a
	expect_eq a "$(as_nobody recv -S log "$PATIENCE")"
	refuses 1 "rules do not allow" as_nobody send -S log z
	without_netlink send -S log b
	expect_eq b "$(i2octl recv --netlink -S log "$PATIENCE")"
	refuses 2 "not a device" i2octl -d /dev/i2o0c2 send --netlink x
	expect_eq 2 "$(i2octl list | wc -l)"
}

doctor_names_a_full_channel_and_its_reader() {
	rules_start
	sleep 1000 3</dev/i2o0c2 &
	printf 'a\nb\nc\n' | i2octl send -S log --lines
	wait_until eval "i2octl channels -S log --json | grep -q '\"rx-queued\":2,'"
	exits 1 i2octl doctor -t50ms
	kill $!
	grep "^problem  i2o0 service log: .* pauses the whole link.* in sleep ($!)" out
}

[ $# -gt 0 ] || set -- \
	calls_have_distinct_ends the_directory_is_shown_and_followed status_tells_of_reboots \
	a_table_is_loaded_whole_or_not_at_all a_node_is_all_that_its_user_needs \
	doctor_names_a_full_channel_and_its_reader
run_i2octl_cases "$@"
