# shellcheck shell=bash
# What the scripts that set up a machine and build on it share. Source it.

top=$(realpath "$(dirname "${BASH_SOURCE[0]}")/..")
export PATH=$PATH:/usr/sbin:/sbin
export CTP_CORES=${CTP_CORES:-$(nproc)}

# Downloads outlive the checkout. Root's must be readable by other users.
if [ "$EUID" = 0 ]; then
	export CTP_CACHE=${CTP_CACHE:-/var/cache/ctpd-tests}
else
	export CTP_CACHE=${CTP_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/ctpd-tests}
fi

LIBRARY_PACKAGES=(libcap-dev libseccomp-dev libprotobuf-c-dev libsodium-dev
	libjansson-dev libmd-dev libcunit1-dev)
# shellcheck disable=SC2034
BUILD_PACKAGES=(gcc libc6-dev make autoconf automake libtool pkg-config
	protobuf-c-compiler "${LIBRARY_PACKAGES[@]}")
TIME_DAEMONS='chrony|ntp|ntpsec|ntpd-rs|ntpdate|ntpsec-ntpdate|openntpd'
TIME_DAEMONS+='|systemd-timesyncd|linuxptp|ptpd|gpsd'

die() {
	echo "${0##*/}: $*" >&2
	exit 1
}

as_root() {
	if [ "$EUID" = 0 ]; then
		"$@"
	elif command -v sudo >/dev/null; then
		sudo "$@"
	else
		die "this needs root, and there is no sudo: $*"
	fi
}

# Ubuntu lets a user make them, but grants no privilege inside.
user_namespaces_work() {
	unshare --map-root-user --net ip link set lo up 2>/dev/null
}

apt_update() {
	[ -z "${apt_updated-}" ] || return 0
	echo "Updating apt's package lists"
	# One broken third-party source should not stop us.
	as_root apt-get -qq -o Acquire::Retries=3 update || true
	apt_updated=1
}

# Installs those of the packages that are missing, and says so first.
packages_require() {
	local package plan missing=()
	local apt=(apt-get --no-install-recommends --no-remove
		-o Acquire::Retries=3 -o DPkg::Lock::Timeout=300)

	command -v apt-get >/dev/null ||
		die "only for Debian and Ubuntu; see docs/install.md"
	for package in $(printf '%s\n' "$@" | sort -u); do
		[ "$(dpkg-query -Wf '${db:Status-Status}\n' "$package" 2>/dev/null |
			grep -cx installed)" != 0 ] || missing+=("$package")
	done
	[ ${#missing[@]} -gt 0 ] || return 0
	apt_update
	plan=$("${apt[@]}" --simulate install "${missing[@]}") || die "$plan"
	if grep -E "^Inst ($TIME_DAEMONS) " <<<"$plan" >&2; then
		die "installing ${missing[*]} would bring in that time daemon"
	fi
	echo "Installing, with what they depend on: ${missing[*]}"
	as_root env DEBIAN_FRONTEND=noninteractive NEEDRESTART_MODE=l \
		"${apt[@]}" -qq install "${missing[@]}" >/dev/null ||
		die "apt-get could not install them"
}

# Sets CTP_DAEMONS. Old package lists name files that the archive has dropped.
daemons_require() {
	local folder

	# ntpq looks its port up in /etc/services, which a minimal system lacks.
	[[ " $* " != *" ntpsec "* ]] || packages_require netbase
	folder=$("$top/contrib/fetch-daemons" "$@") || {
		apt_update
		folder=$("$top/contrib/fetch-daemons" "$@")
	} || die "could not unpack the time daemons"
	export CTP_DAEMONS=$folder
}

# The folder for a kind of build. Autoconf allows no other once the source
# folder itself is configured.
build_folder() {
	if [ "$1" = plain ] && [ -f "$top/config.status" ]; then
		echo "$top"
	else
		echo "$top/build-check/$1"
	fi
}

# usage: build_configure FOLDER [OPTION]...
build_configure() {
	local chatter

	[ -x "$top/configure" ] || chatter=$("$top/autogen.sh" 2>&1) || die "$chatter"
	mkdir -p "$1"
	[ -f "$1/Makefile" ] || (cd "$1" && "$top/configure" --quiet "${@:2}")
}

# usage: build_make FOLDER [TARGET]...
build_make() {
	make --silent --no-print-directory -j "$CTP_CORES" -C "$@"
}

# usage: apt_private FOLDER ARCHITECTURE ARGUMENT...
# apt-get as if for an empty machine of that architecture. It needs no
# privilege, and keeps its lists and downloads in FOLDER.
apt_private() {
	mkdir -p "$1/lists/partial" "$1/archives/partial"
	apt-get -qq -o "Dir::State::Lists=$1/lists" -o "Dir::Cache=$1" \
		-o "Dir::Cache::Archives=$1/archives" \
		-o Dir::State::Status=/dev/null \
		-o "APT::Architecture=$2" -o "APT::Architectures=$2" \
		-o Acquire::Languages=none -o Acquire::Retries=3 \
		-o "APT::Sandbox::User=$(id -un)" -o Debug::NoLocking=1 \
		--no-install-recommends "${@:3}"
}
