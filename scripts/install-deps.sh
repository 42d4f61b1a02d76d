#!/bin/sh
# Installs those of the named Debian packages that are missing. The lists are in mk/*.mk.
#
# Debian starts and enables a service when it is installed. The tests run their own copies, so
# whatever service arrives here is left stopped and disabled. Services that were there before are
# not touched.
set -eu

if [ $# -eq 0 ]; then
	echo "usage: $0 PACKAGE..." >&2
	exit 2
fi

if ! command -v apt-get >/dev/null || ! command -v dpkg-query >/dev/null; then
	echo "This system has no apt, so nothing is installed. On Debian 12 the packages are:"
	echo "  $*"
	exit 0
fi

installed() {
	dpkg-query -W -f '${db:Status-Status} ${Package}\n' | sed -n 's/^installed //p'
}

before=$(installed)
missing=
for package; do
	echo "$before" | grep -qxF "$package" || missing="$missing $package"
done
[ -n "$missing" ] || exit 0

if [ "$(id -u)" -eq 0 ]; then
	sudo=
elif command -v sudo >/dev/null; then
	sudo=sudo
else
	echo "Packages are missing and there is no sudo. As root, run:" >&2
	echo "  $0$missing" >&2
	exit 1
fi

disable_new_services() {
	for package in $(installed | grep -vxF "$before"); do
		for file in $(dpkg-query -L "$package" |
			grep -E '^(/usr)?/lib/systemd/system/[^/@]+\.(service|socket|timer)$|^/etc/init\.d/.'); do
			service=${file##*/}
			case $file in
			/etc/init.d/*)
				$sudo update-rc.d "$service" disable >/dev/null 2>&1 || continue
				;;
			*)
				[ "$(systemctl is-enabled "$service" 2>/dev/null)" = enabled ] || continue
				$sudo systemctl --quiet disable "$service"
				;;
			esac
			echo "Disabled $service, which came with $package."
			# An administrator's own policy-rc.d may have let it start.
			[ -n "$our_policy" ] || $sudo service "${service%.service}" stop >/dev/null 2>&1 || :
		done
	done
}

# Also after a failure or an interrupt: some packages may be in by then.
finish() {
	[ -z "$our_policy" ] || $sudo rm -f "$policy"
	disable_new_services
}

echo "Installing Debian packages${sudo:+ with sudo}:$missing"
$sudo apt-get -qq update || echo "The package lists could not be updated; trying the old ones." >&2

policy=${DPKG_ROOT:-}/usr/sbin/policy-rc.d
our_policy=
trap finish EXIT
trap 'exit 130' HUP INT TERM
if [ ! -e "$policy" ] && [ ! -L "$policy" ]; then
	our_policy=yes
	printf '#!/bin/sh\n# No service starts while mcpttd installs its dependencies.\nexit 101\n' |
		$sudo install -m 755 /dev/stdin "$policy"
fi

# shellcheck disable=SC2086 # one word a package
$sudo env DEBIAN_FRONTEND=noninteractive apt-get -qq -y -o DPkg::Lock::Timeout=300 \
	-o Dpkg::Use-Pty=0 install --no-install-recommends --no-remove $missing
