//! What each sound system must offer.

use bunraku_formats::problem::quoted;

use super::shared::StreamContext;
use super::{Direction, Format, Opened};

/// What is behind a device, which may convert anything that it is given.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Behind {
    Card {
        channels: usize,
        has_16_bits: bool,
    },
    /// It mixes channels that its device lacks into those that it has.
    SoundServer,
    Unknown,
}

/// About 5 ms: quick under the fingers, and within most computers' reach.
pub(super) const DEFAULT_BUFFER_FRAMES: u32 = 256;

pub(super) trait Host: Send {
    /// What `--host` takes; the first is the one in messages.
    fn names(&self) -> Vec<&'static str>;

    /// Of the output that `choice` picks.
    fn rate_hz(&self, choice: Choice) -> Result<u32, String>;

    fn survey(&self) -> HostInfo;

    fn open(&mut self, request: Request) -> Result<Opened, String>;
}

#[derive(Clone, Copy)]
pub(super) struct Request<'a> {
    pub direction: Direction,
    pub choice: Choice<'a>,
    pub wanted_format: Format,
    pub buffer_frames: Option<u32>,
    pub context: &'a StreamContext,
}

/// Which of a host's devices. With neither, it is the default.
#[derive(Clone, Copy, Default)]
pub(super) struct Choice<'a> {
    /// That of a device which has played before.
    pub id: Option<&'a str>,
    /// What the performer typed.
    pub part: Option<&'a str>,
}

impl Choice<'_> {
    /// The devices that fit, in their order, given each one's id and name. There is at least one.
    pub fn among<T>(
        self,
        devices: Vec<T>,
        names: impl Fn(&T) -> [String; 2],
    ) -> Result<Vec<T>, String> {
        let exact = self.id.or(self.part).unwrap_or_default();
        let has_id = |device: &T| names(device)[0] == exact;
        let has_part = |it: &T| names(it).join(" ").to_lowercase().contains(&exact.to_lowercase());
        let by_id = self.id.is_some() || devices.iter().any(has_id);
        let fits = |device: &T| if by_id { has_id(device) } else { has_part(device) };
        let found = Vec::from_iter(devices.into_iter().filter(fits));
        if found.is_empty() { Err(format!("no device {}", quoted(exact))) } else { Ok(found) }
    }
}

pub struct HostInfo {
    pub name: &'static str,
    /// Or why it has none.
    pub devices: Result<Vec<DeviceInfo>, String>,
}

pub struct DeviceInfo {
    pub id: String,
    pub name: String,
    pub is_input: bool,
    pub is_default: bool,
    pub rate_hz: u32,
    pub channels: usize,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_id_picks_one_device_and_part_of_a_name_picks_all_that_have_it() {
        let devices = vec![["hw:0", "USB Deck"], ["plughw:0", "USB Deck"], ["hw:1", "Laptop"]];
        let ids = |id, part| {
            let found = Choice { id, part }.among(devices.clone(), |it| it.map(String::from));
            found.map(|found| Vec::from_iter(found.iter().map(|it| it[0])))
        };
        assert_eq!(ids(None, Some("usb")).unwrap(), ["hw:0", "plughw:0"]);
        assert_eq!(ids(None, Some("hw:0")).unwrap(), ["hw:0"]);
        assert_eq!(ids(Some("plughw:0"), Some("usb")).unwrap(), ["plughw:0"]);
        assert_eq!(ids(Some("hw:"), None).unwrap_err(), "no device \"hw:\"");
    }
}
