//! A node's saved state: plain values, read back in the order that they were written.

/// The state is cut short, or holds what the node cannot use.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BadState;

pub struct StateWriter<'a> {
    bytes: &'a mut Vec<u8>,
    has_overflowed: bool,
}

impl<'a> StateWriter<'a> {
    /// It fills the room that `bytes` has, and never allocates.
    pub fn new(bytes: &'a mut Vec<u8>) -> Self {
        Self { bytes, has_overflowed: false }
    }

    pub fn put(&mut self, value: impl Plain) {
        value.write(self);
    }

    pub fn put_bytes(&mut self, bytes: &[u8]) {
        self.has_overflowed |= bytes.len() > self.bytes.capacity() - self.bytes.len();
        if !self.has_overflowed {
            self.bytes.extend_from_slice(bytes);
        }
    }

    pub fn has_overflowed(&self) -> bool {
        self.has_overflowed
    }
}

pub struct StateReader<'a>(&'a [u8]);

impl<'a> StateReader<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self(bytes)
    }

    /// A float that is not finite is an error.
    pub fn get<T: Plain>(&mut self) -> Result<T, BadState> {
        T::read(self)
    }

    pub fn get_bytes(&mut self, count: usize) -> Result<&'a [u8], BadState> {
        self.0.split_off(..count).ok_or(BadState)
    }
}

/// A number or a `bool`, or an option, a pair or an array of such. Its bytes are the same on every machine.
pub trait Plain: Sized {
    fn write(self, state: &mut StateWriter);

    fn read(state: &mut StateReader) -> Result<Self, BadState>;
}

macro_rules! numbers {
    ($($type:ty),*) => {$(
        impl Plain for $type {
            fn write(self, state: &mut StateWriter) {
                state.put_bytes(&self.to_le_bytes());
            }

            fn read(state: &mut StateReader) -> Result<Self, BadState> {
                let bytes = state.get_bytes(size_of::<Self>())?.try_into().map_err(|_| BadState)?;
                Some(Self::from_le_bytes(bytes)).filter(|it| (*it as f64).is_finite()).ok_or(BadState)
            }
        }
    )*};
}

numbers!(u8, u32, u64, i64, f32, f64);

impl Plain for usize {
    fn write(self, state: &mut StateWriter) {
        state.put(self as u64);
    }

    fn read(state: &mut StateReader) -> Result<Self, BadState> {
        state.get::<u64>()?.try_into().map_err(|_| BadState)
    }
}

impl Plain for bool {
    fn write(self, state: &mut StateWriter) {
        state.put(u8::from(self));
    }

    fn read(state: &mut StateReader) -> Result<Self, BadState> {
        Ok(state.get::<u8>()? != 0)
    }
}

impl<T: Plain> Plain for Option<T> {
    fn write(self, state: &mut StateWriter) {
        state.put(self.is_some());
        self.into_iter().for_each(|it| state.put(it));
    }

    fn read(state: &mut StateReader) -> Result<Self, BadState> {
        state.get::<bool>()?.then(|| state.get()).transpose()
    }
}

impl<A: Plain, B: Plain> Plain for (A, B) {
    fn write(self, state: &mut StateWriter) {
        state.put(self.0);
        state.put(self.1);
    }

    fn read(state: &mut StateReader) -> Result<Self, BadState> {
        Ok((state.get()?, state.get()?))
    }
}

impl<T: Plain + Copy + Default, const N: usize> Plain for [T; N] {
    fn write(self, state: &mut StateWriter) {
        self.into_iter().for_each(|it| state.put(it));
    }

    fn read(state: &mut StateReader) -> Result<Self, BadState> {
        let mut values = [T::default(); N];
        values.iter_mut().try_for_each(|it| state.get().map(|read| *it = read))?;
        Ok(values)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_come_back_and_damage_is_refused() {
        let mut bytes = Vec::with_capacity(64);
        StateWriter::new(&mut bytes).put((Some([1.5f32, -2.0]), 258u32));
        assert_eq!(bytes, [1, 0, 0, 0xC0, 0x3F, 0, 0, 0, 0xC0, 2, 1, 0, 0]);
        let read = |bytes| StateReader::new(bytes).get::<(Option<[f32; 2]>, u32)>();
        assert_eq!(read(&bytes), Ok((Some([1.5, -2.0]), 258)));
        assert_eq!(read(&bytes[..12]), Err(BadState));
        assert_eq!(StateReader::new(&[0xFF; 4]).get::<f32>(), Err(BadState));
    }

    #[test]
    fn a_full_buffer_does_not_grow() {
        let mut bytes = Vec::with_capacity(8);
        let mut state = StateWriter::new(&mut bytes);
        state.put([0u32; 3]);
        assert!(state.has_overflowed() && bytes.capacity() == 8);
    }
}
