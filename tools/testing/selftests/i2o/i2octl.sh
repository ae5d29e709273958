#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2317,SC2329 # The cases are called by name.
# Uses every subcommand of i2octl but stage on the board model. Arguments name the cases to run.

# shellcheck source=tools/testing/selftests/i2o/i2octl.inc
. "$(dirname "$0")/i2octl.inc"

usage_and_generated_files() {
	refuses 2 Usage: i2octl
	refuses 2 "urgent, reliable, normal" i2octl send -c loud x
	refuses 2 "exclude each other" i2octl --netlink status --chardev
	exits 0 i2octl generate man
	has out '.SS "i2octl doorbell ring"'
	has out '.SS "i2octl channels hold"'
	has out 'then\-send\-hex'
	for shell in bash zsh fish; do
		exits 0 i2octl generate $shell
		has out verify-only
		has out release
	done
}

without_the_module() {
	for command in list status "send x" recv ping perf events capture set doorbell message1; do
		# shellcheck disable=SC2086 # The command is words.
		refuses 1 "i2octl doctor" i2octl $command
	done
	exits 1 i2octl doctor
	has out "modprobe i2o_agent"
}

devices_have_several_names() {
	rig_start
	ln -s /dev/i2o0 link
	cp -a /dev/i2o0 node
	for interface in $INTERFACES; do
		for device in 0 i2o0 /dev/i2o0 link ./node; do
			exits 0 i2octl status "$interface" -d $device --json
			has out '"id":0,'
		done
		refuses 1 i2o7 i2octl send "$interface" -d 7 x
		echo precious >file
		refuses 1 "not an i2o device" i2octl send "$interface" -d file x
		expect_eq precious "$(cat file)"
	done
}

list_and_status() {
	rig_start
	i2octl send hello
	exits 0 i2octl list
	expect_eq "i2o0 $(boardctl -n) up 1 1 0" "$(sed 1d out | xargs)"
	exits 0 i2octl list --json
	has out "\"pci-name\":\"$(boardctl -n)\""
	for command in "i2octl status --netlink" "i2octl status --chardev" "as_nobody status" \
		"without_netlink status"; do
		# shellcheck disable=SC2086 # The command is words.
		exits 0 $command --json
		has out '"state":"up"'
		has out '"tx-bytes":5,'
	done
	exits 0 i2octl status --watch --interval 1ms --count 3 --json
	expect_eq 3 "$(wc -l <out)"
	# Neither sending nor looking has taken the echo.
	expect_eq 0 "$(boardctl stat reads_outbound_port)"
}

send_sets_the_header() {
	rig_start "--firmware manual" hang_ms=0
	for interface in $INTERFACES; do
		i2octl send "$interface" hi there
		expect_eq "1 1 6869207468657265" "$(boardctl take)"
		i2octl send "$interface" -c urgent --hex 0xDE ad:BE
		expect_eq "0 1 deadbe" "$(boardctl take)"
		i2octl send "$interface" -c normal ''
		expect_eq "2 1 -" "$(boardctl take)"
		echo a | i2octl send "$interface" --type 0x80 --msg-version 9
		expect_eq "128 9 610a" "$(boardctl take)"
	done
}

files_and_lines_come_back() {
	rig_start
	head -c 2044 /dev/urandom >big
	printf '\0\r\n' >small
	printf '\357\273\277one\r\n\r\ntwo \r\nthree' >text
	for interface in $INTERFACES; do
		i2octl send "$interface" -f big -f small
		i2octl recv "$interface" "$PATIENCE" -n2 --dir saved >>names
		cmp big "$(tail -n2 names | head -n1)"
		cmp small "$(tail -n1 names)"

		xxd -p big | unix2dos | i2octl send "$interface" --hex
		i2octl recv "$interface" "$PATIENCE" --raw | cmp - big

		i2octl send "$interface" --lines -f text
		i2octl recv "$interface" "$PATIENCE" -n3 --lines -o log
	done
	expect_eq "$(cat names)" "$(ls saved/*)"
	expect_eq "one|two |three|one|two |three|" "$(tr '\n' '|' <log)"
}

