# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# Paths and helpers for the scripts on both sides of `enter`.

export I2O_KERNEL_SERIES=7.3
I2O_TOP=$(realpath "$(dirname "${BASH_SOURCE[0]}")/../../..")
I2O_CACHE=$(realpath -m "${I2O_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/i2o}")
export I2O_TOP I2O_CACHE

# The x86-64 kernel of whoever names none.
export I2O_X86=x86_64${I2O_DEBUG:+-debug}

# Progress goes to stderr: stdout belongs to the guest's command.
say() {
	printf 'i2o: %s\n' "$*" >&2
}

die() {
	say "error: $*"
	exit 125
}

# A short name for what is on stdin.
digest() {
	sha256sum | cut -c1-12
}

# What is built from this checkout, apart from what any checkout can share.
I2O_OUT=$I2O_CACHE/out/$(digest <<<"$I2O_TOP")
export I2O_OUT

# logged LOG TITLE COMMAND...
# Runs a command with its output in LOG, and shows the output if it fails.
# A command that takes a while reports its latest line every 20 seconds.
logged() {
	local log=$1 title=$2 beat status pause=3 started=$SECONDS
	shift 2
	mkdir -p "${log%/*}"
	: >"$log"
	exec {beat}> >(
		until read -r -t "$pause"; [ $? -le 128 ]; do
			say "$title, $((SECONDS - started)) s: $(tail -n1 "$log" | tr -s ' ' | cut -c1-60)"
			pause=20
		done
	)
	# Not `|| status=$?`: that would turn `set -e` off inside the command.
	set +e
	(
		set -e
		"$@"
	) >>"$log" 2>&1 </dev/null {beat}>&-
	status=$?
	set -e
	exec {beat}>&-
	if [ "$status" -ne 0 ]; then
		tail -n "${I2O_LOG_LINES:-60}" "$log" >&2
		die "$title failed; the whole log is $log"
	fi
}

# locked PATH COMMAND...
# Runs a command while no other process builds PATH.
locked() {
	local path=$1 lock
	shift
	mkdir -p "${path%/*}"
	exec {lock}>"$path.lock"
	if ! flock -n "$lock"; then
		say "waiting for another build of ${path##*/}"
		flock "$lock"
	fi
	"$@"
	exec {lock}>&-
}

# once DIR TITLE COMMAND...
# Runs a command that fills DIR, unless an earlier run got to its end.
once() {
	[ -e "$1/.done" ] || locked "$1" once_locked "$@"
}

once_locked() {
	local dir=$1 title=$2
	shift 2
	[ ! -e "$dir/.done" ] || return 0
	say "$title"
	logged "$dir.log" "$title" "$@"
	touch "$dir/.done"
}
