//! Options and limits on the command line that several commands share.

use bunraku_engine::audio::AudioOptions;
use clap::Args;
use clap::builder::RangedU64ValueParser;

#[derive(Args)]
pub struct Listening {
    /// The sound system, such as jack or alsa, or none [default: JACK if it is running]
    #[arg(long, value_name = "NAME")]
    host: Option<String>,
    /// Part of the sound device's name; see `bunraku devices`
    #[arg(long, value_name = "NAME")]
    device: Option<String>,
}

impl Listening {
    pub fn audio(&self) -> AudioOptions {
        AudioOptions { host: self.host.clone(), device: self.device.clone(), ..Default::default() }
    }

    pub fn wants_a_device(&self) -> bool {
        !self.host.as_ref().is_some_and(|it| it.eq_ignore_ascii_case("none"))
    }
}

pub fn number(low: f64, high: f64) -> impl Fn(&str) -> Result<f64, String> + Clone {
    move |text| {
        let number = text.parse().ok().filter(|it| (low..=high).contains(it));
        number.ok_or_else(|| format!("give a number from {low} to {high}"))
    }
}

pub fn whole_number(low: usize, high: usize) -> RangedU64ValueParser<usize> {
    (low as u64..=high as u64).into()
}
