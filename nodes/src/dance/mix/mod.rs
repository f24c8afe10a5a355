//! `DanceMix`.

mod blend;
mod director;
mod fader;
mod played;
mod search;

use std::sync::Arc;

use bunraku_formats::motion::Pose;
use bunraku_node::*;

use super::deck::Deck;
use super::library::chart::Weights;
use blend::Blend;
use director::{Director, Knobs};
use fader::Fader;
use played::Played;
use search::Question;

table!(INPUTS: Port {
    A = Port::pose("a", "The left deck."),
    B = Port::pose("b", "The right deck."),
    TRANSITION = Port::events("transition", "A trigger makes the best change to the other deck within `within` bars; a second calls it off."),
});
table!(OUTPUTS: Port { POSE = Port::pose("pose", "The dancer that the audience sees.") });
table!(PARAMS: Param {
    CROSSFADER = Param::new("crossfader", 0.0, 0.0, 1.0, "From `a` (0) to `b` (1). The body follows it within a quarter of a second.").glide_ms(0.0),
    BEAT_WEIGHT = Param::new("beat_weight", 0.25, 0.0, 1.0, "How much it counts that both dances mark the beat at a change."),
    POSE_WEIGHT = Param::new("pose_weight", 1.0, 0.0, 1.0, "How much it counts that their poses are alike there."),
    WITHIN = Param::integer("within", 2, 1, 128, "How far ahead a change is looked for.").unit("bars").knob(1.0, 8.0),
    FADE = Param::new("fade", 1.0, 0.25, 32.0, "How long a change that makes itself takes.").unit("beats").log(0.25, 8.0),
    AUTO = Param::toggle("auto", false, "Whether it dances through the decks' libraries by itself."),
    EVERY = Param::integer("every", 8, 1, 256, "About how long it then keeps each dance.").unit("bars").knob(1.0, 32.0),
    STAGE = Param::new("stage", 2.5, 0.25, 100.0, "How far from the middle the dancer may go.").unit("m").log(0.25, 10.0),
});

pub const KIND: Kind = Kind::new("DanceMix", build)
    .help(
        "Crossfades between two dances, and finds where they meet best.

The dancer never jumps or leaves the stage, and planted feet stay planted. Any two poses can be \
blended; scores and changes that make themselves need a `DanceDeck` on each input, or another \
`DanceMix`, which stands for the deck that it has on air. See [Dancing](dance.md).",
    )
    .inputs(INPUTS)
    .outputs(OUTPUTS)
    .params(PARAMS)
    .reaches_sources()
    .chased();

fn build(build: &mut Build) -> Result<Box<dyn Node>, BuildError> {
    build.claim(size_of::<Mix>() + size_of::<FigureView<Pose>>() + 8 * size_of::<Question>())?;
    build.claim(Played::BYTES)?;
    let played = Arc::new(Played::new());
    let (searches, view) =
        (search::start(build, played.clone()), Arc::<FigureView<Pose>>::default());
    build.publish(view.clone());
    Ok(Box::new(Mix {
        blend: Blend::default(),
        fader: Fader::default(),
        director: Director::new(searches, played),
        view,
        seen: None,
        has_jumped: false,
        is_chasing: build.is_chasing(),
        step_seconds: BLOCK as f32 / build.rate_hz(),
    }))
}

struct Mix {
    blend: Blend,
    fader: Fader,
    director: Director,
    view: Arc<FigureView<Pose>>,
    /// The crossfader as last seen. A transition moves it too, so the mixer acts on its changes.
    seen: Option<f32>,
    /// The fader then goes to the parameter, which the jump has set unless the performer holds it.
    has_jumped: bool,
    is_chasing: bool,
    step_seconds: f32,
}

impl Mix {
    /// The two decks that feed it. Another mixer stands for the deck that it has on air.
    fn decks<'a>(peers: &'a mut Peers) -> Option<[&'a mut Deck; 2]> {
        let [a, b] = [A, B].map(|input| {
            let mut source = peers.source(input)?;
            while let Some(mix) = peers.get::<Self>(source) {
                let [on_air, other] = if mix.fader.aim > 0.5 { [B, A] } else { [A, B] };
                source = peers.source_of(source, on_air).or(peers.source_of(source, other))?;
            }
            Some(source)
        });
        peers.get_both([a?, b?])
    }
}

impl Node for Mix {
    fn process(&mut self, io: &mut Io) {
        let (clock, crossfader) = (io.clock(), io.value(CROSSFADER));
        // Before the director, which may start a change in this very block.
        if std::mem::take(&mut self.has_jumped) && self.seen.is_some() {
            self.fader.throw(crossfader);
            self.seen = Some(crossfader);
        }
        if let (Some(decks), Some(_)) = (Self::decks(&mut io.peers()), self.seen) {
            self.director.direct(decks, &mut self.fader, clock, self.step_seconds.into());
        }
        self.director.forget_plan_without_decks();
        match self.seen.replace(crossfader) {
            None => self.fader = Fader::at(crossfader),
            Some(before) if before != crossfader => self.fader.throw(crossfader),
            Some(_) if crossfader != self.fader.aim => io.store(CROSSFADER, self.fader.aim),
            Some(_) => {}
        }
        self.director.knobs = Knobs {
            weights: Weights { beat: io.value(BEAT_WEIGHT), pose: io.value(POSE_WEIGHT) },
            fade_beats: io.value(FADE).into(),
            within_bars: io.value(WITHIN).into(),
            every_bars: io.is_on(AUTO).then_some(io.value(EVERY).into()),
        };
        for _ in io.events(TRANSITION).iter().filter(|it| it.kind.velocity() > 0.0 && !it.resumed) {
            self.director.toggle_transition(&mut self.fader);
        }
        self.fader.advance(self.step_seconds);
        if self.is_chasing {
            return;
        }

        let [a, b] = [A, B].map(|port| Pose::unpack(&io.packed(port)));
        let inputs = [a.or(b), b.or(a)].map(Option::unwrap_or_default);
        let pose = self.blend.step(inputs, self.fader.share, io.value(STAGE), self.step_seconds);
        io.write_packed(POSE, &pose.pack());
        self.view.figure.set(Figure {
            pose,
            fader: self.fader.share,
            countdown: self.director.countdown.take(),
            is_automatic: io.is_on(AUTO),
            ..Figure::default()
        });
    }

    /// A panic is for the sound; the dancer goes on, unless it was the dancer that failed.
    fn reset(&mut self) {
        if !self.blend.is_sound() {
            self.blend = Blend::default();
        }
    }

    fn save(&self, state: &mut StateWriter) {
        self.blend.save(state);
        self.director.save(state);
    }

    fn restore(&mut self, state: &mut StateReader) -> Result<(), BadState> {
        self.blend.restore(state)?;
        self.director.restore(state)?;
        Ok(())
    }

    /// The body stays where it is on the stage.
    fn jump_to(&mut self, state: &mut StateReader, _: f64) -> Result<(), BadState> {
        Blend::default().restore(state)?;
        self.director.restore(state)?;
        self.has_jumped = true;
        Ok(())
    }
}
