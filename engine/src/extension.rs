//! What the engine offers beyond the node contract, to the kinds in `bunraku-controllers`.

use std::sync::Arc;

use bunraku_formats::{Problems, Source, ron};
use bunraku_node::host::SettingValue;
use bunraku_node::{Build, WorkerContext};

use crate::patch::{NodeDef, Patch, Scope};
use crate::session::{Meters, Show};

pub trait PatchAccess<'a> {
    /// Reads a tree setting, if the patch has it. Any fault that `read` reports fails the load.
    fn tree<T>(
        &mut self,
        setting: usize,
        read: impl FnOnce(&ron::Value, &mut Problems) -> T,
    ) -> Option<T>;

    /// The nodes and scenes that names in a tree refer to.
    fn scope(&self) -> Scope<'a>;
}

impl<'a> PatchAccess<'a> for Build<'a> {
    fn tree<T>(
        &mut self,
        setting: usize,
        read: impl FnOnce(&ron::Value, &mut Problems) -> T,
    ) -> Option<T> {
        let SettingValue::Tree(tree) = &self.0.settings[setting] else { panic!("not a tree") };
        let mut problems = Problems::new(self.extension::<Source>());
        let content = read(tree.as_ref()?.0.downcast_ref()?, &mut problems);
        problems.into_vec().into_iter().for_each(|it| self.0.loader.reject(Arc::new(it)));
        Some(content)
    }

    fn scope(&self) -> Scope<'a> {
        self.extension::<Patch>().scope(self.extension::<NodeDef>().part)
    }
}

/// For workers with a deadline of zero.
pub trait ShowAccess {
    fn show(&self) -> &Arc<Show>;

    fn meters(&self) -> &Meters;

    /// The index of the worker's own node.
    fn node(&self) -> usize;
}

impl ShowAccess for WorkerContext<'_> {
    fn show(&self) -> &Arc<Show> {
        self.extension()
    }

    fn meters(&self) -> &Meters {
        self.extension()
    }

    fn node(&self) -> usize {
        *self.extension()
    }
}
