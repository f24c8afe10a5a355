//! The half of a node that runs off the audio thread and sends messages, as a controller's
//! bindings do.

use std::any::Any;
use std::sync::Arc;

use super::remote::RemoteState;
use super::{Arg, Meters, Show};
use crate::node::EventKind;
use crate::realtime::Message;

/// An attendant is built afresh at every load, so that it always fits the rest of the patch. Its
/// methods hold up every other sender, so they must be quick and must not wait. A take records
/// what it sends, not what it is sent.
pub trait Attendant: Any + Send {
    /// Takes over the state of the attendant that it replaces, which is of the same kind.
    fn inherit(&mut self, old: &mut dyn Attendant);

    /// Its node is about to go, with none to inherit from it: it ends what it has started.
    fn leave(&mut self, out: &mut Dispatch);

    /// A message from the port of this lower-case name or, with no port, one sent to its node's
    /// address. Tells whether it claims it: nodes that listen to every port then leave it out.
    fn midi(&mut self, port: Option<&str>, bytes: [u8; 3], out: &mut Dispatch) -> bool;

    /// A message to `/node/name`, where the descriptor has nothing of that name.
    fn message(&mut self, name: &str, args: &[Arg], out: &mut Dispatch) -> Result<(), String>;

    /// Called after a load, and then every few milliseconds.
    fn tick(&mut self, out: &mut Dispatch);

    /// For the help screen: computer keys, and what they work.
    fn keys(&self) -> &'static [(&'static str, &'static str)];

    /// A computer key goes down, repeats or comes up.
    fn key(&mut self, key: char, is_down: bool, out: &mut Dispatch);

    /// The controls that must be moved to their parameters before they act.
    fn pickups(&self) -> Vec<Pickup>;
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Pickup {
    /// The parameter's address.
    pub address: String,
    pub control: String,
    /// Whether the control must go up, and not down.
    pub is_below: bool,
}

/// An attendant's way to act on the show.
pub struct Dispatch<'a> {
    pub(super) state: &'a mut RemoteState,
    pub(super) frame: u64,
    pub(super) node: usize,
}

impl Dispatch<'_> {
    pub fn show(&self) -> &Arc<Show> {
        &self.state.show
    }

    pub fn meters(&self) -> &Meters {
        &self.state.meters
    }

    /// The index of the attendant's own node.
    pub fn node(&self) -> usize {
        self.node
    }

    /// The show's time. Live, it moves on once for each of the device's buffers.
    pub fn seconds(&self) -> f64 {
        self.frame.max(self.meters().frame()) as f64 / f64::from(self.meters().rate_hz())
    }

    /// Sends to anything but another attendant.
    pub fn send(&mut self, address: &str, args: &[Arg]) -> Result<(), String> {
        self.state.send_directly(self.frame, address, args, true)
    }

    /// Sends [`EventKind::Value`] to the node's raw MIDI input.
    pub fn set_output(&mut self, output: usize, value: f32) {
        let kind = EventKind::Value { output: output as u8, value };
        let show = self.state.show.clone();
        if let (Some(input), true) =
            (show.patch.nodes[self.node].kind.midi_input(), value.is_finite())
        {
            let (slot, input) = (show.nodes[self.node].slot as u32, input as u8);
            self.state.post_in_order(self.frame, Message::Event { slot, input, kind });
        }
    }
}
