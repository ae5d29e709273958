#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2317,SC2329 # The cases are called by name.
# Checks the owners, the links and the state for systemd that our udev rules give to the device and its nodes.

# shellcheck source=tools/testing/selftests/i2o/lib.sh
. "$(dirname "$0")/lib.sh"

# verdict DEVICE
# The guest's kernel lacks the inotify that udev's daemon needs, so this only asks what it would do.
verdict() {
	udevadm test "/sys/class/misc/$1" 2>/dev/null | grep -oE '/dev/i2o/[^ ]+|gid=[0-9]+' |
		sed 's|/dev/i2o/||' | sort -u | xargs
}

# is_ready DEVICE 0|1
is_ready() {
	udevadm test --action=change "/sys/class/misc/$1" >properties 2>/dev/null
	grep -q 'CURRENT_TAGS=.*:systemd:' properties && grep -q "SYSTEMD_READY=$2\$" properties
}

start_with_nodes() {
	tar -xf /usr/local/bin/udev.tar -C /
	mkdir -p /etc/udev/rules.d
	grep -q ^i2o: /etc/group || echo i2o:x:700: >>/etc/group
	cp /usr/local/bin/60-i2o.rules /etc/udev/rules.d
	rig_start
	echo 'service = [{ channel = 3, name = "log", rule = [{}] }, { channel = 4 }]' |
		i2octl table load -
}

only_the_device_goes_to_the_group_and_each_has_its_links() {
	start_with_nodes
	board=by-path/pci-$(boardctl -n)
	expect_eq "$board gid=700" "$(verdict i2o0)"
	expect_eq "by-name/log $board-channel-3 $board-service-log" "$(verdict i2o0c3)"
	expect_eq "$board-channel-4" "$(verdict i2o0c4)"
}

is_stalled() {
	[ "$(cat /sys/class/misc/i2o0/state)" = stalled ]
}

systemd_gets_each_only_while_it_can_be_used() {
	start_with_nodes
	is_ready i2o0 1
	is_ready i2o0c3 1
	boardctl halt
	wait_until is_ready i2o0 0
	wait_until is_ready i2o0c3 0
	boardctl boot
	wait_until is_ready i2o0 1
	wait_until is_ready i2o0c3 1

	# A BP that is only slow must not stop the units that depend on it.
	i2octl set hang-ms=0
	boardctl hang
	echo x >/dev/i2o0
	wait_until is_stalled
	is_ready i2o0 1
}

run_cases only_the_device_goes_to_the_group_and_each_has_its_links \
	systemd_gets_each_only_while_it_can_be_used
