#!/bin/sh
# Unpacks what `make desktops` needs into a folder. Installed, these Debian packages would take over
# the computer's sound or its boot menu, and two of them conflict.
set -eu

folder=$1
[ ! -f "$folder/ready" ] || exit 0
rm -rf "$folder"
mkdir -p "$folder/packages"
cd "$folder"
kernel=$(apt-cache depends linux-image-amd64 | sed -n 's/.*Depends: //p' | head -n 1)
(cd packages && apt-get download -qq pulseaudio pipewire-alsa busybox-static "$kernel" 2>/dev/null)
for package in packages/*.deb; do dpkg -x "$package" root; done
rm -r packages

# The virtual machine mounts this computer's own files, read-only, and so runs its programs.
version=${kernel#linux-image-}
PATH=$PATH:/usr/sbin:/sbin
[ -d root/lib/modules ] || ln -s usr/lib root/lib
depmod -b root "$version"
mkdir -p initrd/modules
cp "$(find root -name busybox -type f -perm -u+x | head -n 1)" initrd/busybox
modprobe -d root -S "$version" --show-depends -a \
    virtio_pci 9pnet_virtio 9p snd-hrtimer snd-seq snd-seq-midi snd-seq-dummy snd-aloop |
    awk '$1 == "insmod" && !seen[$2]++ { print $2 }' |
    while read -r module; do
        cp "$module" initrd/modules/
        basename "$module" >>initrd/modules/order
    done
cat >initrd/init <<'END'
#!/busybox sh
for module in $(/busybox cat /modules/order); do /busybox insmod "/modules/$module"; done
/busybox mkdir /host
/busybox mount -t 9p -o trans=virtio,version=9p2000.L,msize=512000,cache=loose,ro host /host
/busybox mount -t proc proc /host/proc
/busybox mount -t sysfs sysfs /host/sys
/busybox mount -t devtmpfs dev /host/dev
/busybox mount -t tmpfs run /host/run
/busybox mkdir /host/run/test
/busybox mount -t 9p -o trans=virtio,version=9p2000.L test /host/run/test
/busybox chroot /host /bin/sh /run/test/boot.sh
/busybox poweroff -f
END
chmod +x initrd/init
(cd initrd && find . | cpio --quiet -o -H newc) >initrd.cpio
cp root/boot/vmlinuz-* vmlinuz
rm -r initrd root/boot root/lib/modules
touch ready