bad_input_sends_nothing() {
	rig_start "--firmware sink"
	printf '01\n02\n0z\n' >bad
	echo 01 >good
	echo " " >blank
	head -c 2045 /dev/zero >long
	for interface in $INTERFACES; do
		refuses 2 "bad: line 3: 'z' in column 2" i2octl send "$interface" -xl -f good -f bad
		refuses 2 "at most 2044" i2octl send "$interface" -f good -f long
		refuses 2 "at most 2044" i2octl send "$interface" -f /dev/zero
		refuses 2 "no data" i2octl send "$interface" </dev/null
		refuses 2 "blank: no data" i2octl send "$interface" -l -f good -f blank
		refuses 1 missing i2octl send "$interface" -f good -f missing
	done
	expect_eq 0 "$(boardctl stat received)"
	# shellcheck disable=SC2002 # A pipe cannot be checked ahead.
	cat bad | refuses 2 "sent before that: 2" i2octl send -xl
	expect_eq 2 "$(boardctl stat received)"
}

send_on_a_full_link() {
	for interface in $INTERFACES; do
		rig_start "--firmware manual --frames 3" hang_ms=0
		seq 4 | refuses 75 "sent before that: 3" i2octl send "$interface" --lines -t0
		exits 75 i2octl send "$interface" -c normal x
		exits 75 i2octl send "$interface" -t 20ms x
		refused=$(field alloc-failures)
		i2octl send "$interface" "$PATIENCE" 4 &
		wait_until eval "! field_is alloc-failures $refused"
		expect_eq "1 1 31" "$(boardctl take)"
		ends 0 $!
		boardctl discard 2
		expect_eq "1 1 34" "$(boardctl take)"
	done
}

send_on_a_link_that_is_down() {
	for interface in $INTERFACES; do
		rig_start "--firmware sink"
		boardctl halt
		wait_until field_is state down
		refuses 75 ENETDOWN i2octl send "$interface" -c normal x
		i2octl send "$interface" "$PATIENCE" x &
		boardctl boot
		ends 0 $!
		expect_eq 1 "$(boardctl stat received)"
	done
}

recv_escapes_and_describes() {
	rig_start "--firmware manual"
	for interface in $INTERFACES; do
		boardctl post reliable 1b5b324a5c0aff
		expect_eq '\x1b[2J\\\n\xff' "$(i2octl recv "$interface" "$PATIENCE")"
		boardctl post urgent 229b 7
		exits 0 i2octl recv "$interface" "$PATIENCE" --json
		has out '"class":"urgent","data":"229b","epoch":1,"len":2,"text":"\"\\x9b","type":0,"version":7}'
		boardctl post normal -
		boardctl post normal 00ff
		expect_eq "|00ff|" "$(i2octl recv "$interface" "$PATIENCE" -xn2 | tr '\n' '|')"
		refuses 75 "0 of 1" i2octl recv "$interface" -t 10ms
		boardctl post normal 41
		expect_eq A "$(i2octl recv "$interface" --follow -t0)"
	done
}

recv_takes_nothing_that_it_cannot_write() {
	rig_start "--firmware manual"
	mkfifo pipe
	for interface in $INTERFACES; do
		boardctl post reliable 41
		boardctl post reliable 42
		exits 1 i2octl recv "$interface" -o no/such/file
		exits 1 i2octl recv "$interface" -o /dev/full
		exits 1 i2octl recv "$interface" --dir /proc
		exits 1 sh -c "i2octl recv $interface 1</dev/null"
		exits 1 sh -c "i2octl recv $interface >&-"
		exits 141 sh -c "exec 3<>pipe 4>pipe 3<&-; exec i2octl recv $interface >&4"
		expect_eq "" "$(cat err)"
		expect_eq A "$(i2octl recv "$interface" "$PATIENCE")"
		expect_eq B "$(i2octl recv "$interface" "$PATIENCE")"

		# It ends with its reader, and not only at the next message.
		boardctl post reliable 43
		expect_eq C "$(i2octl recv "$interface" --follow 2>&1 | head -n1)"
	done
}

recv_shows_what_a_full_disk_refused() {
	rig_start "--firmware manual"
	mkdir disk
	mount -t tmpfs -o size=4k none disk
	trap 'umount disk' EXIT
	head -c 4096 /dev/zero >disk/log
	boardctl post reliable c0ffee
	refuses 1 c0ffee i2octl recv "$PATIENCE" -o disk/log
}

recv_reports_a_reset_and_goes_on() {
	for interface in $INTERFACES; do
		rig_start "--firmware manual"
		boardctl post reliable 41
		: >out
		i2octl recv "$interface" "$PATIENCE" -n2 >out 2>err &
		wait_until grep -q A out
		boardctl halt
		wait_until grep -q "went down" err
		boardctl boot
		boardctl post reliable 42
		ends 1 $!
		expect_eq "A B" "$(xargs <out)"
	done
}

