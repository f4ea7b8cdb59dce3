#!/usr/bin/env bash
# Packs FOLDER/udgate into a tarball and a .deb beside it. `make dist` runs this.
set -euo pipefail
umask 022

if (($# != 3)) || [[ ! $2 =~ ^v?[0-9][0-9A-Za-z.+-]*$ ]]; then
	echo "usage: package.sh FOLDER VERSION GOARCH, with a VERSION such as v1.2.0" >&2
	exit 2
fi
out=$(realpath "$1") version=${2#v} goarch=$3
cd "$(dirname "$0")/.."

stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT

put() { # MODE SOURCE TARGET
	install -D -m "$1" "$2" "$3"
}

put_manual() { # FOLDER
	local file
	while read -r file; do
		put 644 "$file" "$1/$file"
	done < <(find docs -type f && find . -maxdepth 1 \( -name README.md -o -name LICENSE \))
}

tarball() {
	local name=udgate-$version-linux-$goarch
	put 755 "$out/udgate" "$stage/$name/udgate"
	put_manual "$stage/$name"
	for file in deploy/systemd/* deploy/prometheus/alerts.yaml schemas/ldap/subscriber.schema; do
		put 644 "$file" "$stage/$name/$file"
	done
	tar -C "$stage" --owner=0 --group=0 --numeric-owner --sort=name -czf "$out/$name.tar.gz" "$name"
	echo "$out/$name.tar.gz"
}

# In Debian's order, 1.2.0~rc1 is before 1.2.0, and 1.2.0+3.gabc (three commits on) is after it.
debian_version() {
	sed -E 's/-dirty$/+dirty/; s/-([0-9]+)-g/+\1.g/; s/-/~/g' <<<"$version"
}

debian_architecture() {
	case $goarch in
	386) echo i386 ;;
	arm) echo armhf ;;
	ppc64le) echo ppc64el ;;
	*) echo "$goarch" ;;
	esac
}

deb() {
	local root=$stage/deb name
	name=udgate_$(debian_version)_$(debian_architecture).deb
	put 755 "$out/udgate" "$root/usr/bin/udgate"
	put 644 deploy/systemd/udgate.service "$root/usr/lib/systemd/system/udgate.service"
	put 644 deploy/systemd/udgate.yaml "$root/etc/udgate/udgate.yaml"
	put 644 deploy/systemd/logrotate "$root/etc/logrotate.d/udgate"
	put 644 deploy/prometheus/alerts.yaml "$root/usr/share/udgate/alerts.yaml"
	put 644 schemas/ldap/subscriber.schema "$root/usr/share/udgate/subscriber.schema"
	put_manual "$root/usr/share/doc/udgate"

	put 644 deploy/debian/conffiles "$root/DEBIAN/conffiles"
	for script in postinst prerm postrm; do
		put 755 "deploy/debian/$script" "$root/DEBIAN/$script"
	done
	(cd "$root" && find usr -type f -exec md5sum {} + | sort -k 2 >DEBIAN/md5sums)
	cat deploy/debian/control - >"$root/DEBIAN/control" <<-END
		Version: $(debian_version)
		Architecture: $(debian_architecture)
		Installed-Size: $(du -sk --apparent-size "$root" | cut -f 1)
	END
	dpkg-deb --root-owner-group -Zgzip -z6 --build "$root" "$out/$name" >/dev/null
	echo "$out/$name"
}

tarball
deb
