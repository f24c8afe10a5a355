//! The first release's names and shapes, in terms of the present ones.

#![allow(deprecated)]

use bunraku_node::compat::{Event, Kind};
use bunraku_node::old_family;

use crate::face::Lips;

#[deprecated = "use `KINDS`"]
pub const FAMILIES: &[&[&Kind]] = &[
    old_family!(crate::basic::FAMILY),
    MODAL,
    old_family!(crate::fm::FAMILY),
    old_family!(crate::voice::FAMILY),
    old_family!(crate::dance::FAMILY),
    old_family!(crate::space::FAMILY),
    old_family!(crate::face::FAMILY),
    old_family!(crate::mapping::FAMILY),
    old_family!(crate::friction::FAMILY),
    LANDSCAPE,
];

#[deprecated = "use the crate's `KINDS`"]
pub const MODAL: &[&Kind] = old_family!(crate::modal::FAMILY);

#[deprecated = "use the crate's `KINDS`"]
pub const LANDSCAPE: &[&Kind] = old_family!(crate::landscape::FAMILY);

impl Lips {
    #[deprecated = "use `hear`"]
    pub fn take(&mut self, event: &Event, delay_seconds: f32) {
        self.hear(&(*event).into(), delay_seconds);
    }
}
