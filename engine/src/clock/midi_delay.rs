//! The constant delay at which played notes sound.

/// For a message to get from the driver to the audio thread.
const MARGIN_SECONDS: f64 = 0.001;
/// The delay changes only when it is this much too long, or has used up half its margin.
const SLACK_SECONDS: f64 = 0.003;
const WINDOW_SECONDS: f64 = 2.0;

/// One cycle of a JACK server, on its own clock.
#[derive(Clone, Copy)]
pub(crate) struct JackCycle {
    pub first_frame: u32,
    pub frames: u32,
}

/// The shortest delay that every note can keep: the furthest that the engine renders ahead of
/// what is heard. A note that comes just after a device's buffer was filled waits that long anyway.
#[derive(Default)]
pub(crate) struct MidiDelay {
    seconds: f64,
    window_seconds: f64,
    window_lead_seconds: f64,
}

impl MidiDelay {
    /// Takes the time from the start of a block's rendering until its end is heard, and gives the
    /// delay.
    pub fn follow(&mut self, lead_seconds: f64, block_seconds: f64) -> f64 {
        if lead_seconds + MARGIN_SECONDS / 2.0 > self.seconds {
            self.seconds = lead_seconds + MARGIN_SECONDS;
        }
        self.window_lead_seconds = self.window_lead_seconds.max(lead_seconds);
        self.window_seconds += block_seconds;
        if self.window_seconds > WINDOW_SECONDS {
            let enough = std::mem::take(&mut self.window_lead_seconds) + MARGIN_SECONDS;
            self.window_seconds = 0.0;
            if enough + SLACK_SECONDS < self.seconds {
                self.seconds = enough;
            }
        }
        self.seconds
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_stands_still_under_jitter_and_follows_a_change_of_device() {
        let mut delay = MidiDelay::default();
        let mut play = |buffer_blocks: u32| {
            let leads = (0..7500).map(|block| {
                let late = 0.002 * f64::from(block / buffer_blocks % 7) / 7.0;
                0.01 + f64::from(block % buffer_blocks + 1) / 750.0 - late
            });
            Vec::from_iter(leads.map(|lead| delay.follow(lead, 1.0 / 750.0)))
        };
        for (buffer_blocks, settled) in [(16, 16), (2, 3100), (8, 8)] {
            let needed = 0.01 + f64::from(buffer_blocks) / 750.0;
            let delays = play(buffer_blocks);
            assert!(delays[settled..].iter().all(|it| *it == delays[settled]));
            assert!((needed + 0.0005..needed + 0.0011).contains(&delays[settled]));
        }
    }
}
