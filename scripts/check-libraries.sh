#!/bin/sh
# Names every tool and library that the build needs and cannot find.
# Arguments: pkg-config modules, -lLIBRARY, HEADER.h. CC is the compiler, with any flags.
set -u

missing=
lack() {
	missing="$missing
  $1"
}

# Compiles and links a program made of the given line and an empty main.
links() {
	line=$1
	shift
	# shellcheck disable=SC2086 # CC may be several words
	printf '%s\nint main(void) { return 0; }\n' "$line" | ${CC:-cc} -x c - -o /dev/null "$@" 2>/dev/null
}

compiler=yes
links '#include <stdio.h>' || { compiler= && lack "a C compiler (${CC:-cc}) with the C library's headers"; }
command -v pkg-config >/dev/null || lack "pkg-config, to look for the other libraries"

for name; do
	case $name in
	-l*) [ -z "$compiler" ] || links '' "$name" || lack "lib${name#-l}" ;;
	*.h) [ -z "$compiler" ] || links "#include <$name>" || lack "$name" ;;
	*) ! command -v pkg-config >/dev/null || pkg-config --exists "$name" || lack "$name (pkg-config)" ;;
	esac
done

[ -n "$missing" ] || exit 0
cat >&2 <<END
The build cannot find:$missing
On Debian, \`make deps\` installs them. Elsewhere, install their development packages.
END
exit 1
