//! The other nodes, as the running one reaches them.

use std::any::Any;

use bunraku_node::host::PeerAccess;
use bunraku_node::{Peer, View};

use super::glide::Glide;
use super::report::Reporter;
use super::slot::Slot;
use crate::graph::Links;

/// A node that writes other nodes' stored values. Unlike a wire, that leaves them free to be turned.
pub(crate) struct Steering {
    pub slot: usize,
    /// Each a slot and one of its parameters.
    targets: Vec<(usize, usize)>,
    /// Their values as it was shown them, and as it left them.
    shown: Vec<f32>,
    wanted: Vec<f32>,
    /// Whether it has been shown them in this block.
    pub is_pending: bool,
}

impl Steering {
    pub fn new(slot: usize, targets: Vec<(usize, usize)>) -> Self {
        let (shown, wanted) = (vec![0.0; targets.len()], vec![0.0; targets.len()]);
        Self { slot, targets, shown, wanted, is_pending: false }
    }
}

pub(super) struct Neighbours<'a> {
    /// The slots on either side of the running node's.
    pub below: &'a mut [Option<Slot>],
    pub above: &'a mut [Option<Slot>],
    pub own_glides: &'a [Glide],
    pub links: &'a Links,
    pub reaches_sources: bool,
    /// In order of slot.
    pub steering: &'a mut [Steering],
}

impl Neighbours<'_> {
    fn slot(&self, slot: usize) -> Option<&Slot> {
        let above = || self.above.get(slot.checked_sub(self.below.len() + 1)?);
        self.below.get(slot).or_else(above)?.as_ref()
    }
}

impl PeerAccess for Neighbours<'_> {
    fn source(&self, of: Option<Peer>, input: usize) -> Option<Peer> {
        let inlet = (of.map_or(self.below.len(), |it| it.0), input);
        let sources = self.reaches_sources.then_some(&self.links.sources)?;
        Some(Peer(sources[sources.binary_search_by_key(&inlet, |it| it.0).ok()?].1))
    }

    fn listener_lag_seconds(&self) -> Option<f32> {
        let (own, listeners) = (self.below.len(), &self.links.listeners);
        let from_own = &listeners[listeners.partition_point(|it| it.0 < own)..];
        let slots = from_own.iter().take_while(|it| it.0 == own).filter_map(|it| self.slot(it.1));
        slots.map(|it| it.node.timing(&it.values).lag_seconds).reduce(f32::max)
    }

    fn nodes(&mut self, first: Peer, second: Option<Peer>) -> [Option<&mut dyn Any>; 2] {
        let (own, second) = (self.below.len(), second.filter(|it| *it != first));
        let mut others = self.below.iter_mut().chain(self.above.iter_mut());
        let mut wanted = [(Some(first), 0), (second, 1)];
        wanted.sort_unstable_by_key(|it| it.0.map(|peer| peer.0));
        let (mut found, mut passed) = ([None, None], 0);
        for (peer, index) in wanted {
            let Some(Peer(slot)) = peer.filter(|it| it.0 != own) else { continue };
            let place = slot - usize::from(slot > own);
            if let Some(Some(slot)) = others.nth(place - std::mem::replace(&mut passed, place + 1))
            {
                slot.rest.is_silent = false;
                found[index] = Some(&mut *slot.node as &mut dyn Any);
            }
        }
        found
    }

    fn view(&self, peer: Peer) -> View {
        self.slot(peer.0).map_or(View::None, |it| it.node.view())
    }

    fn targets(&mut self) -> Option<&mut [f32]> {
        let own = self.below.len();
        let index = self.steering.binary_search_by_key(&own, |it| it.slot).ok()?;
        if !std::mem::replace(&mut self.steering[index].is_pending, true) {
            for at in 0..self.steering[index].targets.len() {
                let (slot, param) = self.steering[index].targets[at];
                let glides = if slot == own {
                    Some(self.own_glides)
                } else {
                    self.slot(slot).map(|it| &*it.rest.glides)
                };
                let value = glides.map_or(0.0, |it| it[param].target);
                (self.steering[index].shown[at], self.steering[index].wanted[at]) = (value, value);
            }
        }
        Some(&mut self.steering[index].wanted)
    }
}

/// `frame` is the next block's first.
pub(super) fn write_targets(
    steering: &mut [Steering],
    slots: &mut [Option<Slot>],
    frame: u64,
    reporter: &mut Reporter,
) {
    for Steering { targets, shown, wanted, is_pending, .. } in
        steering.iter_mut().filter(|it| it.is_pending)
    {
        *is_pending = false;
        for ((&(slot, param), &wanted), &shown) in targets.iter().zip(&*wanted).zip(&*shown) {
            if let Some(slot) = slots[slot].as_mut().filter(|_| wanted != shown && !wanted.is_nan())
            {
                slot.store(param, wanted, frame, reporter);
            }
        }
    }
}
