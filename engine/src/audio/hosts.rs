//! The sound systems, and the choice among them.

use bunraku_formats::problem::{quoted, suggestion};

use super::host::{Choice, Host, HostInfo, Request};
use super::shared::StreamContext;
use super::{AudioOptions, Backend, Direction, Format, Opened, Wanted, jack, system};
use crate::take::RATES_HZ;

pub(super) struct Hosts {
    /// In the order to try them.
    hosts: Vec<Box<dyn Host>>,
    options: AudioOptions,
}

/// JACK first: whoever runs it wants to be heard through it. Then the desktop's sound server,
/// which holds the cards.
fn all() -> Vec<Box<dyn Host>> {
    vec![
        Box::new(jack::Jack),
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

/// The devices that can be opened now.
pub fn survey() -> Vec<HostInfo> {
    all().iter().map(|host| host.survey()).collect()
}
