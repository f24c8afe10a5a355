//! Asks before a large allocation, because one that fails ends the process.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

/// Left for the show that is playing, and for all that allocates without asking.
const SPARE_BYTES: u64 = 128 << 20;
/// Small requests are added up, and checked once they come to this.
const CHECK_EVERY_BYTES: u64 = 8 << 20;

static UNCHECKED_BYTES: AtomicU64 = AtomicU64::new(0);

/// An error if so many more bytes would not fit.
pub fn check(bytes: u64) -> Result<(), String> {
    if UNCHECKED_BYTES.fetch_add(bytes, Relaxed).saturating_add(bytes) < CHECK_EVERY_BYTES {
        return Ok(());
    }
    let wanted = bytes.saturating_add(SPARE_BYTES);
    // A limit on the address space refuses this at once. No page is touched.
    let mut trial = Vec::<u8>::new();
    let is_granted = usize::try_from(wanted).is_ok_and(|it| trial.try_reserve_exact(it).is_ok());
    drop(std::hint::black_box(trial));
    if !is_granted || free_bytes().is_some_and(|free| free < wanted) {
        let mebibytes = bytes.div_ceil(1 << 20);
        return Err(format!(
            "does not fit in the memory that is free: it needs {mebibytes} MiB more"
        ));
    }
    UNCHECKED_BYTES.store(0, Relaxed);
    Ok(())
}

/// Linux grants more than it has, and kills the process when that is used.
fn free_bytes() -> Option<u64> {
    let read = |path: &str| std::fs::read_to_string(path).ok();
    let field = |text: &str, name: &str| {
        let value = text.lines().find_map(|line| line.strip_prefix(name))?;
        value.split_whitespace().next()?.parse::<u64>().ok()
    };
    let system = read("/proc/meminfo").filter(|_| cfg!(target_os = "linux"))?;
    let free = 1024 * (field(&system, "MemAvailable:")? + field(&system, "SwapFree:")?);
    let groups = read("/proc/self/cgroup").unwrap_or_default();
    let own = groups.lines().find_map(|line| line.strip_prefix("0::")).unwrap_or("/");
    let left_in = |group: &std::path::Path| {
        let read = |name: &str| read(&format!("/sys/fs/cgroup{}/{name}", group.display()));
        let most = field(&read("memory.max")?, "")?;
        Some(most.saturating_sub(field(&read("memory.stat")?, "anon ")?))
    };
    Some(std::path::Path::new(own).ancestors().filter_map(left_in).fold(free, u64::min))
}