recv_claims_and_stops_on_a_signal() {
	rig_start
	i2octl recv --claim --follow --dir saved &
	wait_until field_is claimed yes
	for interface in $INTERFACES; do
		refuses 1 EBUSY i2octl recv "$interface" -t0
	done
	exits 0 i2octl doctor
	has out "claimed the receive queue; open for reading in i2octl ($!)"
	kill $!
	ends 0 $!
	expect_eq "" "$(ls saved)"

	i2octl recv &
	wait_until device_is_open
	kill $!
	ends 143 $!
}

ping_verifies_echoes() {
	for interface in $INTERFACES; do
		rig_start "" hang_ms=0
		exits 0 i2octl ping "$interface" "$PATIENCE" -n3 -i0 -s2044 -c urgent
		has out "3 sent, 3 echoed"
		expect_eq "3 6132" "$(boardctl stat received_urgent received_bytes)"

		boardctl firmware manual
		exits 1 i2octl ping "$interface" -n1 -t10ms
		has out "1 sent, 0 echoed"
		boardctl discard 1

		i2octl ping "$interface" "$PATIENCE" -n1 >out &
		wait_until field_is posted 5
		boardctl post reliable "$(boardctl take | cut -d' ' -f3 | sed 's/..$/00/')"
		ends 1 $!
		has out "the echo differs"
	done
}

probes_spare_other_traffic() {
	rig_start
	for command in ping perf; do
		i2octl send precious
		refuses 1 "not echoes" i2octl $command "$PATIENCE" -n1
		expect_eq precious "$(i2octl recv "$PATIENCE")"
		exits 0 i2octl $command "$PATIENCE" -n1
		i2octl send precious
		refuses 1 70726563696f7573 i2octl $command "$PATIENCE" -n1 --netlink
		i2octl send worthless
		exits 0 i2octl $command "$PATIENCE" -n1 --discard
	done
}

perf_moves_what_it_says() {
	for interface in $INTERFACES; do
		rig_start "--frames 3"
		exits 0 i2octl perf "$interface" "$PATIENCE" -n100 -s20 --json
		has out '"bytes":2000,'
		expect_eq "100 100" "$(boardctl stat received sent)"

		boardctl firmware sink
		exits 0 i2octl perf send "$interface" "$PATIENCE" --duration 50ms
		expect_eq $((100 + $(cut -d' ' -f2 out))) "$(boardctl stat received)"
		refuses 75 "no echo" i2octl perf "$interface" -n1 -t10ms

		boardctl source 71 10 normal
		exits 0 i2octl perf recv "$interface" "$PATIENCE" -n70
		has out "70 messages, 700 bytes"
		expect_eq 00000046 "$(i2octl recv "$PATIENCE" -x | cut -c-8)"
	done
}

settings_change_together() {
	rig_start
	i2octl set hang_ms=0x10000 allow-doorbell=on
	refuses 2 "expected one of" i2octl set hang-ms=1 colour=1
	exits 2 i2octl set hang-ms=1 busy-poll-us=999999
	refuses 1 CAP_NET_ADMIN as_nobody set hang-ms=1
	exits 0 i2octl set
	has out hang-ms=65536
	has out allow-doorbell=1
	# shellcheck disable=SC2046 # What it prints can be given back.
	i2octl set $(cat out)
}

doorbell_and_message1() {
	rig_start --handles-doorbell
	refuses 1 allow-doorbell=on i2octl doorbell ring 5
	refuses 1 allow-message1=on i2octl message1 7
	# The C library's text would mean that the driver's own got lost.
	! grep -i "operation not supported" err || fail "no extended acknowledgement"
	i2octl set allow-doorbell=1 allow-message1=1
	i2octl doorbell ring 0x5
	i2octl message1 0xcafe
	expect_eq "5 0x0000cafe" "$(boardctl stat doorbell_bits) $(boardctl register 0x14)"

	expect_eq none "$(i2octl message1)"
	boardctl doorbell 0x13
	boardctl message1 0xbeef
	wait_until field_is message1 0xbeef
	wait_until field_is doorbell 0x13
	expect_eq 0xbeef "$(i2octl message1)"
	expect_eq 0x1 "$(i2octl doorbell clear 5)"
	expect_eq 0x12 "$(i2octl doorbell)"
	expect_eq 0x12 "$(i2octl doorbell clear)"
	expect_eq 0x0 "$(i2octl doorbell)"
}

