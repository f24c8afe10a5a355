//! What a name such as `bell.brightness` or `engine.tap` stands for.

use bunraku_formats::problem::{quoted, suggestion};
use bunraku_node::{Descriptor, Param, Signal};

use super::Patch;
use crate::controls;

/// Something that a message can be sent to.
#[derive(Clone, Debug)]
pub struct Target {
    /// As in `/bell/brightness`.
    pub address: String,
    /// `None` for the engine.
    pub node: Option<usize>,
    pub takes: Takes,
}

#[derive(Clone, Copy, Debug)]
pub enum Takes {
    /// A number, for the parameter of this index.
    Value(usize, Param),
    /// For the event input of this index: a velocity for a trigger, or a key and a velocity.
    Notes(usize),
    /// The bytes of a message, for the raw MIDI input of this index.
    Midi(usize),
    /// For the cells input of this index: a column, a row and a level; or every cell's level.
    Cells(usize),
    /// A scene's name or number.
    Scene,
    /// Beats to move ahead by.
    Nudge,
    /// A patch of the set list, by its name or number.
    Song,
}

impl Patch {
    /// A node's, or the engine's.
    pub fn descriptor_of(&self, node: Option<usize>) -> &Descriptor {
        node.map_or(&controls::DESCRIPTOR, |node| &self.nodes[node].descriptor)
    }

    pub fn name_of(&self, node: Option<usize>) -> &str {
        node.map_or(controls::NAME, |node| &self.nodes[node].name)
    }

    /// The node of this name, or `None` for the engine.
    pub fn owner(&self, name: &str) -> Result<Option<usize>, String> {
        match name.eq_ignore_ascii_case(controls::NAME) {
            true => Ok(None),
            false => self.find(name).map(Some).ok_or_else(|| self.no_such_node(name)),
        }
    }

    /// Looks up `node.part`. A bare node's name means its first event input.
    pub fn target(&self, written: &str) -> Result<Target, String> {
        let (name, part) = written.split_once('.').map_or((written, None), |(a, b)| (a, Some(b)));
        let node = self.owner(name)?;
        let notes = self
            .descriptor_of(node)
            .inputs
            .iter()
            .find(|it| it.signal.is_events() && node.is_some());
        self.part_of(node, part.or(notes.map(|port| &*port.name)).unwrap_or_default())
    }

    pub(crate) fn part_of(&self, node: Option<usize>, part: &str) -> Result<Target, String> {
        let (kind, name) = (self.descriptor_of(node), self.name_of(node));
        let commands = [("scene", Takes::Scene), ("nudge", Takes::Nudge), ("song", Takes::Song)];
        let commands = commands.into_iter().filter(|_| node.is_none());
        let params =
            (kind.params.iter().enumerate()).map(|(at, it)| (&*it.name, Takes::Value(at, **it)));
        let inputs = kind.inputs.iter().enumerate().filter(|(_, port)| port.signal.is_events());
        let inputs = inputs.map(|(at, port)| match port.signal {
            Signal::Midi => (&*port.name, Takes::Midi(at)),
            Signal::Cells => (&*port.name, Takes::Cells(at)),
            _ => (&*port.name, Takes::Notes(at)),
        });
        let known = params.chain(inputs).chain(commands);
        match known.clone().find(|(known, _)| known.eq_ignore_ascii_case(part)) {
            Some((part, takes)) => Ok(Target { address: format!("/{name}/{part}"), node, takes }),
            None if kind.setting(part).is_some() => {
                Err(format!("{name}.{part} is fixed when the node is built; change the patch"))
            }
            None => {
                let what = node.map_or("the engine".into(), |_| format!("{name} ({})", kind.name));
                let hint = suggestion(part, known.map(|(known, _)| known));
                Err(format!("{what} has no parameter {}{hint}", quoted(part)))
            }
        }
    }

    /// The node and the rest of `/node/rest`. In `/kit/room/mix` the node may be `kit/room`.
    pub(crate) fn split<'a>(&self, address: &'a str) -> Result<(&'a str, &'a str), String> {
        let (mut name, mut rest) = split_address(address)?;
        while let Some((inner, after)) = rest.split_once('/')
            && let longer = &address[1..name.len() + inner.len() + 2]
            && self.find(name).is_some_and(|it| self.nodes[it].panel.is_some())
        {
            (name, rest) = (longer, after);
        }
        Ok((name, rest))
    }
}

/// The node and the rest of `/node/rest`.
pub(crate) fn split_address(address: &str) -> Result<(&str, &str), String> {
    let parts = address.strip_prefix('/').and_then(|rest| rest.split_once('/'));
    parts.ok_or_else(|| format!("{} is not an address like /tone/hz", quoted(address)))
}
