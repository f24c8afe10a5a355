//! The one name that a shape goes by here, whatever its maker called it.

use bunraku_formats::face::SHAPES;

/// In the order of the singer's: a, i, u, e and o.
pub const VOWELS: [&str; 5] = ["aa", "ih", "ou", "ee", "oh"];
const CONSONANTS: [&str; 10] = ["sil", "pp", "ff", "th", "dd", "kk", "ch", "ss", "nn", "rr"];

/// Keys of VRM's presets, and of the names that VRoid, MikuMikuDance and others use.
const ALIASES: [(&str, &[&str]); 11] = [
    ("aa", &["a", "あ"]),
    ("ih", &["i", "い"]),
    ("ou", &["u", "う"]),
    ("ee", &["e", "え"]),
    ("oh", &["o", "お"]),
    ("eyeblink", &["blink", "vrcblink", "eyesclosed", "eyeclose", "まばたき"]),
    ("eyeblinkleft", &["blinkleft", "vrcblinkleft", "eyecloseleft", "ウィンク２", "ウィンク2"]),
    ("eyeblinkright", &["blinkright", "vrcblinkright", "eyecloseright", "ｳｨﾝｸ２右", "ウィンク2右"]),
    ("happy", &["joy"]),
    ("sad", &["sorrow"]),
    ("relaxed", &["fun"]),
];

/// Without an exporter's prefix, case or punctuation. The stage page finds shapes by the same.
pub fn key(name: &str) -> String {
    let lower = name.trim().to_lowercase();
    let is_prefix = |it: &str| it.trim_end_matches(|it: char| it.is_ascii_digit()) == "blendshape";
    let own = lower.split_once('.').filter(|it| is_prefix(it.0)).map_or(&*lower, |it| it.1);
    let sided = match own.rsplit_once(['_', '.']) {
        Some((stem, "l")) => format!("{stem}left"),
        Some((stem, "r")) => format!("{stem}right"),
        _ => own.into(),
    };
    sided.replace(['_', '.', ' '], "")
}

/// ARKit's name if it has one, and otherwise a key that its aliases share.
pub fn canonical(name: &str) -> String {
    let key = key(name);
    let prefixes = ["vrcv", "viseme", "fclmth", "fclall", "fcl", "mth"];
    // VRoid's older names have the mesh's name in front.
    let own = key.find("fcl").map_or(&*key, |at| &key[at..]);
    let known = |bare: &str| {
        let alias = ALIASES.iter().find(|it| it.1.contains(&bare)).map(|it| it.0);
        alias.or(VOWELS.into_iter().chain(CONSONANTS).find(|it| *it == bare))
    };
    // A mouth's joy is not the whole face's.
    let bare = prefixes.iter().find_map(|it| {
        known(own.strip_prefix(it)?).filter(|name| !it.ends_with("mth") || VOWELS.contains(name))
    });
    let key = bare.or(known(&key)).unwrap_or(&key);
    SHAPES.into_iter().find(|it| it.eq_ignore_ascii_case(key)).unwrap_or(key).into()
}

pub fn is_arkit(canonical: &str) -> bool {
    SHAPES.contains(&canonical)
}

pub fn is_of_the_mouth(canonical: &str) -> bool {
    canonical.starts_with("mouth")
        || canonical == "jawOpen"
        || VOWELS.iter().chain(&CONSONANTS).any(|it| *it == canonical)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn aliases_meet() {
        let groups = [
            (
                "aa",
                "A|vrc.v_aa|blendShape1.vrc_v_aa|viseme_aa|Fcl_MTH_A|あ|Face.M_F00_000_00_Fcl_MTH_A",
            ),
            ("ee", "E|viseme_E|vrc.v_e|vrc_v_ee"),
            ("pp", "viseme_PP|blendShape11.vrc_v_pp"),
            ("eyeBlinkLeft", "eyeBlink_L|EyeBlinkLeft|Blink_L|blinkLeft|Fcl_EYE_Close_L"),
            ("eyeblink", "Blink|vrc_blink|まばたき"),
            ("mouthSmileRight", "mouthSmile_R|MOUTH SMILE RIGHT|mouthSmile.R"),
            ("happy", "Joy|Fcl_ALL_Joy"),
            ("fclmthjoy", "Fcl_MTH_Joy"),
        ];
        for (wanted, names) in groups {
            names.split('|').for_each(|name| assert_eq!(canonical(name), wanted, "{name}"));
        }
    }
}