events_are_printed() {
	rig_start
	refuses 75 "0 of 1" i2octl events -n1 -t10ms
	as_nobody events --json -n1 "$PATIENCE" >json &
	once=$!
	i2octl events >text &
	wait_until grep -q '"event":"status"' json
	wait_until grep -q "i2o0 status up, epoch 1" text
	boardctl doorbell 0x10
	ends 0 $once
	has json '{"doorbell":16,"event":"doorbell","id":0,"time":'
	boardctl message1 0xab
	wait_until grep -q "i2o0 message1 0xab" text
	i2octl send x
	wait_until grep -q "i2o0 waiting" text
	boardctl halt
	wait_until grep -q "i2o0 link down (unit-off), epoch 2" text
	module_unload
	wait_until grep -q unloaded text
	has text "i2o0 link gone"
	kill $!
	ends 0 $!
}

doctor_explains_a_missing_device() {
	rig_start
	doctor_finds 0 up
	doctor_finds 1 permission as_nobody
	doctor_finds 1 no-netlink without_netlink
	mv /dev/i2o0 /dev/i2o0.away
	doctor_finds 1 no-node
	mv /dev/i2o0.away /dev/i2o0
	module_unbind
	doctor_finds 1 not-bound
	# Its advice works.
	eval "$(grep -o "echo $(boardctl -n) [^\`]*" out)"
	doctor_finds 0 up
}

doctor_explains_a_bad_link() {
	rig_start "--firmware manual" hang_ms=0
	boardctl post reliable 00
	doctor_finds 0 unread
	boardctl post-length 9999
	exits 0 i2octl recv --follow -t10ms
	doctor_finds 0 bad-lengths
	i2octl send x
	doctor_finds 1 stalled
	i2octl set hang-ms=100
	doctor_finds 1 hung
	boardctl halt
	doctor_finds 1 unit-off
	boardctl vanish
	doctor_finds 1 no-response
	boardctl appear
}

doctor_explains_wrong_parameters() {
	rig_start "--area-offset 0x2000000"
	doctor_finds 1 geometry
	has out area_offset
	rig_start "--frames 8"
	boardctl leak 2
	doctor_finds 0 leaked-frames hastily
}

capture_records_both_directions() {
	rig_start
	refuses 1 CAP_NET_ADMIN as_nobody capture
	refuses 2 binary i2octl capture -o /dev/console
	capture_start -n2 -o file
	i2octl send -c urgent hello
	expect_eq hello "$(i2octl recv "$PATIENCE")"
	ends 0 $!
	has notes "2 captured, 0 missed"
	hex_of file >hex
	has hex 49324f01180000010001000000000000000000010000000068656c6c6f
	has hex 49324f01180001010001000000000000000000010000000168656c6c6f

	expect_eq 0a0d0d0a "$(i2octl capture 2>err | head -c4 | xxd -p)"
	! grep -v capturing err || fail "it was not quiet about the closed pipe"
}

# Both directions at once must not look like a gap.
capture_keeps_count_under_load() {
	rig_start
	capture_start --buffer-size 16M -o /dev/null
	exits 0 i2octl perf "$PATIENCE" -n2000 --batch 256
	kill $!
	ends 0 $!
	has notes "4000 captured, 0 missed"
}

capture_accounts_for_every_message() {
	rig_start "--firmware sink"
	capture_start --buffer-size 1 -o file
	kill -STOP $!
	seq 100 | i2octl send --lines
	kill -CONT $!
	# No further message shows this gap.
	wait_until grep -q "gap: missed" notes
	i2octl send last
	kill $!
	ends 0 $!
	missed=$(sed -n 's/.*gap: missed \([0-9]*\).*/\1/p' notes)
	has notes "$((101 - missed)) captured, $missed missed"
	strings file >text
	has text "gap: missed $missed messages"
	has text last
}

[ $# -gt 0 ] || set -- \
	usage_and_generated_files without_the_module devices_have_several_names list_and_status \
	send_sets_the_header files_and_lines_come_back bad_input_sends_nothing \
	send_on_a_full_link send_on_a_link_that_is_down \
	recv_escapes_and_describes recv_takes_nothing_that_it_cannot_write \
	recv_shows_what_a_full_disk_refused recv_reports_a_reset_and_goes_on \
	recv_claims_and_stops_on_a_signal \
	ping_verifies_echoes probes_spare_other_traffic perf_moves_what_it_says \
	settings_change_together doorbell_and_message1 events_are_printed \
	doctor_explains_a_missing_device doctor_explains_a_bad_link doctor_explains_wrong_parameters \
	capture_records_both_directions capture_keeps_count_under_load \
	capture_accounts_for_every_message

run_i2octl_cases "$@"
