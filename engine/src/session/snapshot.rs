//! Where every node of a show has got to, for another run to go on from.

use std::collections::BTreeMap;

use bunraku_node::StateReader;

use super::builder::StartValue;
use super::load::Loaded;
use super::remote::survive;
use super::show::Show;
use crate::realtime::{Morph, Saved};

/// By the nodes' names, in lower case.
#[derive(Clone, Debug, Default)]
pub struct Snapshot(pub(crate) BTreeMap<String, SavedNode>);

#[derive(Clone, Debug)]
pub(crate) struct SavedNode {
    pub kind: String,
    /// By name, those that are not as the patch has them.
    pub values: BTreeMap<String, SavedValue>,
    /// `None` if the node could not save it.
    pub state: Option<Vec<u8>>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct SavedValue {
    pub start: StartValue,
    /// What the patch had. If it has another value by now, that one counts, as at a reload.
    pub written: f32,
    pub morph: Option<Morph>,
}

impl Snapshot {
    /// `saved` is of all of the show's slots.
    pub(crate) fn of(show: &Show, saved: &Saved) -> Self {
        let nodes = show.patch.nodes.iter().enumerate().map(|(node, def)| {
            let meter = show.meter(Some(node));
            let values = def.descriptor.params.iter().zip(&def.values).enumerate();
            let values = values.filter_map(|(index, (param, &written))| {
                let (is_touched, is_steered) = (meter.is_touched(index), meter.is_steered(index));
                let (start, morph) = (
                    StartValue { value: meter.stored(index), is_touched, is_steered },
                    saved.morph(node, index),
                );
                (start.value != written || is_touched || morph.is_some())
                    .then(|| (param.name.to_string(), SavedValue { start, written, morph }))
            });
            let (kind, state) = (def.descriptor.name.into(), saved.state(node).map(Vec::from));
            (def.name.to_lowercase(), SavedNode { kind, values: values.collect(), state })
        });
        Self(nodes.collect())
    }

    /// Has each newly built node go on from the one of the same name and kind. Gives the names of
    /// those that could not.
    pub fn restore(&self, loaded: &mut Loaded) -> Vec<String> {
        let mut unrestored = Vec::new();
        for (def, prepared) in loaded.patch.nodes.iter().zip(&mut loaded.nodes) {
            let Some(node) = &mut prepared.built else { continue };
            let saved =
                self.0.get(&def.name.to_lowercase()).filter(|it| it.kind == def.descriptor.name);
            let restored = def.descriptor.params.iter().zip(&def.values).map(|(param, written)| {
                let own = saved?.values.get(&*param.name).filter(|it| it.written == *written)?;
                Some(StartValue { value: param.fit(own.start.value), ..own.start })
            });
            prepared.restored = restored.collect();
            let state = saved.and_then(|it| it.state.as_deref());
            if state
                .is_none_or(|it| survive(|| node.restore(&mut StateReader::new(it))) != Ok(Ok(())))
            {
                unrestored.push(def.name.clone());
            }
        }
        unrestored
    }

    /// The morphs that go on in `show`, each with its slot and parameter.
    pub(crate) fn morphs(&self, show: &Show) -> Vec<(usize, usize, Morph)> {
        let values =
            self.0.iter().flat_map(|(node, it)| it.values.iter().map(move |it| (node, it)));
        let morphs = values.filter_map(|(node, (param, value))| {
            let (morph, node) = (value.morph?, show.patch.find(node)?);
            let param = show.patch.nodes[node].descriptor.param(param)?;
            (show.patch.nodes[node].values[param] == value.written).then_some((
                show.nodes[node].slot,
                param,
                morph,
            ))
        });
        morphs.collect()
    }
}
