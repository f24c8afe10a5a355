#!/bin/sh
# From x86-64 Linux: builds for Windows and renders the demo under Wine, checks the build for macOS,
# and runs the nodes' tests on Arm under QEMU. Link is left out, since it needs each system's C++ library.
set -eu

cd "$(dirname "$0")/.."
work=$PWD/target/cross
mkdir -p "$work"

# Gives `cargo` a standard library for a target: from rustup or, where that has none, from conda-forge.
use_target() {
    target=$1 cargo=cargo build_std=
    if rustup target add "$target" >/dev/null 2>&1; then return; fi
    if ! command -v micromamba >/dev/null; then
        echo "\`rustup target add $target\` failed, and there is no micromamba to try in its place." >&2
        exit 1
    fi
    [ -x "$work/rust/bin/cargo" ] || micromamba create -q -y -p "$work/rust" -c conda-forge \
        rust=1.96 rust-src rust-std-x86_64-pc-windows-msvc rust-std-aarch64-apple-darwin
    cargo="env RUSTC=$work/rust/bin/rustc $work/rust/bin/cargo"
    if [ ! -d "$work/rust/lib/rustlib/$target" ]; then
        cargo="env RUSTC_BOOTSTRAP=1 $cargo" build_std=-Zbuild-std
    fi
}

for_target() {
    command=$1
    shift
    # shellcheck disable=SC2086
    $cargo "$command" $build_std --locked --target "$target" --target-dir "$work" "$@"
}

# Microsoft's libraries may not be passed on, so MinGW's stand in for them.
windows_libraries() {
    mingw=/usr/x86_64-w64-mingw32/lib
    mkdir -p "$work/windows"
    for name in kernel32 ntdll userenv ws2_32 dbghelp advapi32 bcrypt user32 winmm avrt shell32 ole32 \
        cfgmgr32 gdi32 msimg32 opengl32 synchronization winspool; do
        ln -sf "$mingw/lib$name.a" "$work/windows/$name.lib"
    done
    clang --target=x86_64-w64-windows-gnu -c scripts/msvc-runtime.s -o "$work/windows/runtime.o"
    printf 'LIBRARY vcruntime140\nEXPORTS\n__CxxFrameHandler3\n_CxxThrowException\n' >"$work/windows/throw.def"
    llvm-dlltool -m i386:x86-64 -d "$work/windows/throw.def" -l "$work/windows/msvcrt.lib"
    printf '!<arch>\n' >"$work/windows/legacy_stdio_definitions.lib"
    for part in "/libpath:$work/windows" -lldmingw "$mingw/crt2.o" "$work/windows/runtime.o" \
        "$mingw/libmingw32.a" "$mingw/libucrt.a" "$mingw/libmingwex.a"; do
        printf ' -Clink-arg=%s' "$part"
    done
}

windows() {
    use_target x86_64-pc-windows-msvc
    CARGO_TARGET_X86_64_PC_WINDOWS_MSVC_RUSTFLAGS="-Clinker=lld-link$(windows_libraries)" \
        CC_x86_64_pc_windows_msvc=clang AR_x86_64_pc_windows_msvc=llvm-lib \
        for_target build -p bunraku --no-default-features
    # Debian 12's Wine lacks the library that Rust takes random numbers from.
    lld-link /dll /noentry /export:ProcessPrng=advapi32.SystemFunction036 "$work/windows/runtime.o" \
        "/out:$work/$target/debug/bcryptprimitives.dll"
    render="render patches/show.ron --seconds 30 -o"
    export WINEPREFIX="$work/wine" WINEDEBUG=-all WINEDLLOVERRIDES='mscoree,mshtml='
    # shellcheck disable=SC2086
    wine "$work/$target/debug/bunraku.exe" $render target/cross/windows.wav
    # As `make run` builds it, so that nothing is compiled again.
    cargo build --locked --release -q -p bunraku -p bunraku-studio --bin bunraku
    # shellcheck disable=SC2086
    "${CARGO_TARGET_DIR:-target}/release/bunraku" $render "$work/linux.wav"
    level() { sox "$@" -n stats 2>&1 | awk '/^RMS lev dB/ { print $4 == "-inf" ? -999 : $4 }'; }
    sound=$(level "$work/linux.wav")
    error=$(level -m -v 1 "$work/linux.wav" -v -1 "$work/windows.wav")
    echo "Windows: the demo is at $sound dBFS, and differs from Linux's by $error dBFS."
    awk "BEGIN { exit !($sound > -40 && $error < $sound - 60) }"
}

macos() {
    use_target aarch64-apple-darwin
    CC_aarch64_apple_darwin=clang AR_aarch64_apple_darwin=llvm-ar \
        for_target check -p bunraku -p bunraku-studio --no-default-features
    echo 'macOS: it passes `cargo check`.'
}

arm() {
    use_target aarch64-unknown-linux-gnu
    # These tests open no device, so empty libraries do for ALSA and JACK.
    mkdir -p "$work/arm"
    for name in asound jack; do
        aarch64-linux-gnu-gcc -shared -x c /dev/null -o "$work/arm/lib$name.so"
    done
    printf 'Name: alsa\nDescription:\nVersion: 1.2\nLibs: -L%s -lasound\n' "$work/arm" >"$work/arm/alsa.pc"
    printf 'Name: jack\nDescription:\nVersion: 1.9\nLibs: -L%s -ljack\n' "$work/arm" >"$work/arm/jack.pc"
    PKG_CONFIG_ALLOW_CROSS=1 PKG_CONFIG_LIBDIR_aarch64_unknown_linux_gnu="$work/arm" \
        CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER=aarch64-linux-gnu-gcc \
        CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER='qemu-aarch64 -cpu cortex-a72 -L /usr/aarch64-linux-gnu' \
        for_target test -p bunraku-nodes --lib --tests
    echo 'Arm: the tests of the nodes pass.'
}

for system in ${*:-windows macos arm}; do
    case $system in
    windows | macos | arm) ("$system") ;;
    *) echo "There is no system \"$system\"; there are windows, macos and arm." >&2 && exit 2 ;;
    esac
done
