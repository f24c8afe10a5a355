use std::sync::Arc;

use bunraku_node::{Descriptor, Kind};

/// The node kinds that patches may use.
#[derive(Clone, Debug)]
pub struct Registry {
    kinds: Vec<Kind>,
    /// Each is shared by all the nodes of its kind.
    descriptors: Vec<Arc<Descriptor>>,
    pub(crate) compat: bunraku_node::compat::Kinds,
}

impl Registry {
    pub fn of(families: &[&[&Kind]]) -> Self {
        let kinds = Vec::from_iter(families.concat().into_iter().copied());
        let descriptors = kinds.iter().map(|kind| kind.descriptor().into()).collect();
        Self { kinds, descriptors, compat: Default::default() }
    }

    pub fn all(&self) -> &[Kind] {
        &self.kinds
    }

    /// By its name, in any letter case.
    pub fn get(&self, name: &str) -> Option<&Kind> {
        Some(self.described(name)?.0)
    }

    pub(crate) fn described(&self, name: &str) -> Option<(&Kind, &Arc<Descriptor>)> {
        self.kinds.iter().zip(&self.descriptors).find(|it| it.0.name.eq_ignore_ascii_case(name))
    }
}
