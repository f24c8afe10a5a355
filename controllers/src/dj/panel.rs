//! What a device's lights should show.

use std::collections::BTreeMap;
use std::sync::Arc;

use bunraku_node::WorkerContext;

use super::controller::Controller;
use super::names::Form;
use super::profile::{Control, Profile};

/// A light's status byte and number.
pub(crate) type Light = [u8; 2];

pub(crate) struct Panel {
    pub profile: Arc<Profile>,
    /// From 0 to 1, with the values that stand for those two.
    lights: BTreeMap<Light, (f32, [u8; 2])>,
}

impl Panel {
    pub fn values(&self) -> BTreeMap<Light, u8> {
        self.dimmed(1.0)
    }

    pub fn dark(&self) -> BTreeMap<Light, u8> {
        self.dimmed(0.0)
    }

    fn dimmed(&self, share: f32) -> BTreeMap<Light, u8> {
        let value = |&(brightness, levels): &(f32, [u8; 2])| {
            let [off, on] = levels.map(f32::from);
            (off + (on - off) * brightness * share).round() as u8
        };
        self.lights.iter().map(|(light, state)| (*light, value(state))).collect()
    }
}

impl Controller {
    /// The profile of the port of this lower-case name, if the port is this node's.
    pub fn profile_of(&self, port: &str) -> Option<&Arc<Profile>> {
        self.layout.profile_of(port)
    }

    /// Adds this node's lights to those of `port`. Where two names or nodes share a light, the
    /// brighter shows.
    pub fn light(&self, port: &str, panel: &mut Option<Panel>, out: &WorkerContext) {
        let Some(profile) = self.profile_of(port) else { return };
        let panel =
            panel.get_or_insert(Panel { profile: profile.clone(), lights: BTreeMap::new() });
        for control in &profile.controls {
            let levels = match (control.form, profile.lights) {
                (Form::Meter, _) => [0, control.max],
                (Form::Button, Some(levels)) if control.has_light => levels,
                _ => continue,
            };
            let is_renumbered = control.addresses.iter().any(|it| it.is_shifted);
            for address in &control.addresses {
                let is_shifted = if is_renumbered { address.is_shifted } else { self.is_shifted() };
                let bindings = self.bindings_of(&control.name, is_shifted);
                let shown = bindings.iter().find_map(|binding| binding.brightness(out));
                // With no state to show, it answers the finger, unless its other name has one.
                let answers =
                    self.is_down(&control.name) && !self.shows_state(profile, control, out);
                let brightness = shown.unwrap_or(answers.into());
                let light = panel.lights.entry([address.status, address.number]);
                let light = light.or_insert((0.0, levels));
                light.0 = light.0.max(brightness);
            }
        }
    }

    fn shows_state(&self, profile: &Profile, control: &Control, out: &WorkerContext) -> bool {
        let names = profile.controls.iter().filter(|it| it.addresses == control.addresses);
        let mut bindings = names.flat_map(|it| self.bindings_of(&it.name, self.is_shifted()));
        bindings.any(|binding| binding.brightness(out).is_some())
    }
}
