//! The first release's names and shapes, in terms of the present ones.

#![allow(deprecated)]

use bunraku_node::compat::Kind;
use bunraku_node::old_family;

#[deprecated = "use `KINDS`"]
pub const FAMILIES: &[&[&Kind]] = &[
    old_family!(crate::midi::FAMILY),
    old_family!(crate::dj::FAMILY),
    old_family!(crate::osc::FAMILY),
    old_family!(crate::vmc::FAMILY),
];
