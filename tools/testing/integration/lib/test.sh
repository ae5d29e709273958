# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# Every test starts by sourcing this, which restarts it in the build root. It then runs in
# `scratch`, a directory outside the checkout that goes when the test ends.

set -euo pipefail
here=$(dirname "$(realpath "$0")")
vm=$(realpath "$here/../../vm")
[ -n "${I2O_ROOT:-}" ] || exec "$vm/enter" "$here/${0##*/}" "$@"
# shellcheck source=tools/vm/lib/common.sh
. "$vm/lib/common.sh"
# shellcheck source=tools/vm/lib/kernel.sh
. "$vm/lib/kernel.sh"

# A calling make must not hand its variables to the makes under test.
unset MAKEFLAGS MAKELEVEL MFLAGS ARCH KDIR MO

chosen_cases=("$@")

# In the cache, so that it can hold hard links to the kernel's source.
mkdir -p "$I2O_OUT"
scratch=$(mktemp -d "$I2O_OUT/test-XXXXXX")
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

fail() {
	echo "$*" >&2
	exit 1
}

# same EXPECTED SEEN
same() {
	diff -u --label expected <(echo "$1") --label seen <(echo "$2")
}

# mentions FILE TEXT
mentions() {
	grep -qF -e "$2" "$1" || fail "$1 does not say '$2':"$'\n'"$(tail -n 40 "$1")"
}

# returns STATUS COMMAND...
# Leaves the output in the files `out` and `err`.
returns() {
	local status=0
	"${@:2}" >out 2>err || status=$?
	[ "$status" = "$1" ] || fail "status $status, not $1: ${*:2}"$'\n'"$(tail -n 40 out err)"
}

# guest RUN_ARGUMENT...
guest() {
	"$vm/run" --timeout 900 "$@"
}

# guest_suite SCRIPT RUN_ARGUMENT...
# Runs guest/SCRIPT, which prints the KTAP, beside the selftests' library.
guest_suite() {
	guest --selftests --copy "$here/guest/$1" "${@:2}" -- "set -e
		${guest_setup:-}
		cp /usr/local/bin/$1 /selftests
		exec /selftests/$1 ${chosen_cases[*]}"
}

# locate_kernel FLAVOUR
# Builds it if need be, and sets `kernel_source`, `kernel_dir` and `kbuild_args`.
locate_kernel() {
	"$vm/build" "$1" kernel
	select_flavour "$1"
}

# modules_load_from ROOT
# Boots a guest with the modules that were installed there, and has modprobe load each.
modules_load_from() {
	tar -cf root.tar -C "$1" lib
	same $'hello\ni2o0' "$(guest --no-module --copy root.tar -- '
		tar -xf /usr/local/bin/root.tar -C / && modprobe i2o_net && modprobe i2o_gt_dma &&
		echo hello >/dev/i2o0 && head -n1 /dev/i2o0 && ls /sys/class/net | grep i2o')"
}

# Copies the checkout's own files, committed or not, to `checkout`, for tests that write there.
copy_checkout() {
	checkout=$scratch/checkout
	rsync -a --exclude=/.git --exclude=/build --filter=':- .gitignore' "$I2O_TOP/" "$checkout"
}

# check_all FUNCTION...
# Runs each under `set -e` in an empty directory, and prints KTAP. Arguments of the test replace
# the list. A case's output is shown only if it fails.
check_all() {
	local name number=0 failures=0 status started
	[ ${#chosen_cases[@]} -eq 0 ] || set -- "${chosen_cases[@]}"
	printf 'KTAP version 1\n1..%d\n' $#
	for name; do
		number=$((number + 1)) started=$SECONDS
		mkdir "$scratch/$number"
		set +e
		(
			set -eE
			trap 'echo "failed: $BASH_COMMAND" >&2' ERR
			cd "$scratch/$number"
			"$name"
		) >"$scratch/log" 2>&1 </dev/null
		status=$?
		set -e
		echo "# $name: $((SECONDS - started)) s"
		if [ "$status" = 0 ]; then
			echo "ok $number $name"
		else
			tail -n 80 "$scratch/log" | awk '{ print "# " $0 }'
			echo "not ok $number $name"
			failures=$((failures + 1))
		fi
	done
	[ "$failures" = 0 ]
}
