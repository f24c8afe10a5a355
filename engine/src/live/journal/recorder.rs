//! Makes a journal several times a second, on a thread of its own.

use std::path::Path;
use std::sync::atomic::Ordering::Relaxed;
use std::thread::sleep;
use std::time::{Duration, Instant};

use bunraku_node::UnsavedText;
use rtrb::Consumer;

use super::model::{Controls, Journal, Moment, Piece, wall_time};
use crate::audio::JackRoutes;
use crate::clock::seconds_between;
use crate::controls;
use crate::live::shared::Shared;
use crate::realtime::Saved;
use crate::session::{Remote, Show, Snapshot, Texts};
use crate::set_list::Place;

/// What a crash can lose. A very large patch takes longer, so as to cost a tenth of a core at most.
const EVERY: Duration = Duration::from_millis(100);
const AT_LEAST_EVERY: Duration = Duration::from_millis(500);
const POLL: Duration = Duration::from_millis(5);
/// A version that was left sooner is not one to go back to.
const PROVEN_AFTER_SECONDS: f64 = 3.0;

/// Is given each journal's text.
pub type JournalSink = Box<dyn FnMut(String) + Send>;

pub(in crate::live) struct JournalRecorder {
    /// The last one that was made.
    pub journal: Journal,
    pub sink: JournalSink,
    pub remote: Remote,
    pub saves: Consumer<Box<Saved>>,
    pub jack_routes: JackRoutes,
    /// The engine's frame 0, counted from the start of the recordings.
    pub first_frame: i64,
}

impl JournalRecorder {
    pub fn run(mut self, shared: &Shared) {
        let (mut room_bytes, mut next, mut asked) = (0, Instant::now(), None);
        while !shared.stopping.load(Relaxed) {
            if asked.is_none() && Instant::now() >= next {
                asked = Some(self.remote.ask_to_save(room_bytes));
            }
            sleep(POLL.max(next - Instant::now()).min(EVERY / 2));
            let Some((saved, (show, place))) =
                self.saves.pop().ok().and_then(|it| Some((it, asked.take()?)))
            else {
                continue;
            };
            if saved.has_overflowed
                && room_bytes < show.nodes.len() * bunraku_node::limits::MAX_STATE_BYTES
            {
                room_bytes = 2 * saved.bytes.capacity();
            } else if saved.position.is_some() {
                let started = Instant::now();
                self.record(&show, place, &saved, None);
                next = started + (10 * started.elapsed()).clamp(EVERY, AT_LEAST_EVERY);
            }
        }
        self.journal.moment.iter_mut().for_each(|it| it.has_ended = true);
        (self.sink)(self.journal.to_text());
    }

    /// `due` is when the saved frame belongs, for an engine that has no device yet.
    pub fn record(
        &mut self,
        show: &Show,
        place: Option<Place>,
        saved: &Saved,
        due: Option<Instant>,
    ) {
        let (position, patch) = (saved.position.unwrap_or_default(), &show.patch);
        let absolute = |name: &str| std::path::absolute(name).unwrap_or(name.into());
        self.follow_edits(
            show.texts
                .iter()
                .map(|it| (absolute(&it.0).to_string_lossy().into(), it.1.clone()))
                .collect(),
        );
        let scene_name = |scene: u8| patch.scenes.get(usize::from(scene)).map(|it| it.name.clone());
        let ahead_seconds =
            position.leaves_at.or(due).map_or(0.0, |at| seconds_between(Instant::now(), at));
        let journal = &mut self.journal;
        journal.moment = Some(Moment {
            time: wall_time() + ahead_seconds,
            frame: self.first_frame + position.frame as i64,
            rate_hz: self.remote.meters().rate_hz(),
            has_ended: false,
            beat: position.beat,
            origin_beat: position.origin_beat,
            tempo_morph: position.tempo_morph,
            scene: position.scene.and_then(scene_name),
            waiting_scene: position
                .waiting_scene
                .and_then(|it| Some((scene_name(it.scene)?, it.on, it.morph_beats))),
            plans: position.plans,
        });
        let (song, wanted) =
            place.map_or((None, None), |it| (it.playing.or(it.next.checked_sub(1)), it.wanted));
        journal.piece = Some(Piece { patch: absolute(&show.name), song, wanted });
        let values = controls::PARAMS
            .iter()
            .enumerate()
            .map(|(index, it)| (it.name.into(), show.meter(None).stored(index)));
        let mut values = std::collections::BTreeMap::from_iter(values);
        // The meter's may be of a later block, and the beat must go with its own tempo.
        values.insert(controls::PARAMS[controls::TEMPO].name.into(), position.tempo_bpm);
        journal.controls = Some(Controls {
            values,
            written_tempo_bpm: patch.tempo_bpm,
            is_tempo_touched: show.meter(None).is_touched(controls::TEMPO),
        });
        journal.nodes = Snapshot::of(show, saved);
        let unsaved = show.published::<UnsavedText>();
        journal.kept.unsaved = unsaved
            .filter_map(|(node, it)| Some((patch.nodes[node].name.to_lowercase(), it.get()?)))
            .collect();
        journal.jack_peers = self.jack_routes.peers();
        (self.sink)(journal.to_text());
    }

    fn follow_edits(&mut self, texts: Texts) {
        let Journal { kept, history, .. } = &mut self.journal;
        if kept.texts == texts {
            return;
        }
        let before = std::mem::replace(&mut kept.texts, texts);
        let is_proven = wall_time() - history.edit_time >= PROVEN_AFTER_SECONDS;
        if before.first().map(|it| Path::new(&it.0))
            != kept.texts.first().map(|it| Path::new(&it.0))
        {
            history.earlier = Texts::default();
        } else if is_proven || history.earlier.is_empty() {
            history.earlier = before;
        }
        (history.edit_time, history.shunned) = (wall_time(), None);
    }
}
