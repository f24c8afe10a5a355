//! Notices when the computer itself stands still, as a virtual machine does while its host is busy.

use std::process::Command;
use std::sync::LazyLock;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use crate::support::ran;

/// About one cycle of 256 frames, which no sound server could have played.
const FREEZE: Duration = Duration::from_millis(5);

static FREEZES: AtomicUsize = AtomicUsize::new(0);

/// Above every sound server and every show, so that no program can hold it up.
fn watch(core: usize) {
    let (told, id) = crossbeam_channel::bounded(1);
    std::thread::spawn(move || {
        told.send(std::fs::read_link("/proc/thread-self").unwrap()).unwrap();
        loop {
            let before = Instant::now();
            std::thread::sleep(Duration::from_millis(1));
            FREEZES.fetch_add((before.elapsed() > FREEZE).into(), Relaxed);
        }
    });
    let id = id.recv().unwrap();
    for (program, args) in [("taskset", ["-pc", &core.to_string()]), ("chrt", ["-fp", "95"])] {
        let mut command = Command::new(program);
        command.args(args).arg(id.file_name().unwrap());
        ran(command).ok();
    }
}

/// How often a core has stood still since this was first called.
pub fn count() -> usize {
    static WATCHERS: LazyLock<()> =
        LazyLock::new(|| (0..std::thread::available_parallelism().unwrap().get()).for_each(watch));
    LazyLock::force(&WATCHERS);
    FREEZES.load(Relaxed)
}
