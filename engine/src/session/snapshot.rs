//! Where every node of a show has got to, for another run to go on from.

use std::collections::HashMap;

use bunraku_node::StateReader;
use bunraku_node::limits::MAX_STATE_BYTES;

use super::load::Loaded;
use super::remote::survive;
use super::show::Show;
use crate::realtime::Engine;

/// By the nodes' names, in lower case.
#[derive(Clone, Debug, Default)]
pub struct Snapshot(HashMap<String, Saved>);

#[derive(Clone, Debug)]
struct Saved {
    kind: &'static str,
    values: HashMap<String, f32>,
    state: Vec<u8>,
}

impl Snapshot {
    pub(crate) fn of(show: &Show, engine: &Engine) -> Self {
        let mut room = Vec::with_capacity(MAX_STATE_BYTES);
        let saved = show.patch.nodes.iter().zip(&show.nodes).filter_map(|(def, node)| {
            room.clear();
            let names = def.descriptor.params.iter().map(|param| param.name.to_string());
            let values = names.zip(engine.save(node.slot, &mut room)?).collect();
            Some((
                def.name.to_lowercase(),
                Saved { kind: def.descriptor.name, values, state: room.clone() },
            ))
        });
        Self(saved.collect())
    }

    /// Has each newly built node go on from the one of the same name and kind. Gives the names of
    /// those that could not.
    pub fn restore(&self, loaded: &mut Loaded) -> Vec<String> {
        let mut unrestored = Vec::new();
        for (def, prepared) in loaded.patch.nodes.iter().zip(&mut loaded.nodes) {
            let Some(node) = &mut prepared.built else { continue };
            let saved =
                self.0.get(&def.name.to_lowercase()).filter(|it| it.kind == def.descriptor.name);
            if let Some(saved) = saved {
                let params = def.descriptor.params.iter();
                prepared.restored =
                    params.map(|it| Some(it.fit(*saved.values.get(&*it.name)?))).collect();
            }
            if saved.is_none_or(|it| {
                survive(|| node.restore(&mut StateReader::new(&it.state))) != Ok(Ok(()))
            }) {
                unrestored.push(def.name.clone());
            }
        }
        unrestored
    }
}
