# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# Makes the build root: Debian 13 with its backports.

suite=trixie
debian_keyring=/usr/share/keyrings/debian-archive-keyring.gpg

# What nothing uses, which is more than half of the packages' files.
path_filters=(
	'exclude=/usr/share/doc/*' 'exclude=/usr/share/locale/*'
	'exclude=/usr/lib/llvm-*/lib/libclang[A-Z]*.a'
	'exclude=/usr/src/rustc-*/'{compiler,src}'/*' 'include=/usr/src/rustc-*/library/*'
)

root_packages() {
	sed 's/#.*//' "$I2O_TOP/tools/vm/packages" | xargs | tr ' ' ,
}

root_dir() {
	echo "$I2O_CACHE/root-$({ echo "$suite"; root_packages; } | digest)"
}

# install_on_host PACKAGE...
# The only step that needs root.
install_on_host() {
	local sudo=()
	command -v apt-get >/dev/null || die "install these first: $*"
	if [ "$(id -u)" -ne 0 ]; then
		command -v sudo >/dev/null || die "run this as root first: apt-get install $*"
		sudo=(sudo)
	fi
	say "installing on this machine: $*"
	{
		# An unrelated source that is out of reach must not stop us.
		"${sudo[@]}" apt-get update -qq || true
		"${sudo[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -qq -y "$@"
	} >&2 || die "run this as root first: apt-get install $*"
}

prepare_host() {
	local root=$1 missing=()
	[ "$(uname -m)" = x86_64 ] || die "the build root needs an x86-64 machine"
	command -v bwrap >/dev/null || missing+=(bubblewrap)
	if [ ! -e "$root/.done" ]; then
		command -v mmdebstrap >/dev/null || missing+=(mmdebstrap)
		[ "$(id -u)" -eq 0 ] || command -v newuidmap >/dev/null || missing+=(uidmap)
		[ -e "$debian_keyring" ] || missing+=(debian-archive-keyring)
	fi
	[ ${#missing[@]} -eq 0 ] || install_on_host "${missing[@]}"
	bwrap --ro-bind / / true ||
		die "bwrap cannot make a namespace here; see Documentation/i2o/testing.rst"
}

bootstrap_root() {
	local root=$1 settings=$1.apt
	rm -rf "$root"
	mkdir -p "$root"
	{
		echo "APT::Default-Release \"$suite-backports\";"
		# This machine's way to the archive is the root's too.
		apt-config dump 2>/dev/null |
			grep -iE '^Acquire::(https?::Proxy|Check-(Date|Valid-Until))' || true
	} >"$settings"

	# Through tar, so that the files belong to the caller and not to a sub-UID.
	# Not in /tmp, which may be too little memory.
	# Debian has no big-endian MIPS busybox, so its source comes along.
	# shellcheck disable=SC2016 # mmdebstrap gives its hooks the root as $1.
	TMPDIR=${TMPDIR:-/var/tmp} mmdebstrap --verbose --variant=apt --format=tar \
		--keyring="$debian_keyring" \
		--aptopt="$(cat "$settings")" --include="$(root_packages)" \
		"${path_filters[@]/#/--dpkgopt=path-}" \
		--setup-hook='sed -i "/ '$suite' main/{p;h;s/ '$suite' / '$suite'-backports /p;g;s/^deb/deb-src/}" \
			"$1/etc/apt/sources.list"' \
		--customize-hook='chroot "$1" sh -c "cd /usr/src && apt-get source --download-only busybox/'$suite'"' \
		"$suite" - ${I2O_MIRROR:+"$I2O_MIRROR"} |
		tar -x -C "$root" --no-same-owner --exclude=./dev || explain_bootstrap "$root.log"
	rm "$settings"
}

explain_bootstrap() {
	if grep -q "Unable to locate package linux-source" "$1"; then
		say "$suite-backports no longer offers Linux $I2O_KERNEL_SERIES:" \
			"set I2O_MIRROR to a snapshot of the archive that does"
	elif grep -q NO_PUBKEY "$1"; then
		say "this machine's debian-archive-keyring is too old for Debian 13"
	fi
	return 1
}
