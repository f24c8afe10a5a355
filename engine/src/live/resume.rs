//! Going on from a journal: which patch to load, and what to put back.

use std::path::Path;

use bunraku_formats::{Problem, file};
use bunraku_node::Arg;
use xxhash_rust::xxh3::xxh3_64;

use super::journal::{History, Journal, Moment, wall_time};
use crate::controls;
use crate::log::Log;
use crate::patch;
use crate::realtime::{Engine, Position, Recall};
use crate::registry::Registry;
use crate::session::{
    Kept, LoadFailure, Loaded, Origin, Remote, Session, Texts, first_values, navigation,
};
use crate::set_list::SetList;

/// After a longer silence nobody is still counting, so the show goes on from where it stopped.
const MAX_GAP_SECONDS: f64 = 60.0;
/// So many quick crashes in a row are put down to the last edit, if that was this recent.
const CRASHES_FOR_UNDO: u32 = 3;
const RECENT_EDIT_SECONDS: f64 = 60.0;
/// After so many, the nodes' own state is suspected too.
const CRASHES_FOR_FRESH_NODES: u32 = 8;
const NAMES_TOLD: usize = 8;

pub struct Resume {
    pub journal: Journal,
    /// `None` for a new command, which makes recordings of its own.
    pub crashes: Option<Crashes>,
}

/// Those that have come one soon after another.
#[derive(Clone, Copy)]
pub struct Crashes {
    pub count: u32,
    /// In seconds since 1970.
    pub first_time: f64,
}

fn is_same_file(path: &Path, absolute: &Path) -> bool {
    let real = |path: &Path| path.canonicalize().or_else(|_| std::path::absolute(path)).ok();
    // A journal has a name that is not Unicode only as it is shown.
    real(path) == real(absolute)
        || std::path::absolute(path)
            .is_ok_and(|it| it.to_string_lossy() == absolute.to_string_lossy())
}

/// Of these files as they are on disk.
fn fingerprint(texts: &Texts) -> u64 {
    let bytes = texts
        .iter()
        .flat_map(|it| file::read(Path::new(&it.0), patch::MAX_BYTES).unwrap_or_default());
    xxh3_64(&Vec::from_iter(bytes))
}

fn listed(names: &[String]) -> String {
    let more = names
        .len()
        .checked_sub(NAMES_TOLD)
        .filter(|it| *it > 0)
        .map(|it| format!(" and {it} more"));
    names[..names.len().min(NAMES_TOLD)].join(", ") + &more.unwrap_or_default()
}

impl Resume {
    /// A restart keeps the rate that its recordings have.
    pub(super) fn rate_hz(&self) -> Option<u32> {
        self.crashes.and(self.journal.moment.as_ref()).map(|it| it.rate_hz)
    }

    /// The moment to catch up from, unless the show is to go on from where it stopped.
    pub(super) fn running_since(&self) -> Option<&Moment> {
        self.journal.moment.as_ref().filter(|it| {
            !it.has_ended && (-1.0..MAX_GAP_SECONDS).contains(&(wall_time() - it.time))
        })
    }

    /// The patch that was playing.
    pub(super) fn origin(&self, first: Origin, list: Option<&mut SetList>) -> Origin {
        let Some(piece) = &self.journal.piece else { return first };
        let own = list.map_or(first, |it| {
            it.start_near(piece.song.unwrap_or(0), |path| is_same_file(path, &piece.patch))
        });
        match own {
            Origin::File(path) if !is_same_file(&path, &piece.patch) => {
                Origin::File(piece.patch.clone())
            }
            own => own,
        }
    }

    /// Loads the files as they are, unless they crash or have errors. Gives those errors too.
    pub(super) fn load(
        &mut self,
        registry: &Registry,
        origin: &Origin,
        rate_hz: u32,
        log: &Log,
    ) -> Result<(Loaded, Vec<Problem>), LoadFailure> {
        if let Some(damage) = &self.journal.damage {
            log.warn(format!("the journal is damaged: {damage}; the rest of it is restored"));
        }
        let is_held_back = self.hold_back_edit(log);
        let kept = &self.journal.kept;
        let on_disk = Kept { texts: Texts::default(), ..kept.clone() };
        let load = |kept| Loaded::with(registry, origin, rate_hz, None, kept);
        let (mut loaded, problems) = match load(if is_held_back { kept } else { &on_disk }) {
            Ok(loaded) => (loaded, Vec::new()),
            Err(failure) if is_held_back || kept.texts.is_empty() => return Err(failure),
            Err(failure) => {
                let Ok(loaded) = load(kept) else { return Err(failure) };
                log.refuse(
                    &failure.problems,
                    "the patch on disk has errors; the last good one plays on",
                );
                (loaded, failure.problems)
            }
        };
        self.restore_nodes(&mut loaded, log);
        Ok((loaded, problems))
    }

