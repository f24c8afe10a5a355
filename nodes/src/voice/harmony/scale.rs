//! Intervals that stay in a key.

pub const ROOTS: [&str; 12] = ["C", "Db", "D", "Eb", "E", "F", "Gb", "G", "Ab", "A", "Bb", "B"];
pub const SCALES: [&str; 7] =
    ["Major", "Minor", "HarmonicMinor", "Dorian", "Mixolydian", "Pentatonic", "Chromatic"];
const DEGREES: [&[i32]; SCALES.len()] = [
    &[0, 2, 4, 5, 7, 9, 11],
    &[0, 2, 3, 5, 7, 8, 10],
    &[0, 2, 3, 5, 7, 8, 11],
    &[0, 2, 3, 5, 7, 9, 10],
    &[0, 2, 4, 5, 7, 9, 10],
    &[0, 2, 4, 7, 9],
    &[0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11],
];

/// The key so many steps of a scale away. One outside the scale moves as the step below it does.
pub fn shifted(key: u8, steps: i32, root: usize, scale: usize) -> Option<u8> {
    let (degrees, above_root) = (DEGREES[scale], (i32::from(key) - root as i32).rem_euclid(12));
    let from = degrees.partition_point(|it| *it <= above_root) - 1;
    let (to, count) = (from as i32 + steps, degrees.len() as i32);
    let semitones =
        12 * to.div_euclid(count) + degrees[to.rem_euclid(count) as usize] - degrees[from];
    u8::try_from(i32::from(key) + semitones).ok().filter(|it| *it < 128)
}
