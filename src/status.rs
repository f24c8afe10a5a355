//! The lines that stand in for the screen.

use std::time::{Duration, Instant};

use bunraku_engine::live::Live;
use bunraku_engine::log::{Notice, Severity};
use bunraku_engine::session::Remote;

pub const STATUS_EVERY_SECONDS: f64 = 5.0;

pub struct StatusLines {
    next: Instant,
}

impl Default for StatusLines {
    fn default() -> Self {
        Self { next: Instant::now() + Duration::from_secs(1) }
    }
}

impl StatusLines {
    pub fn due(&mut self, live: &Live) -> Vec<Notice> {
        if Instant::now() < self.next {
            return Vec::new();
        }
        self.next = Instant::now() + Duration::from_secs_f64(STATUS_EVERY_SECONDS);
        let (audio, status) = (live.audio_status(), status(live.remote(), live.seconds()));
        let device = audio.output.as_deref().unwrap_or("silent: no sound device");
        let leader =
            live.leader().map(|(name, peers)| format!("  {name} ({peers})")).unwrap_or_default();
        let dropped = match live.remote().meters().refused() {
            0 => String::new(),
            count => format!("  OSC dropped {count}"),
        };
        let text = format!("{status}  xruns {}  {device}{leader}{dropped}", audio.xruns);
        let mut lines = vec![Notice { severity: Severity::Info, text }];
        if audio.allocations > 0 {
            let text = format!(
                "the audio thread has allocated {} times, which is a bug",
                audio.allocations
            );
            lines.push(Notice { severity: Severity::Warning, text });
        }
        lines
    }
}

pub fn status(remote: &Remote, seconds: f64) -> String {
    let meters = remote.meters();
    let bar = meters.beat() as u64 / u64::from(remote.show().patch.beats_per_bar) + 1;
    let peak = meters.take_peaks().into_iter().fold(0.0, f32::max);
    let (tempo, db, load) = (meters.tempo_bpm(), 20.0 * peak.log10(), 100.0 * meters.load());
    let (minutes, seconds) = (seconds as u64 / 60, seconds as u64 % 60);
    let limit = match meters.take_reduction_db() {
        db @ 0.05.. => format!("  limit {:.1} dB", -db),
        _ => String::new(),
    };
    format!(
        "{minutes}:{seconds:02}  bar {bar:<3} {tempo:.1} BPM  peak {db:>5.1} dB{limit}  load {load:.1}%"
    )
}
