//! `bunraku demo`: the built-in patches.

use bunraku_engine::Registry;
use bunraku_engine::live::Start;
use bunraku_engine::log::Log;
use bunraku_engine::session::Origin;
use bunraku_formats::problem::{quoted, suggestion};

use crate::cli::{DemoArgs, RenderArgs};
use crate::console::{self, Failure, say};
use crate::demo_list::DEMOS;
use crate::render::{self, DEFAULT_SECONDS};
use crate::run::Performance;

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
    let performance =
        Performance::start(registry, origin.clone(), options, Start::default(), Log::new())?;
    performance.stage_url().into_iter().for_each(|url| say(format!("the stage page is at {url}")));
    if !options.headless && console::can_draw() {
        performance.play(true, options.seconds);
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
        performance.play(false, Some(seconds));
    } else {
        performance.end(console::tell);
    }
    if !is_heard {
        say("nobody can hear it, so it is saved as demo.wav");
        let output = Some("demo.wav".into());
        let args = RenderArgs {
            output,
            seconds: Some(seconds),
            place: options.place.clone(),
            ..RenderArgs::default()
        };
        render::render_from(registry, origin, &args, true)?;
    }
    Ok(())
}
