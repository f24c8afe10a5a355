//! What a node sees during one block. Ports and parameters are indices into its descriptor.

use super::{BLOCK, Block, Event, EventBuffer, MAX_DEVICE_CHANNELS, Posture, WireId};
use crate::clock::Clock;

/// A port's channels in the plan's pool of blocks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Lanes {
    pub first: u32,
    pub count: u32,
}

impl Lanes {
    #[inline(always)]
    pub fn range(self) -> std::ops::Range<usize> {
        self.first as usize..self.first as usize + self.count as usize
    }
}

/// What all nodes read in a block.
pub(crate) struct Surroundings {
    pub clock: Clock,
    pub device_input: [Block; MAX_DEVICE_CHANNELS],
    /// The frames of the running node's moving parameters, by parameter.
    pub ramps: [Block; 64],
}

/// What any node may write in a block.
pub(crate) struct Buses {
    pub device_output: [Block; MAX_DEVICE_CHANNELS],
    /// Channels from this one up are silent.
    pub channels_written: usize,
    pub panic_requested: bool,
    /// The parameters that the running node has set for itself, one bit each, and their values.
    pub stores: u64,
    pub stored: [f32; 64],
}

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
pub struct Io<'a> {
    /// The pool on either side of this node's outputs.
    pub(crate) below: &'a [Block],
    pub(crate) above: &'a [Block],
    pub(crate) written: &'a mut [Block],
    /// Inputs as places in the pool, then outputs as places in `written`.
    pub(crate) ports: &'a [Lanes],
    pub(crate) input_count: usize,
    pub(crate) values: &'a [f32],
    pub(crate) moving: u64,
    pub(crate) events_in: &'a [Option<EventBuffer>],
    pub(crate) events_out: &'a mut [Option<EventBuffer>],
    pub(crate) surroundings: &'a Surroundings,
    pub(crate) buses: &'a mut Buses,
}

impl<'a> Io<'a> {
    /// The channels of an audio or control input; silence if nothing is wired to it.
    #[inline(always)]
    pub fn input(&self, port: usize) -> &'a [Block] {
        let range = self.ports[port].range();
        match range.start.checked_sub(self.below.len() + self.written.len()) {
            Some(start) => &self.above[start..start + range.len()],
            None => &self.below[range],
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
        &mut self.written[self.ports[self.input_count + port].range()]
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
        if self.moving & (1 << param) == 0 {
            Ramp::Steady(self.values[param])
        } else {
            Ramp::Moving(&self.surroundings.ramps[param])
        }
    }

    /// A parameter at the end of the block.
    #[inline(always)]
    pub fn value(&self, param: usize) -> f32 {
        self.values[param]
    }

    #[inline(always)]
    pub fn is_on(&self, toggle: usize) -> bool {
        self.values[toggle] != 0.0
    }

    /// Writes a parameter's stored value, as a performer would, from the next block on.
    pub fn store(&mut self, param: usize, value: f32) {
        self.buses.stores |= 1 << param;
        self.buses.stored[param] = value;
    }

    /// A pose or a face; `None` if nothing is wired to the input.
    pub fn posture<T: Posture>(&self, port: usize) -> Option<T> {
        T::read(self.input(port))
    }

    pub fn posture_out(&mut self, port: usize, posture: &impl Posture) {
        posture.write(self.output(port));
    }

    /// The events of an input, in time order.
    pub fn events(&self, port: usize) -> &'a [Event] {
        self.events_in[port].as_ref().map_or(&[], EventBuffer::as_slice)
    }

    /// The wire that each of an input's [`events`](Self::events) came by.
    pub fn wires(&self, port: usize) -> &'a [WireId] {
        self.events_in[port].as_ref().map_or(&[], EventBuffer::wires)
    }

    /// Sends an event, in any order of time.
    pub fn send(&mut self, port: usize, event: Event) {
        if let Some(buffer) = &mut self.events_out[port] {
            buffer.insert(event);
        }
    }

    pub fn clock(&self) -> &'a Clock {
        &self.surroundings.clock
    }

    pub fn device_input(&self, channel: usize) -> &'a Block {
        &self.surroundings.device_input[channel]
    }

    /// The sum so far for a channel of the sound card, to add to.
    pub fn device_output(&mut self, channel: usize) -> &mut Block {
        self.buses.channels_written = self.buses.channels_written.max(channel + 1);
        &mut self.buses.device_output[channel]
    }

    /// Asks the engine to clear every voice and tail at the end of this block.
    pub fn request_panic(&mut self) {
        self.buses.panic_requested = true;
    }
}
