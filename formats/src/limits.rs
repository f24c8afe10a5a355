//! The largest file of each format that is read. A larger one is refused unread.

/// With its sub-patches; a set list too.
pub const PATCH_BYTES: u64 = 8 << 20;
pub const TAKE_BYTES: u64 = 256 << 20;
pub const LYRICS_BYTES: u64 = 1 << 20;
/// A compressed one, both before and after it is unpacked.
pub const SCORE_BYTES: u64 = 32 << 20;
/// Each file of the kanji dictionary.
pub const DICTIONARY_BYTES: u64 = 512 << 20;
/// An UTAU bank's `oto.ini`, `prefix.map` or `character.yaml`.
pub const VOICE_TEXT_BYTES: u64 = 8 << 20;
pub const VOICE_RECORDING_BYTES: u64 = 64 << 20;
pub const MODAL_MODEL_BYTES: u64 = 32 << 20;
/// Examples or landmarks.
pub const EXAMPLES_BYTES: u64 = 8 << 20;
pub const PICTURE_BYTES: u64 = 32 << 20;
pub const MOTION_BYTES: u64 = 256 << 20;
/// The RON file beside a clip.
pub const MOTION_MARKS_BYTES: u64 = 1 << 20;
/// All together.
pub const GLTF_BUFFERS_BYTES: u64 = 256 << 20;
pub const MESH_BYTES: u64 = 256 << 20;
pub const FACE_CAPTURE_BYTES: u64 = 256 << 20;
pub const FACE_MODEL_BYTES: u64 = 64 << 20;
pub const MOUTH_TABLE_BYTES: u64 = 64 << 20;
pub const HRTF_GENERATOR_BYTES: u64 = 64 << 20;
