//! What a node sees during one block. Ports and parameters are indices into its descriptor.

use crate::block::{BLOCK, Block};
use crate::clock::{Clock, PlannedJump};
use crate::event::Event;
use crate::host::{EventBuffer, IoParts};
use crate::peers::{PeerAccess, Peers};
use crate::vector::Vector;

/// A parameter during one block.
#[derive(Clone, Copy, Debug)]
pub enum Ramp<'a> {
    Steady(f32),
    Moving(&'a Block),
}

impl Ramp<'_> {
    #[inline(always)]
    pub fn at(self, offset: usize) -> f32 {
        match self {
            Self::Steady(value) => value,
            Self::Moving(values) => values[offset],
        }
    }

    #[inline(always)]
    pub fn last(self) -> f32 {
        self.at(BLOCK - 1)
    }

    /// Multiplies `block` by the parameter, frame by frame.
    #[inline(always)]
    pub fn scale(self, block: &mut Block) {
        match self {
            Self::Steady(1.0) => {}
            Self::Steady(gain) => block.iter_mut().for_each(|sample| *sample *= gain),
            Self::Moving(gains) => block.iter_mut().zip(gains.iter()).for_each(|(s, g)| *s *= g),
        }
    }
}

/// What a node reads outlives the borrow of `Io`, so it can be held while outputs are written.
/// Write it as `Io`; `P` is the engine's business.
pub struct Io<'a, P = &'a mut dyn PeerAccess>(#[doc(hidden)] pub IoParts<'a, P>);

impl Io<'_> {
    pub fn peers(&mut self) -> Peers<'_> {
        Peers(self.0.peers)
    }
}

impl<'a, P> Io<'a, P> {
    /// The share of its voices that an instrument may use: 1, unless the performer sheds some.
    pub fn voice_share(&self) -> f32 {
        self.0.surroundings.voice_share
    }

    /// For a node that plays ahead of the beat. The performer may still call it off.
    pub fn planned_jump(&self) -> Option<PlannedJump> {
        self.0.surroundings.planned_jump
    }

    /// The channels of an audio or control input; silence if nothing is wired to it.
    #[inline(always)]
    pub fn input(&self, port: usize) -> &'a [Block] {
        let range = self.0.ports[port].range();
        match range.start.checked_sub(self.0.below.len() + self.0.written.len()) {
            Some(start) => &self.0.above[start..start + range.len()],
            None => &self.0.below[range],
        }
    }

    #[inline(always)]
    pub fn mono(&self, port: usize) -> &'a Block {
        &self.input(port)[0]
    }

    #[inline(always)]
    pub fn stereo(&self, port: usize) -> [&'a Block; 2] {
        let channels = self.input(port);
        [&channels[0], &channels[1]]
    }

    /// The channels of an audio or control output. They hold leftovers until written.
    #[inline(always)]
    pub fn output(&mut self, port: usize) -> &mut [Block] {
        &mut self.0.written[self.0.ports[self.0.input_count + port].range()]
    }

    #[inline(always)]
    pub fn mono_out(&mut self, port: usize) -> &mut Block {
        &mut self.output(port)[0]
    }

    #[inline(always)]
    pub fn stereo_out(&mut self, port: usize) -> &mut [Block; 2] {
        self.output(port).try_into().expect("the port is stereo")
    }

    #[inline(always)]
    pub fn param(&self, param: usize) -> Ramp<'a> {
        if self.0.moving & (1 << param) == 0 {
            Ramp::Steady(self.0.values[param])
        } else {
            Ramp::Moving(&self.0.surroundings.ramps[param])
        }
    }

    /// A parameter at the end of the block.
    #[inline(always)]
    pub fn value(&self, param: usize) -> f32 {
        self.0.values[param]
    }

    #[inline(always)]
    pub fn is_on(&self, toggle: usize) -> bool {
        self.0.values[toggle] != 0.0
    }

    /// Writes a parameter's stored value, as a performer would, from the next block on.
    pub fn store(&mut self, param: usize, value: f32) {
        self.0.buses.stores |= 1 << param;
        self.0.buses.stored[param] = value;
    }

    /// The first numbers on a pose, face or vector input; zeros if nothing is wired to it.
    pub fn packed<const N: usize>(&self, port: usize) -> [f32; N] {
        Block::unpack(self.input(port))
    }

    pub fn write_packed(&mut self, port: usize, numbers: &[f32]) {
        Block::pack(numbers, self.output(port));
    }

    /// `None` if nothing is wired to the input.
    #[inline]
    pub fn vector(&self, port: usize) -> Option<Vector> {
        (self.mono(port)[0] != 0.0).then(|| Vector::unpack(&self.packed(port)))?
    }

    pub fn write_vector(&mut self, port: usize, vector: &Vector) {
        self.write_packed(port, &vector.pack());
    }

    /// For a kind that [`breaks_loops`](crate::Kind::breaks_loops): whether it stands in a loop. Its
    /// audio inputs are then silent, and their sound comes in the next block, as [`feedback`](Self::feedback).
    #[inline]
    pub fn is_in_loop(&self) -> bool {
        self.0.is_in_loop
    }

    /// The channels of an audio input in the block before, if the node stood in a loop then.
    pub fn feedback(&self, port: usize) -> Option<&'a [Block]> {
        Some(&self.0.feedback?[2 * port..][..self.input(port).len()])
    }

    /// Says that it has written zeros to every output in this block, and would go on doing so until
    /// sound or an event arrives or a parameter moves. Until then the engine may skip `process`.
    #[inline]
    pub fn report_silence(&mut self) {
        self.0.buses.is_silent = true;
    }

    /// The events of an input, in time order.
    #[inline]
    pub fn events(&self, port: usize) -> &'a [Event] {
        self.0.events_in[port].as_ref().map_or(&[], EventBuffer::as_slice)
    }

    /// Sends an event, in any order of time.
    pub fn send(&mut self, port: usize, event: Event) {
        if let Some(buffer) = &mut self.0.events_out[port] {
            buffer.insert(event);
        }
    }

    #[inline]
    pub fn clock(&self) -> &'a Clock {
        self.0.clock
    }

    #[inline]
    pub fn device_input(&self, channel: usize) -> &'a Block {
        &self.0.surroundings.device_input[channel]
    }

    /// The sum so far for a channel of the sound card, to add to.
    #[inline]
    pub fn device_output(&mut self, channel: usize) -> &mut Block {
        self.0.buses.channels_written = self.0.buses.channels_written.max(channel + 1);
        &mut self.0.buses.device_output[channel]
    }

    /// Asks the engine to clear every voice and tail at the end of this block.
    pub fn request_panic(&mut self) {
        self.0.buses.panic_requested = true;
    }
}
