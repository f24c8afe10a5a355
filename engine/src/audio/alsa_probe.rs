//! Finds out what is behind an ALSA device. Its plug-ins claim any channels and any samples.

use alsa::pcm::{Access, Format, HwParams, PCM};
use alsa::{Output, ValueOr};
use bunraku_node::limits::MAX_DEVICE_CHANNELS;

use super::Direction;
use super::host::Behind;

pub(super) fn behind(id: &str, direction: Direction, wanted_channels: usize) -> Behind {
    let direction = match direction {
        Direction::Output => alsa::Direction::Playback,
        Direction::Input => alsa::Direction::Capture,
    };
    let probe = || -> alsa::Result<Behind> {
        let pcm = PCM::new(id, direction, true)?;
        let chain = dump(&pcm)?;
        if chain.contains("PulseAudio") || chain.contains("PipeWire") {
            return Ok(Behind::SoundServer);
        }
        // A television may be silent if it gets more channels than it has, and the far end of a
        // loopback would have to take them all.
        let takes_all =
            !(chain.contains("HDMI") || chain.contains("Loopback") || id.starts_with("hdmi"));
        if !chain.contains("Hardware PCM") || (!takes_all && wanted_channels <= 2) {
            return Ok(Behind::Unknown);
        }
        // Asked for the most, the plug-ins set the card as near to that as it goes.
        let params = HwParams::any(&pcm)?;
        params.set_channels_near(
            if takes_all { MAX_DEVICE_CHANNELS } else { wanted_channels } as u32
        )?;
        let _ = params.set_access(Access::RWInterleaved);
        let _ = params.set_format(Format::s32());
        params.set_rate_near(48_000, ValueOr::Nearest)?;
        pcm.hw_params(&params)?;
        Ok(card_in(&dump(&pcm)?).unwrap_or(Behind::Unknown))
    };
    probe().unwrap_or(Behind::Unknown)
}

fn dump(pcm: &PCM) -> alsa::Result<String> {
    let mut text = Output::buffer_open()?;
    pcm.dump(&mut text)?;
    Ok(text.to_string())
}

/// The card's own set-up comes last.
fn card_in(dump: &str) -> Option<Behind> {
    let (_, card) = dump.rsplit_once("Hardware PCM")?;
    let value = |name: &str| {
        let mut pairs = card.lines().filter_map(|line| line.split_once(':'));
        pairs.find(|it| it.0.trim() == name).map(|it| it.1.trim())
    };
    let has_16_bits = value("format")?.starts_with("S16");
    Some(Behind::Card { channels: value("channels")?.parse().ok()?, has_16_bits })
}
