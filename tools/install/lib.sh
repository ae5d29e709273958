# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# For the scripts in this directory.

# shellcheck source=tools/vm/lib/common.sh
. "$(dirname "${BASH_SOURCE[0]}")/../vm/lib/common.sh"

# refuse PROBLEM [ADVICE...]
refuse() {
	say "error: $1"
	shift
	[ $# -eq 0 ] || printf '  %s\n' "$@" >&2
	exit 1
}

# check_series DIRECTORY RELEASE
check_series() {
	[[ $2. == "$I2O_KERNEL_SERIES"[!0-9]* ]] ||
		refuse "the kernel in $1 is Linux $2, but this driver is for Linux $I2O_KERNEL_SERIES" \
			"The kernel's Rust interfaces change from one series to the next."
}
