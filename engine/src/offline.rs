//! Plays a show with no device and no threads, so that every run gives the same samples.

use std::collections::VecDeque;
use std::path::Path;

use bunraku_formats::{Problem, Source};
use bunraku_node::{BLOCK, Block};
use crossbeam_channel::Receiver;

use crate::controls;
use crate::log::{Log, Notice};
use crate::registry::Registry;
use crate::session::{
    Arg, Changes, Chaser, Engine, LoadFailure, Loaded, Loader, Origin, Segue, Session,
    SessionOptions, Snapshot, navigation, run_worker,
};
use crate::set_list::{self, Move, SetList};
use crate::take::Take;

pub struct Offline {
    loader: Loader,
    set_list: Option<set_list::Running>,
    chaser: Chaser,
    /// While it plays unheard towards a bar: that bar's beat.
    sought_beat: Option<f64>,
    session: Session,
    engine: Engine,
    log: Log,
    notices: Receiver<Notice>,
    /// Frames handed out so far.
    frame: u64,
    /// Each with its next message and the frame that its times count from.
    takes: Vec<(Take, usize, u64)>,
    midi: VecDeque<(u64, [u8; 3])>,
    input: Vec<Vec<f32>>,
    undelivered: usize,
}

impl Offline {
    pub fn new(registry: &Registry, loaded: Loaded, watch: &[String]) -> Result<Self, String> {
        Self::capturing(registry, loaded, watch, Vec::new())
    }

    /// With outputs of poses or faces for [`Session::take_captures`] to give.
    pub fn capturing(
        registry: &Registry,
        loaded: Loaded,
        watch: &[String],
        capture: Vec<String>,
    ) -> Result<Self, String> {
        let (log, notices) = Log::new();
        let options = SessionOptions { watch: watch.to_vec(), capture, record: false };
        let (session, engine) = Session::start(loaded, &options, log.clone())?;
        Ok(Self {
            loader: Loader {
                registry: registry.clone(),
                rate_hz: session.rate_hz(),
                archive: None,
                is_live: false,
            },
            set_list: None,
            chaser: Chaser::default(),
            sought_beat: None,
            session,
            engine,
            log,
            notices,
            frame: 0,
            takes: Vec::new(),
            midi: VecDeque::new(),
            input: Vec::new(),
            undelivered: 0,
        })
    }

    /// Plays `take` from now on. If `opened`, its opening patch is the one that is loaded already.
    pub fn play_take(&mut self, take: Take, opened: bool) {
        self.takes.push((take, opened.into(), self.frame));
    }

    /// Feeds every node that takes MIDI with messages at times in seconds, in order.
    pub fn play_midi(&mut self, messages: impl IntoIterator<Item = (f64, [u8; 3])>) {
        let timed = messages.into_iter().map(|(at, bytes)| (self.frame_at(at), bytes));
        self.midi = timed.collect();
    }

    /// The device's input from the first frame on, a channel at a time. One channel is heard on
    /// the first two.
    pub fn set_input(&mut self, channels: Vec<Vec<f32>>) {
        self.input = channels;
    }

    /// A hot reload.
    pub fn load(&mut self, origin: &Origin) -> Result<Changes, LoadFailure> {
        self.load_as(origin, None)
    }

    fn load_as(&mut self, origin: &Origin, segue: Option<Segue>) -> Result<Changes, LoadFailure> {
        let show = segue.is_none().then(|| self.session.remote().show());
        let loaded =
            Loaded::new(&self.loader.registry, origin, self.loader.rate_hz, show.as_deref())?;
        Ok(self.commit(loaded, segue))
    }

    fn commit(&mut self, loaded: Loaded, segue: Option<Segue>) -> Changes {
        let changes = self.session.commit_as(loaded, segue);
        self.chaser.follow_commit(self.session.remote(), segue.is_some());
        changes
    }

