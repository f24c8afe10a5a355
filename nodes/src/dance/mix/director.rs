//! Plans changes from one deck to the other, and carries them out.

use std::sync::Arc;

use bunraku_node::{BadState, Clock, Jobs, StateReader, StateWriter};

use super::fader::Fader;
use super::played::Played;
use super::search::{Aim, Question, Way};
use crate::dance::deck::{CueRequest, Deck};
use crate::dance::library::chart::Weights;

/// Time for the worker's answer to arrive in.
const NOTICE_SECONDS: f64 = 0.15;
/// A performer who has cued a deck needs time to reach for the crossfader.
const CUE_NOTICE_BEATS: f64 = 2.0;
const GUIDE_EVERY_SECONDS: f64 = 0.1;
const FADE_SECONDS: (f64, f64) = (0.2, 60.0);
const CALLING_OFF_SECONDS: f32 = 0.5;

#[derive(Clone, Copy, Default)]
pub struct Knobs {
    pub weights: Weights,
    pub fade_beats: f64,
    pub within_bars: f64,
    /// `None` unless the automatic mode is on.
    pub every_bars: Option<f64>,
}

#[derive(Clone, Copy)]
struct Plan {
    aim: Aim,
    /// The side that is to come in.
    side: usize,
    /// Once it has been asked about: the ticket, and the decks' counts of upsets then.
    asked: Option<(u32, [u32; 2])>,
    way: Option<Way>,
    /// Whether a cue has moved its deck, so that only the count is left.
    is_cued: bool,
}

/// A deck's clip, its nearest beat and its upsets.
type Place = (u64, i64, u32);

pub struct Director {
    searches: Jobs<Question, Way>,
    played: Arc<Played>,
    /// That of an automatic change which was planned in another run, or in a chase.
    restored_way: Option<Way>,
    pub knobs: Knobs,
    /// The beats until the planned change, and whether it will make itself.
    pub countdown: Option<(f32, bool)>,
    plan: Option<Plan>,
    tickets: u32,
    /// Of the clock's tempo, since the crossfader last went over.
    beats_on_air: f64,
    on_air: usize,
    /// What the strips were last drawn for, and how long ago.
    guided: Option<([Place; 2], Weights, f64)>,
    unguided_seconds: f64,
    /// The decks, by the addresses of their views. A plan holds only for the two that it was made for.
    decks: [usize; 2],
    /// Whether it has had two decks in this block.
    has_decks: bool,
}

impl Director {
    pub fn new(searches: Jobs<Question, Way>, played: Arc<Played>) -> Self {
        Self {
            searches,
            played,
            restored_way: None,
            knobs: Knobs::default(),
            countdown: None,
            plan: None,
            tickets: 0,
            beats_on_air: 0.0,
            on_air: 0,
            guided: None,
            unguided_seconds: 0.0,
            decks: [0; 2],
            has_decks: false,
        }
    }

    /// A second press calls it off, even in mid-fade.
    pub fn toggle_transition(&mut self, fader: &mut Fader) {
        let was_planned = self.plan.take().is_some_and(|it| it.aim == Aim::Transition);
        if fader.is_fading() {
            fader.fade(1.0 - fader.aim, CALLING_OFF_SECONDS);
        } else if !was_planned {
            self.want(Aim::Transition, 1 - self.on_air);
        }
    }

    /// Or a press from long ago would take effect when decks are wired in.
    pub fn forget_plan_without_decks(&mut self) {
        if !std::mem::take(&mut self.has_decks) {
            self.plan = None;
        }
    }

    fn want(&mut self, aim: Aim, side: usize) {
        self.plan = Some(Plan { aim, side, asked: None, way: None, is_cued: false });
    }

