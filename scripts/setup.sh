#!/bin/sh
# Installs the system packages that are missing for a purpose: build, test, bench, desktops or cross.
set -eu

PATH=$PATH:/usr/sbin:/sbin
purpose=${1:-build}
system=$(uname -s)
if command -v apt-get >/dev/null; then column=2
elif command -v dnf >/dev/null; then column=3 installer='sudo dnf install'
elif command -v pacman >/dev/null; then column=4 installer='sudo pacman -S'
else column=5 installer='brew install'
fi

has() { command -v "$1" >/dev/null; }
has_package() { dpkg-query -W -f '${Status}' "$1" 2>/dev/null | grep -q 'ok installed'; }
has_library() { has pkg-config && pkg-config --exists "$1"; }
# Xcode's tools bring their own.
has_libclang() {
    [ "$system" != Linux ] || [ -n "${LIBCLANG_PATH:-}" ] ||
        ls /usr/lib/llvm-*/lib/libclang.so /usr/lib*/libclang.so 2>/dev/null | grep -q .
}
# Kanji need IPADIC's source files. Only apt has them, and the rest works without.
has_dictionary() {
    [ "$column" != 2 ] || [ -n "${BUNRAKU_DICTIONARY:-}" ] ||
        [ -f /usr/share/mecab/dic/ipadic/matrix.def ]
}
has_chromium() { has chromium || has chromium-browser || has google-chrome || [ -n "${CHROMIUM:-}" ]; }
has_pip() { python3 -m pip --version >/dev/null 2>&1; }
sox_writes_mp3() { has sox && sox -n -t mp3 /dev/null trim 0 0.1 2>/dev/null; }

# A line for each need: its test, then its packages for apt, dnf, pacman and Homebrew.
needs() {
    echo 'has cc|build-essential|gcc|base-devel|gcc'
    echo 'has pkg-config|pkg-config|pkgconf-pkg-config|pkgconf|pkgconf'
    echo 'has_dictionary|mecab-ipadic|||'
    if [ -z "${WITHOUT_LINK:-}" ]; then
        echo 'has c++|g++|gcc-c++|base-devel|gcc'
        echo 'has cmake|cmake|cmake|cmake|cmake'
        echo 'has_libclang|libclang-dev|clang-devel|clang|llvm'
    fi
    if [ "$system" = Linux ]; then
        echo 'has_library alsa|libasound2-dev|alsa-lib-devel|alsa-lib|alsa-lib'
        echo 'has_library jack|libjack-jackd2-dev|jack-audio-connection-kit-devel|jack2|jack'
    fi
    if [ "$purpose" = test ] || [ "$purpose" = bench ]; then
        echo 'has jackd|jackd2|jack-audio-connection-kit|jack2|jack'
        echo 'has npm|nodejs npm|nodejs npm|nodejs npm|node'
    fi
    if [ "$purpose" = test ]; then
        # Newer Debians keep JACK's tools in a package of their own, which jackd2 recommends.
        tools=jackd2
        if has apt-cache && apt-cache show jack-example-tools >/dev/null 2>&1; then
            tools=jack-example-tools
        fi
        echo "has jack_midiseq|$tools|jack-audio-connection-kit-example-clients|jack-example-tools|jack"
        echo 'has tmux|tmux|tmux|tmux|tmux'
        echo 'has oscsend|liblo-tools|liblo|liblo|liblo'
        if [ "$system" = Linux ]; then
            echo 'has ip|iproute2|iproute|iproute2|iproute2'
            echo 'has LinkHut|ableton-link-utils|LinkHut|LinkHut|LinkHut'
        fi
        echo 'has mysofa2json|libmysofa-utils|mysofa|libmysofa|libmysofa'
        echo 'has ffmpeg|ffmpeg|ffmpeg-free|ffmpeg|ffmpeg'
        echo 'has assimp|assimp-utils|assimp|assimp|assimp'
        echo 'has_pip|python3-pip|python3-pip|python-pip|python'
        echo 'has_chromium|chromium|chromium|chromium|chromium'
        echo 'has sox|sox|sox|sox|sox'
        echo 'sox_writes_mp3|libsox-fmt-mp3|sox|lame|sox'
    fi
    if [ "$purpose" = desktops ]; then
        # The libraries are for PulseAudio's server, which is only unpacked.
        for package in pipewire pipewire-pulse wireplumber pulseaudio-utils libasound2-plugins alsa-utils \
            qemu-system-x86 kmod cpio libspeexdsp1 libtdb1 libltdl7 libsoxr0 libwrap0 liborc-0.4-0; do
            echo "has_package $package|$package"
        done
    fi
    if [ "$purpose" = cross ]; then
        for package in clang llvm lld mingw-w64-x86-64-dev wine wine64 sox \
            gcc-aarch64-linux-gnu libc6-dev-arm64-cross qemu-user; do
            echo "has_package $package|$package"
        done
    fi
    if [ "$purpose" = bench ]; then
        echo 'has python3|python3|python3|python|python'
        echo 'has_pip|python3-pip|python3-pip|python-pip|python'
        echo 'has g++|g++|gcc-c++|gcc|gcc'
        echo 'has scsynth|supercollider-server|supercollider|supercollider|supercollider'
        echo 'has csound|csound csound-data|csound|csound|csound'
        echo 'has pd|puredata-core|puredata|pd|pd'
        echo 'has_library openal|libopenal-dev libopenal-data|openal-soft-devel|openal|openal-soft'
        echo 'has faust|faust faust-common|faust|faust|faust'
    fi
}

missing() {
    needs | while IFS= read -r need; do
        eval "${need%%|*}" || echo "$need" | cut -d '|' -f "$column"
    done | sort -u | xargs
}

if [ "$column" != 2 ] && { [ "$purpose" = desktops ] || [ "$purpose" = cross ]; }; then
    echo "\`make $purpose\` needs Debian or one of its relatives." >&2
    exit 1
fi
if ! has cargo; then
    echo 'Rust is missing. Install it with rustup, then try again.' >&2
    exit 1
fi
if [ "$purpose" = test ] && ! { cargo fmt --version && cargo clippy --version; } >/dev/null 2>&1; then
    echo 'Installing rustfmt and clippy.'
    rustup component add rustfmt clippy
fi

# The wheel brings its own OpenBLAS. A distribution's SciPy may have a far slower one, and flatter us.
install_scipy() {
    folder=$(dirname "$0")/../target/scipy
    if [ "$purpose" = bench ] && [ ! -d "$folder/scipy" ]; then
        echo 'Installing SciPy in target/scipy.'
        python3 -m pip install --quiet --only-binary :all: --target "$folder" scipy
    fi
}

packages=$(missing)
if [ -z "$packages" ]; then
    install_scipy
    exit
fi
if [ "$column" != 2 ]; then
    echo "Some system packages are missing. Install them, then try again:" >&2
    echo "  $installer $packages" >&2
    exit 1
fi

sudo=
[ "$(id -u)" = 0 ] || sudo=sudo
echo "Installing missing system packages with apt: $packages"
# One unreachable source fails the update, though the others may have all that we need.
$sudo apt-get update -qq || true
# shellcheck disable=SC2046
$sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
    -o DPkg::Lock::Timeout=120 $(missing) >/dev/null
install_scipy
