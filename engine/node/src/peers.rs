//! How a node asks or steers others.

use std::any::Any;

use crate::views::View;

/// Another node, for this block only.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Peer(#[doc(hidden)] pub usize);

pub trait PeerAccess {
    /// With no peer, of the running node.
    fn source(&self, of: Option<Peer>, input: usize) -> Option<Peer>;
    fn nodes(&mut self, first: Peer, second: Option<Peer>) -> [Option<&mut dyn Any>; 2];
    fn view(&self, peer: Peer) -> View;
    fn listener_lag_seconds(&self) -> Option<f32>;
    fn targets(&mut self) -> Option<&mut [f32]>;
}

/// Sources are found only for a kind that [`reaches_sources`](crate::Kind::reaches_sources).
/// Outside a loop they have rendered this block already, so what is done to them shows in the next.
pub struct Peers<'a>(pub(crate) &'a mut dyn PeerAccess);

impl<'a> Peers<'a> {
    /// The node that is wired to one of this node's inputs; of several, the first.
    pub fn source(&self, input: usize) -> Option<Peer> {
        self.0.source(None, input)
    }

    /// The same for an input of a peer.
    pub fn source_of(&self, peer: Peer, input: usize) -> Option<Peer> {
        self.0.source(Some(peer), input)
    }

    pub fn view(&self, peer: Peer) -> View {
        self.0.view(peer)
    }

    /// The longest lag of the nodes that this one's events reach, by any way, and that
    /// [take early events](crate::Kind::takes_early_events). `None` if there are none.
    pub fn listener_lag_seconds(&self) -> Option<f32> {
        self.0.listener_lag_seconds()
    }

    /// The peer's [`Node`](crate::Node), if that is a `T`.
    pub fn get<T: Any>(&mut self, peer: Peer) -> Option<&mut T> {
        let [node, _] = self.0.nodes(peer, None);
        node?.downcast_mut()
    }

    /// Two different peers at once.
    pub fn get_both<T: Any>(&mut self, [first, second]: [Peer; 2]) -> Option<[&mut T; 2]> {
        let [first, second] = self.0.nodes(first, Some(second));
        Some([first?.downcast_mut()?, second?.downcast_mut()?])
    }

    /// The stored values of the parameters in its [`Setting::targets`](crate::Setting::targets).
    /// Any that it changes are written after this block, as a performer would write them. `None`
    /// once the node has been replaced.
    pub fn targets(self) -> Option<&'a mut [f32]> {
        self.0.targets()
    }
}