    pub fn direct(
        &mut self,
        mut decks: [&mut Deck; 2],
        fader: &mut Fader,
        clock: &Clock,
        step: f64,
    ) {
        self.has_decks = true;
        let on_air = usize::from(fader.aim > 0.5);
        if std::mem::replace(&mut self.on_air, on_air) != on_air {
            (self.beats_on_air, self.plan) = (0.0, None);
        }
        if clock.playing || !decks[on_air].controls.is_synced {
            self.beats_on_air += step * clock.tempo_bpm / 60.0;
        }
        for (side, deck) in decks.iter_mut().enumerate() {
            match deck.cue_request.take() {
                Some(CueRequest::Cue) => self.want(Aim::Cue, side),
                Some(CueRequest::LoadBest) => self.want(Aim::LoadBest, side),
                None => {}
            }
        }
        let bars_on_air = self.beats_on_air / f64::from(clock.beats_per_bar);
        match self.knobs.every_bars {
            Some(every)
                if self.plan.is_none()
                    && !fader.is_fading()
                    && bars_on_air >= every - self.knobs.within_bars.min(every) / 2.0 =>
            {
                self.want(Aim::Automatic, 1 - on_air);
            }
            None => _ = self.plan.take_if(|it| it.aim == Aim::Automatic),
            _ => {}
        }
        self.consult(&decks, clock, step);
        decks.iter_mut().for_each(|deck| deck.has_mixer = true);
        self.plan = self.plan.and_then(|plan| self.carry_out(plan, &mut decks, fader, clock));
    }

    fn fade_seconds(&self, from: &Deck, clock: &Clock) -> f64 {
        let pace = from.pace(clock).unwrap_or(clock.tempo_bpm / 60.0);
        (self.knobs.fade_beats / pace).clamp(FADE_SECONDS.0, FADE_SECONDS.1)
    }

    fn ask(&mut self, aim: Aim, side: usize, decks: &[&mut Deck; 2], clock: &Clock) -> bool {
        let (from, to) = (&decks[1 - side], &decks[side]);
        let (half_fade, Knobs { weights, within_bars, .. }) =
            (self.fade_seconds(from, clock) / 2.0, self.knobs);
        let least_beats =
            if matches!(aim, Aim::Cue | Aim::LoadBest) { CUE_NOTICE_BEATS } else { 0.0 };
        self.searches.request(clock.frame, || Question {
            aim,
            side,
            is_on_air: side == self.on_air,
            from: (from.library.clone(), from.clip),
            platter: from.platter,
            notice_beats: from
                .pace(clock)
                .map(|pace| (pace * (half_fade + NOTICE_SECONDS)).max(least_beats)),
            is_on_beats: from.controls.is_synced || to.controls.is_synced,
            within_beats: (within_bars * f64::from(clock.beats_per_bar)) as usize,
            to: (to.library.clone(), to.clip),
            lead_in_seconds: half_fade * to.steady_rate(clock).max(1.0),
            view: to.view.clone(),
            weights,
            ticket: self.tickets,
        })
    }

    /// Asks the worker what is not known or no longer holds, and takes in its answers.
    fn consult(&mut self, decks: &[&mut Deck; 2], clock: &Clock, step: f64) {
        let upsets = decks.each_ref().map(|deck| deck.upsets);
        let views = decks.each_ref().map(|deck| Arc::as_ptr(&deck.view).addr());
        let is_new = std::mem::replace(&mut self.decks, views) != views;
        let side = 1 - self.on_air;
        let fits = |way: &Way| {
            self.knobs.every_bars.is_some() && way.clip < decks[side].library.clips.len()
        };
        if let Some(way) = self.restored_way.take().filter(fits) {
            self.tickets = self.tickets.wrapping_add(1);
            let asked = Some((self.tickets, upsets));
            self.plan =
                Some(Plan { aim: Aim::Automatic, side, asked, way: Some(way), is_cued: false });
        } else if let Some(plan) =
            self.plan.filter(|it| is_new || it.asked.is_none_or(|it| it.1 != upsets))
        {
            self.tickets = self.tickets.wrapping_add(1);
            // A deck that is moved after its cue is the performer's again.
            let is_asked = !plan.is_cued && self.ask(plan.aim, plan.side, decks, clock);
            let asked = is_asked.then_some((self.tickets, upsets));
            self.plan = (!plan.is_cued).then_some(Plan { asked, way: None, ..plan });
        }
        while let Some(way) = self.searches.result(clock.frame) {
            if let Some(plan) =
                self.plan.as_mut().filter(|it| it.asked.is_some_and(|it| it.0 == way.ticket))
            {
                plan.way = Some(way);
            }
        }

        let place = |deck: &Deck| {
            let beat = deck.loaded().marks().grid.beat(deck.platter.seconds);
            (deck.loaded().key, beat.round() as i64, deck.upsets)
        };
        let state = Some((
            decks.each_ref().map(|deck| place(deck)),
            self.knobs.weights,
            self.knobs.within_bars,
        ));
        self.unguided_seconds += step;
        self.guided.take_if(|_| is_new);
        if state != self.guided && self.unguided_seconds >= GUIDE_EVERY_SECONDS {
            // A deck's strip is drawn by the mixer that it is wired to.
            let mut sides =
                (0..2).filter(|&side| !decks[side].has_mixer && !decks[side].is_chasing);
            let is_asked = sides.all(|side| self.ask(Aim::Guide, side, decks, clock));
            (self.guided, self.unguided_seconds) = (state.filter(|_| is_asked), 0.0);
        }
    }

