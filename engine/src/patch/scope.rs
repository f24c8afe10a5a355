//! Names as one file of a patch means them: inside the sub-patch `kit`, `room` is `kit/room`.

use std::borrow::Cow;

use super::{Patch, Target};
use crate::controls;

#[derive(Clone, Copy)]
pub struct Scope<'a> {
    pub(super) patch: &'a Patch,
    prefix: &'a str,
}

impl Patch {
    pub(crate) fn scope(&self, part: usize) -> Scope<'_> {
        Scope { patch: self, prefix: &self.parts[part].prefix }
    }
}

impl Scope<'_> {
    /// For `node` or `node.part`. The engine is the same everywhere.
    pub(super) fn in_full<'a>(&self, written: &'a str) -> Cow<'a, str> {
        match self.prefix.is_empty() || node_of(written).eq_ignore_ascii_case(controls::NAME) {
            true => written.into(),
            false => [self.prefix, written].concat().into(),
        }
    }

    pub fn find(&self, name: &str) -> Option<usize> {
        self.patch.find(&self.in_full(name))
    }

    pub fn target(&self, written: &str) -> Result<Target, String> {
        self.patch.target(&self.in_full(written))
    }

    pub fn find_scene(&self, name: &str) -> Result<usize, String> {
        self.patch.find_scene(&[self.prefix, name].concat())
    }

    pub fn find_mark(&self, name: &str) -> Result<u32, String> {
        self.patch.find_mark(name)
    }

    pub fn has_scenes(&self) -> bool {
        !self.patch.scenes.is_empty()
    }

    /// Whether `node.part` is on or in a node whose own error has been reported, so that another
    /// one would only distract.
    pub fn names_unreadable_node(&self, written: &str) -> bool {
        let name = node_of(&self.in_full(written)).to_lowercase();
        let ends = name.match_indices('/').map(|it| it.0).chain([name.len()]);
        ends.filter(|&end| end > self.prefix.len())
            .any(|end| self.patch.unreadable.contains(&name[..end]))
    }
}

fn node_of(written: &str) -> &str {
    written.split('.').next().unwrap_or_default()
}