    /// Before the first block: plays all that comes before a bar or a mark, unheard, and gives its
    /// seconds. What follows is then exactly what a whole render has, and the trace starts from 0.
    pub fn skip_to_bar(&mut self, bar: &Arg) -> Result<f64, String> {
        let (patch, rate_hz) =
            (self.session.remote().show().patch.clone(), f64::from(self.session.rate_hz()));
        let bar = navigation::bar(&patch, bar)?;
        self.set_list.iter().try_for_each(|it| it.check_first_bar(bar))?;
        let beat = f64::from((bar - 1) * patch.beats_per_bar);
        // A take may stop the beat, or leave it in a loop.
        let played_seconds = self.takes.iter().map(|it| it.0.seconds()).fold(0.0, f64::max);
        let most_seconds =
            played_seconds + 1.0 + beat * 60.0 / f64::from(controls::PARAMS[controls::TEMPO].min);
        self.sought_beat = Some(beat);
        self.session.begin_trace(u64::MAX, 0.0);
        while self.sought_beat.is_some() {
            if self.frame as f64 > most_seconds * rate_hz {
                return Err(format!("the show never gets to bar {bar}"));
            }
            self.fill(&mut [0.0; BLOCK], 1);
        }
        Ok(self.frame as f64 / rate_hz)
    }

    /// Its first patch must be the one that is loaded.
    pub fn follow_set_list(&mut self, list: SetList) {
        let remote = self.session.remote().clone();
        self.set_list = Some(set_list::Running::new(list, remote, self.log.clone()));
    }

    fn move_on(&mut self) {
        let list = self.set_list.as_mut().filter(|_| self.session.can_commit());
        if let Some(Move { ready, segue, .. }) = list.and_then(|it| it.step(&self.loader)) {
            self.commit(ready.0, Some(segue));
        }
    }

    /// Renders interleaved frames, in any number.
    pub fn fill(&mut self, out: &mut [f32], channels: usize) {
        self.fill_inside(out, channels, |render| render());
    }

    /// Like `fill`, with all that an audio thread would do run inside `guard`.
    pub fn fill_inside(
        &mut self,
        out: &mut [f32],
        channels: usize,
        guard: impl Fn(&mut dyn FnMut()),
    ) {
        let mut rest = out;
        while rest.len() >= channels {
            let offset = self.frame as usize % BLOCK;
            if offset == 0 {
                self.feed(self.frame + BLOCK as u64);
                self.chaser.step(self.session.remote(), &self.loader);
                self.move_on();
            }
            let frames = (rest.len() / channels).min(BLOCK - offset);
            let (now, later) = rest.split_at_mut(frames * channels);
            let (engine, input, start) = (&mut self.engine, &self.input, self.frame as usize);
            guard(&mut || engine.fill(now, channels, |device| listen(input, start, device)));
            self.frame += frames as u64;
            if let Some(frame) = self.sought_beat.and_then(|beat| self.engine.rewind_to(beat)) {
                (self.frame, self.sought_beat) = (frame, None);
                self.session.begin_trace(frame, 0.0);
            }
            self.session.poll();
            let remote = self.session.remote();
            remote.show().workers().for_each(|(_, worker)| run_worker(worker, remote, false));
            rest = later;
        }
    }

    /// Where the nodes have got to, at the end of the last block.
    pub fn snapshot(&self) -> Snapshot {
        let show = self.session.remote().show();
        Snapshot::of(&show, &self.engine.save_now(&show.slots()))
    }

    pub fn session(&mut self) -> &mut Session {
        &mut self.session
    }

    pub fn notices(&self) -> impl Iterator<Item = Notice> {
        self.notices.try_iter()
    }

    /// How many messages of takes had an address or values that the patch does not take.
    pub fn undelivered(&self) -> usize {
        self.undelivered
    }

    fn frame_at(&self, seconds: f64) -> u64 {
        (seconds * f64::from(self.session.rate_hz())).round() as u64
    }

    /// Sends what is due before `end`, earliest first.
    fn feed(&mut self, end: u64) {
        loop {
            let cues = self.takes.iter().enumerate().filter_map(|(index, (take, next, start))| {
                Some((start + self.frame_at(take.time_of(*next)?), Some(index)))
            });
            let midi = self.midi.front().map(|(frame, _)| (*frame, None));
            match cues.chain(midi).min_by_key(|next| next.0).filter(|next| next.0 < end) {
                // Once the reloads before it have faded, the take goes on.
                Some((_, Some(_))) if !self.session.can_commit() => return,
                Some((frame, Some(take))) => self.perform(take, frame),
                Some((frame, None)) => {
                    if let Some((_, bytes)) = self.midi.pop_front() {
                        self.session.remote().midi_at(frame, None, bytes);
                    }
                }
                None => return,
            }
        }
    }

