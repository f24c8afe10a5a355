//! `bunraku demo`: the built-in patches.

use bunraku_engine::Registry;
use bunraku_engine::session::Origin;
use bunraku_formats::problem::{quoted, suggestion};

use crate::cli::{DemoArgs, RenderArgs};
use crate::console::{Failure, say};
use crate::render::{self, DEFAULT_SECONDS};
use crate::run::Performance;

/// Each one's name, what it is, and its patch. The first is the default.
const DEMOS: &[(&str, &str, &str)] = &[
    ("show", "Sings and dances until you take a part over", include_str!("../patches/show.ron")),
    ("lanterns", "A piece to play along with", include_str!("../patches/lanterns.ron")),
    ("keys", "Only an instrument", include_str!("../patches/keys.ron")),
    ("dj", "For a DJ controller", include_str!("../patches/dj.ron")),
    ("dance", "Mixes a character's dances", include_str!("../patches/dance.ron")),
    ("draw", "Makes an instrument of a picture", include_str!("../patches/draw.ron")),
    ("sing", "A song from the vowel keyboard", include_str!("../patches/sing.ron")),
    ("face", "A face that sings", include_str!("../patches/nodes/face.ron")),
    ("space", "Moves sounds round your head, on headphones", include_str!("../patches/space.ron")),
    ("rub", "Glides over a map of friction sounds", include_str!("../patches/rub.ron")),
    ("follow", "Turns a voice into FM", include_str!("../patches/follow.ron")),
    ("object", "Strikes a handbell all over", include_str!("../patches/object.ron")),
];

/// The end of `demo --help`.
pub fn list() -> String {
    let lines = DEMOS.iter().map(|(name, summary, _)| format!("\n  {name:<10}{summary}"));
    format!("Demos:{}", String::from_iter(lines))
}

pub fn demo(
    registry: &Registry,
    DemoArgs { name, from, options }: &DemoArgs,
) -> Result<(), Failure> {
    let wanted = name.as_deref().unwrap_or(DEMOS[0].0);
    let (name, _, text) =
        DEMOS.iter().find(|it| it.0.eq_ignore_ascii_case(wanted)).ok_or_else(|| {
            format!(
                "there is no demo {}{}",
                quoted(wanted),
                suggestion(wanted, DEMOS.iter().map(|it| it.0))
            )
        })?;
    let origin = match from {
        Some(folder) => Origin::File(folder.join(format!("{name}.ron"))),
        None => Origin::Text { name: name.to_string(), text: text.to_string() },
    };
    let performance = Performance::start(registry, origin.clone(), options)?;
    if performance.has_ui {
        performance.play(options.seconds);
        return Ok(());
    }

    let pass = performance.live.remote().show().patch.seconds().unwrap_or(DEFAULT_SECONDS);
    let seconds = options.seconds.unwrap_or(pass);
    let is_heard = performance.live.audio_status().output.is_some();
    say(format!("playing {seconds:.0} s of the demo \"{name}\""));
    // Unless the live run has another use, nobody gains by waiting out the silence.
    if is_heard
        || options.link
        || options.osc.is_some()
        || options.stage.is_some()
        || options.record.is_some()
        || options.record_audio.is_some()
        || options.trace.is_some()
    {
        performance.play(Some(seconds));
    } else {
        performance.end();
    }
    if !is_heard {
        say("nobody can hear it, so it is saved as demo.wav");
        let output = Some("demo.wav".into());
        let args = RenderArgs { output, seconds: Some(seconds), ..RenderArgs::default() };
        render::render_from(registry, origin, &args, true)?;
    }
    Ok(())
}