    /// Gives what is left of the plan.
    fn carry_out(
        &mut self,
        plan: Plan,
        decks: &mut [&mut Deck; 2],
        fader: &mut Fader,
        clock: &Clock,
    ) -> Option<Plan> {
        let Some(way) = plan.way else { return Some(plan) };
        let [a, b] = decks;
        let (from, to) = if plan.side == 1 { (&**a, &mut **b) } else { (&**b, &mut **a) };
        let (beats_left, fade_seconds) =
            (way.due - from.platter.travelled, self.fade_seconds(from, clock));
        let seconds_left = from.pace(clock).map(|pace| beats_left / pace);
        let is_unseen = (fader.share - plan.side as f32).abs() > 0.999;
        let bring_in = |to: &mut Deck, seconds_left: f64| {
            to.load(way.clip);
            let (start, end) = to.loaded().marks().seam;
            let seconds = way.seconds - seconds_left * to.steady_rate(clock);
            // From before the start, it comes by way of the loop if that leads there, or else waits.
            let is_round = seconds < 0.0 && (start..end).contains(&way.seconds);
            to.seek(if is_round {
                start + (seconds - start).rem_euclid(end - start)
            } else {
                seconds
            });
            if is_unseen {
                to.start_afresh();
            }
        };
        self.countdown =
            Some((beats_left.max(0.0) as f32, !matches!(plan.aim, Aim::Cue | Aim::LoadBest)));
        match plan.aim {
            Aim::Guide => None,
            _ if plan.is_cued => seconds_left.is_some_and(|it| it > 0.0).then_some(plan),
            Aim::Cue | Aim::LoadBest => {
                bring_in(to, seconds_left.filter(|_| to.pace(clock).is_some()).unwrap_or(0.0));
                let asked = Some((way.ticket, decks.each_ref().map(|deck| deck.upsets)));
                Some(Plan { asked, is_cued: true, ..plan })
            }
            _ if seconds_left.is_some_and(|it| it > fade_seconds / 2.0) => Some(plan),
            // The answer came too late for its beat.
            _ if seconds_left.is_some_and(|it| it < 0.0) => {
                Some(Plan { asked: None, way: None, ..plan })
            }
            Aim::Transition | Aim::Automatic => {
                to.controls.is_playing = true;
                to.controls.is_synced |= from.controls.is_synced;
                bring_in(to, seconds_left.unwrap_or(fade_seconds / 2.0));
                fader.fade(plan.side as f32, fade_seconds as f32);
                None
            }
        }
    }

    pub fn save(&self, state: &mut StateWriter) {
        state.put((self.beats_on_air, self.on_air == 1));
        let way = self.plan.filter(|it| it.aim == Aim::Automatic).and_then(|it| it.way);
        state.put(way.map(|it| (it.clip, [it.due, it.seconds])));
        self.played.save(state);
    }

    pub fn restore(&mut self, state: &mut StateReader) -> Result<(), BadState> {
        let (beats, is_second) = state.get::<(f64, bool)>()?;
        (self.beats_on_air, self.on_air, self.plan) = (beats, is_second.into(), None);
        let way = state.get::<Option<(usize, [f64; 2])>>()?;
        self.restored_way = way.map(|(clip, [due, seconds])| Way { ticket: 0, due, clip, seconds });
        self.played.restore(state)
    }
}