    /// Whether to load the journal's text and not the disk's. It becomes that of an earlier version
    /// if an edit keeps crashing.
    fn hold_back_edit(&mut self, log: &Log) -> bool {
        let Journal { kept, history, .. } = &mut self.journal;
        let History { earlier, edit_time, shunned } = history;
        if shunned.is_some_and(|it| it == fingerprint(&kept.texts)) {
            log.warn("the patch on disk kept crashing, so its last good version plays until it is saved again");
            return true;
        }
        let Some(crashes) = self.crashes.filter(|it| it.count >= CRASHES_FOR_UNDO) else {
            return false;
        };
        if !earlier.is_empty() && *edit_time > crashes.first_time - RECENT_EDIT_SECONDS {
            kept.texts = earlier.clone();
        }
        let is_on_disk = |(name, text): &(String, String)| {
            bunraku_formats::Source::read(Path::new(name), patch::MAX_BYTES)
                .is_ok_and(|it| it.text() == text)
        };
        if kept.texts.iter().all(is_on_disk) {
            return false;
        }
        *shunned = Some(fingerprint(&kept.texts));
        log.error(format!(
            "the engine has crashed {} times since an edit, so it goes back to the last version of the patch that played; \
             the file is as you left it, and saving it tries again",
            crashes.count
        ));
        true
    }

    fn restore_nodes(&self, loaded: &mut Loaded, log: &Log) {
        let mut nodes = self.journal.nodes.clone();
        if self.crashes.is_some_and(|it| it.count >= CRASHES_FOR_FRESH_NODES) {
            nodes.0.values_mut().for_each(|it| it.state = None);
        }
        let texts = &self.journal.kept.texts;
        if !texts.is_empty()
            && !loaded.sources.iter().map(|it| it.text()).eq(texts.iter().map(|it| &it.1))
        {
            log.warn("the patch has changed since the journal was written; the values that were edited are as it has them");
        }
        if let afresh @ [_, ..] = &nodes.restore(loaded)[..] {
            log.warn(format!("could not restore {}; starting afresh there", listed(afresh)));
        }
        if let gone @ [_, ..] =
            &Vec::from_iter(nodes.0.into_keys().filter(|it| loaded.patch.find(it).is_none()))[..]
        {
            log.warn(format!("could not restore {}: no longer in the patch", listed(gone)));
        }
    }

    /// Puts back the transport, before the engine's first block.
    pub(super) fn restore(&self, session: &mut Session, engine: &mut Engine, log: &Log) {
        let (remote, journal) = (session.remote().clone(), &self.journal);
        let show = remote.show();
        if let Some(own) = &journal.controls {
            let is_tempo_edited = own.written_tempo_bpm != show.patch.tempo_bpm;
            for (index, param) in controls::PARAMS.iter().enumerate() {
                // Only a command that asks for Link may reach the network.
                let is_left = (index == controls::TEMPO && is_tempo_edited)
                    || (index == controls::LINK && self.crashes.is_none());
                if let Some(&value) = own
                    .values
                    .get(param.name)
                    .filter(|it| !is_left && **it != show.meter(None).stored(index))
                {
                    let _ = remote
                        .send(&format!("/engine/{}", param.name), &[Arg::Number(value.into())]);
                }
            }
            engine.settle();
            show.meter(None).forget_touches();
            show.meter(None)
                .touch(u64::from(own.is_tempo_touched && !is_tempo_edited) << controls::TEMPO);
        } else {
            log.warn("could not restore the tempo and the engine's other parameters");
            engine.settle();
        }
        session.poll();
        session.forget_messages();
        if journal.piece.is_none() {
            log.warn("could not restore which piece was playing");
        }
        let wanted = journal.piece.as_ref().and_then(|it| it.wanted);
        wanted
            .into_iter()
            .for_each(|it| _ = remote.send("/engine/song", &[Arg::Number(it as f64 + 1.0)]));
        let Some(moment) = &journal.moment else {
            return log.warn("could not restore the bar and the scene; starting from the top");
        };
        let scene = |name: &str| {
            show.patch
                .find_scene(name)
                .map_err(|cause| log.warn(format!("could not restore the scene: {cause}")))
                .ok()
        };
        let position = Position {
            beat: moment.beat,
            origin_beat: moment.origin_beat,
            tempo_morph: moment.tempo_morph,
            scene: moment.scene.as_deref().and_then(scene).map(|it| it as u8),
            waiting_scene: moment.waiting_scene.as_ref().and_then(
                |&(ref name, on, morph_beats)| {
                    Some(Recall { scene: scene(name)? as u8, on, morph_beats })
                },
            ),
            ..Position::default()
        };
        engine.resume(&position, &journal.nodes.morphs(&show));
        moment.plans.iter().flatten().for_each(|it| remote.state().navigate(*it));
    }
}

/// The messages that bring a take from the top of its patch to where the show is.
pub(super) fn opening_messages(remote: &Remote, position: &Position) -> Vec<String> {
    let (show, mut lines) = (remote.show(), Vec::new());
    for (def, values) in show.patch.nodes.iter().zip(first_values(&show)) {
        let params = def.descriptor.params.iter().zip(&def.values).zip(values);
        for ((param, _), own) in params.filter(|((_, written), own)| own.value != **written) {
            lines.push(format!("/{}/{} {}", def.name, param.name, param.spell(own.value)));
        }
    }
    for (index, param) in
        controls::PARAMS.iter().enumerate().filter(|it| it.0 != controls::COUNT_IN)
    {
        let value = show.meter(None).stored(index);
        let is_set = if index == controls::TEMPO {
            show.meter(None).is_touched(index)
        } else {
            value != param.default
        };
        lines.extend(is_set.then(|| format!("/engine/{} {}", param.name, param.spell(value))));
    }
    let bar = (position.beat / f64::from(show.patch.beats_per_bar) + 1.0)
        .clamp(1.0, patch::MAX_BARS as f64);
    lines.push(format!("/engine/bar {bar}"));
    lines.extend(position.plans[1].map(navigation::spell));
    lines
}
