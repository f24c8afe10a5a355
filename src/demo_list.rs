//! The built-in patches.

/// Each one's name, what it is, and its patch. The first is the default.
pub const DEMOS: &[(&str, &str, &str)] = &[
    ("show", "Sings and dances until you take a part over", include_str!("../patches/show.ron")),
    ("lanterns", "A piece to play along with", include_str!("../patches/lanterns.ron")),
    ("keys", "Only an instrument", include_str!("../patches/keys.ron")),
    ("dj", "For a DJ controller", include_str!("../patches/dj.ron")),
    ("dance", "Mixes a character's dances", include_str!("../patches/dance.ron")),
    ("draw", "Makes an instrument of a picture", include_str!("../patches/draw.ron")),
    ("sing", "A song from the vowel keyboard", include_str!("../patches/sing.ron")),
    ("trio", "Sings a score in three parts", include_str!("../patches/nodes/song.ron")),
    ("face", "A face that sings", include_str!("../patches/nodes/face.ron")),
    ("space", "Moves sounds round your head, on headphones", include_str!("../patches/space.ron")),
    ("rub", "Glides over a map of friction sounds", include_str!("../patches/rub.ron")),
    ("follow", "Turns a voice into FM", include_str!("../patches/follow.ron")),
    ("object", "Strikes a handbell all over", include_str!("../patches/object.ron")),
];

/// The end of `demo --help`.
pub fn list() -> String {
    let lines = DEMOS.iter().map(|(name, summary, _)| format!("\n  {name:<10}{summary}"));
    format!("Demos:{}", String::from_iter(lines))
}