    fn perform(&mut self, index: usize, frame: u64) {
        let (take, next, _) = &mut self.takes[index];
        *next += 1;
        let Some(cue) = take.cue(*next - 1) else { return };
        if let Some((path, segue)) = take.patch_of(&cue) {
            let unchanged = take.problem(
                *next - 1,
                &cue,
                "the patch did not load, so the last one plays on".into(),
            );
            if let Err(failure) = self.load_as(&Origin::File(path), segue) {
                failure.problems.iter().for_each(|problem| self.log.error(problem.to_string()));
                self.log.warn(unchanged.to_string());
            }
        } else if let Err(cause) = self.session.remote().send_at(frame, cue.address, &cue.args) {
            self.undelivered += 1;
            let problem = take.problem(*next - 1, &cue, cause);
            self.log.rarely(crate::log::Severity::Error, &problem.cause, problem.to_string());
        }
    }
}

fn listen(input: &[Vec<f32>], start: usize, device: &mut [Block]) {
    let doubled = input.iter().chain(input.first().filter(|_| input.len() == 1));
    for (block, channel) in device.iter_mut().zip(doubled) {
        let rest = channel.get(start..).unwrap_or_default();
        let frames = rest.len().min(BLOCK);
        *block = Block::SILENT;
        block[..frames].copy_from_slice(&rest[..frames]);
    }
}

/// Short cuts for tests and benchmarks. They panic where the others return an error.
impl Offline {
    pub fn from_text(registry: &Registry, patch: &str, rate_hz: u32) -> Self {
        Self::watching(registry, patch, rate_hz, &[])
    }

    pub fn watching(registry: &Registry, patch: &str, rate_hz: u32, ports: &[&str]) -> Self {
        let loaded = Loaded::new(registry, &text_origin(patch), rate_hz, None);
        let loaded = loaded.unwrap_or_else(|failure| panic!("{}", lines(&failure.problems)));
        let ports: Vec<_> = ports.iter().map(|port| port.to_string()).collect();
        Self::new(registry, loaded, &ports).unwrap_or_else(|cause| panic!("{cause}"))
    }

    /// Gives blocks a time, as on stage, so that nodes that send to devices do their work.
    pub fn keep_host_time(&mut self) {
        self.engine.next_frame_leaves_at(std::time::Instant::now());
    }

    pub fn reload(&mut self, patch: &str) -> Changes {
        self.load(&text_origin(patch)).unwrap_or_else(|it| panic!("{}", lines(&it.problems)))
    }

    /// Plays the text of a take, with its times counted from now.
    pub fn play(&mut self, take: &str) {
        let take = Take::parse(Source::new("take", take), Path::new(""));
        self.takes.retain(|(take, next, _)| take.time_of(*next).is_some());
        self.play_take(take.unwrap_or_else(|problems| panic!("{}", lines(&problems))), false);
    }

    /// Sends one message, such as `/tone/hz 880`, now.
    pub fn send(&mut self, message: &str) {
        self.play(&format!("0 {message}"));
    }

    pub fn render(&mut self, frames: usize) -> Vec<[f32; 2]> {
        let mut out = vec![[0.0; 2]; frames];
        self.fill(out.as_flattened_mut(), 2);
        assert_eq!(self.undelivered, 0, "{:?}", self.notices().collect::<Vec<_>>());
        out
    }

    /// The lines of the trace since the last call.
    pub fn take_trace(&mut self) -> String {
        self.session.take_trace()
    }
}

fn text_origin(patch: &str) -> Origin {
    Origin::Text { name: "patch".into(), text: patch.into() }
}

fn lines(problems: &[Problem]) -> String {
    problems.iter().map(|problem| format!("{problem}\n")).collect()
}
