/// A word or two beside a node's name.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum View {
    #[default]
    None,
    Voices {
        sounding: u16,
        of: u16,
    },
    Examples(u16),
    /// A place in a pattern or a file, from 0, in steps or seconds.
    Position {
        at: u16,
        of: u16,
    },
}
