//! The sound systems, and the choice among them.

use bunraku_formats::problem::{quoted, suggestion};

use super::shared::StreamContext;
use super::{AudioOptions, Backend, Direction, Format, Opened, Wanted, jack, system};
use crate::take::RATES_HZ;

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

pub(super) struct Hosts {
    /// In the order to try them.
    hosts: Vec<Box<dyn Host>>,
    options: AudioOptions,
}

/// JACK first: whoever runs it wants to be heard through it. Then the desktop's sound server,
/// which holds the cards.
fn all() -> Vec<Box<dyn Host>> {
    vec![
        Box::new(jack::Jack::default()),
        #[cfg(target_os = "linux")]
        Box::new(super::pulse::Pulse),
        Box::new(system::System::default()),
    ]
}

impl Hosts {
    pub fn new(options: &AudioOptions) -> Result<Self, String> {
        let mut hosts = all();
        if let Some(name) = &options.host {
            let hint = suggestion(name, hosts.iter().flat_map(|it| it.names()).chain(["none"]));
            hosts.retain(|host| host.names().iter().any(|it| it.eq_ignore_ascii_case(name)));
            if hosts.is_empty() && !name.eq_ignore_ascii_case("none") {
                return Err(format!("there is no audio host {}{hint}", quoted(name)));
            }
        }
        Ok(Self { hosts, options: options.clone() })
    }

    pub fn default_rate_hz(&self) -> Option<u32> {
        let choice = Choice { id: None, part: self.options.device.as_deref() };
        self.hosts
            .iter()
            .find_map(|host| host.rate_hz(choice).ok().filter(|it| RATES_HZ.contains(it)))
    }
}

impl Backend for Hosts {
    fn open(
        &mut self,
        direction: Direction,
        wanted: Wanted,
        wanted_format: Format,
        context: &StreamContext,
    ) -> Result<Opened, String> {
        let (host_name, id) = match wanted {
            Wanted::Any => (None, None),
            Wanted::OnHostOf(device) => (Some(device.host), None),
            Wanted::Exactly(device) => (Some(device.host), Some(device.id.as_str())),
        };
        let AudioOptions { device, input_device, buffer_frames, .. } = &self.options;
        let part =
            input_device.as_ref().filter(|_| direction == Direction::Input).or(device.as_ref());
        let choice = Choice { id, part: part.map(String::as_str) };
        let request =
            Request { direction, choice, wanted_format, buffer_frames: *buffer_frames, context };
        let mut causes = Vec::new();
        for host in &mut self.hosts {
            let name = host.names()[0];
            // An input that is named may be a card that only another host can name.
            let is_free = direction == Direction::Input && input_device.is_some() && id.is_none();
            if host_name.is_none_or(|it| it == name || (is_free && it != jack::NAME)) {
                match host.open(request) {
                    Ok(opened) => return Ok(opened),
                    Err(cause) => causes.push(format!("{name}: {cause}")),
                }
            }
        }
        Err(if causes.is_empty() { "the host is none".into() } else { causes.join("; ") })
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

/// The devices that can be opened now.
pub fn survey() -> Vec<HostInfo> {
    all().iter().map(|host| host.survey()).collect()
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
