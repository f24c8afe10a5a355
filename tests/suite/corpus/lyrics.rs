//! Real lyrics: the accuracy of the tracker by the method of Yamamoto's thesis, section 4.5.2,
//! and the dictionary's readings.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use bunraku_formats::Source;
use bunraku_formats::kana::Vowel;
use bunraku_formats::lyrics::{self, Lyrics, WrittenMora};

use super::corpus;
use crate::support::random::Random;
use crate::support::{Listen, watching};

const SEEDS: u64 = 20;

/// A key, and the mora that the player means by it.
type Press = (Vowel, Option<WrittenMora>);

/// `percent` of the places from 0 to `count`.
fn some_of(random: &mut Random, count: usize, percent: usize) -> HashSet<usize> {
    random.shuffled(0..count).into_iter().take(count * percent / 100).collect()
}

fn read(path: &Path) -> Lyrics {
    lyrics::read(&Source::read(path, lyrics::MAX_BYTES).unwrap()).unwrap()
}

fn texts(ending: &str) -> impl Iterator<Item = PathBuf> {
    let all = corpus("lyrics", &["txt"]).into_iter();
    all.filter(move |path| path.to_string_lossy().ends_with(ending))
}

/// The six texts of 400 morae or more, counting っ, shortest first.
fn long_texts() -> Vec<(PathBuf, Lyrics)> {
    let mut all: Vec<_> = texts(".kana.txt").map(|path| (path.clone(), read(&path))).collect();
    all.sort_by_key(|(_, lyrics)| lyrics.morae().count());
    all.split_off(all.len() - 6)
}

fn clean<'a>(morae: impl Iterator<Item = &'a WrittenMora>) -> Vec<Press> {
    morae.map(|mora| (mora.key(), Some(*mora))).collect()
}

/// Plays the keys through the node, and says for each true one whether it sang the right mora.
fn perform(path: &Path, presses: &[Press]) -> Vec<bool> {
    let mut engine = watching(&format!("it: Lyrics(file: {path:?})"), "", &["it.syllables"]);
    let mut take = String::from("0 /it/notes 60 1\n");
    for (at, (vowel, _)) in presses.iter().enumerate() {
        let key = [36, 38, 40, 41, 43, 39][*vowel as usize];
        take += &format!("{0} /it/notes {key} 1\n{0} /it/notes {key} 0\n", at as f64 * 0.002);
    }
    engine.play(&take);
    // A syllable is traced 30 ms after it starts.
    engine.hear(presses.len() as f64 * 0.002 + 0.05);
    let sung = engine.trace();
    assert_eq!(sung.len(), presses.len());
    let judged = sung.iter().zip(presses).filter_map(|(line, (vowel, meant))| {
        assert_eq!(line["value"]["vowel"], vowel.letter().to_string());
        meant.map(|mora| line["value"]["text"] == mora.text())
    });
    judged.collect()
}

/// The share of true keys that sing the right mora, averaged over texts and seeds.
fn percent_right(what: &str, spoil: impl Fn(Vec<Press>, &mut Random) -> Vec<Press>) -> f64 {
    let of_text = |(path, lyrics): &(PathBuf, Lyrics)| {
        let judged: Vec<_> = (0..SEEDS)
            .flat_map(|seed| perform(path, &spoil(clean(lyrics.morae()), &mut Random(seed))))
            .collect();
        100.0 * judged.iter().filter(|&&right| right).count() as f64 / judged.len() as f64
    };
    let each: Vec<_> = long_texts().iter().map(of_text).collect();
    let mean = each.iter().sum::<f64>() / each.len() as f64;
    println!("{what}: {mean:.2}% right; by text {each:.1?}");
    mean
}

#[test]
#[ignore = "needs the corpus"]
fn clean_keys_are_all_right() {
    for path in texts(".txt") {
        let judged = perform(&path, &clean(read(&path).morae()));
        assert!(judged.iter().all(|&right| right), "{}", path.display());
    }
}

#[test]
#[ignore = "needs the corpus"]
fn stray_keys() {
    for (percent, target) in [(10, 98.0), (20, 96.0), (30, 93.0)] {
        let right = percent_right(&format!("{percent}% stray keys"), |keys, random| {
            // Strays go between two true keys, and at most three in a row.
            let (mut after, mut left) = (vec![0; keys.len()], keys.len() * percent / 100);
            while left > 0 {
                let gap = &mut after[random.below(keys.len() - 1)];
                if *gap < 3 {
                    (*gap, left) = (*gap + 1, left - 1);
                }
            }
            let mut played = Vec::new();
            for (key, strays) in keys.into_iter().zip(after) {
                played.push(key);
                played.extend((0..strays).map(|_| (Vowel::ALL[random.below(6)], None)));
            }
            played
        });
        assert!(right >= target);
    }
}

#[test]
#[ignore = "needs the corpus"]
fn dropped_and_substituted_keys() {
    for (percent, floor) in [(10, 94.0), (20, 88.0), (30, 77.0)] {
        let dropped = percent_right(&format!("{percent}% dropped"), |keys, random| {
            let lost = some_of(random, keys.len(), percent);
            (0..keys.len()).filter(|at| !lost.contains(at)).map(|at| keys[at]).collect()
        });
        let substituted = percent_right(&format!("{percent}% substituted"), |mut keys, random| {
            for at in random.shuffled(0..keys.len()).into_iter().take(keys.len() * percent / 100) {
                keys[at] = (Vowel::ALL[(keys[at].0 as usize + 1 + random.below(5)) % 6], None);
            }
            keys
        });
        assert!(dropped.min(substituted) > floor);
    }
}

/// Plays the lines in the order that `arrange` gives, and counts the wrong morae in each line
/// that does not follow the one before.
fn wrong_per_jump(what: &str, arrange: impl Fn(usize, &mut Random) -> Vec<usize>) -> f64 {
    let mut each = Vec::new();
    for (path, lyrics) in long_texts() {
        let (lines, mut wrong): (Vec<_>, Vec<usize>) = (lyrics.lines().collect(), Vec::new());
        for seed in 0..SEEDS {
            let order = arrange(lines.len(), &mut Random(seed));
            let presses = clean(order.iter().flat_map(|&line| lines[line].morae()));
            let (mut judged, mut expected) = (perform(&path, &presses).into_iter(), 0);
            for line in order {
                wrong.extend((line != expected).then_some(0));
                let errors = judged.by_ref().take(lines[line].morae().count()).filter(|it| !it);
                // An error in a later line counts against the jump before it.
                let errors = errors.count();
                wrong.last_mut().into_iter().for_each(|count| *count += errors);
                expected = (line + 1) % lines.len();
            }
        }
        let mean = wrong.iter().sum::<usize>() as f64 / wrong.len() as f64;
        each.push((mean, wrong.into_iter().max().unwrap()));
    }
    let mean = each.iter().map(|it| it.0).sum::<f64>() / each.len() as f64;
    println!("{what}: {mean:.2} wrong morae a jump; mean and most by text {each:.2?}");
    mean
}

#[test]
#[ignore = "needs the corpus"]
fn jumps() {
    assert!(wrong_per_jump("shuffled lines", |lines, random| random.shuffled(0..lines)) < 2.0);
    let rare = wrong_per_jump("a jump every eighth line", |lines, random| {
        let starts = [0].into_iter().chain((0..7).map(|_| random.below(lines)));
        starts.flat_map(|start| (start..start + 8).map(|line| line % lines)).collect()
    });
    assert!(rare < 2.0);
}

/// The pre-war spellings in the kana files, each with today's.
const MODERNISED: &str = "あをい=あおい あをめ=あおめ べにを=べにお もをが=もおが かつこ=かっこ \
    ませう=ましょう をりま=おりま にんぎやう=にんぎょう せんかう=せんこう はやう=はよう かはべ=かわべ \
    しやぼん=しゃぼん おやぢ=おやじ きやく=きゃく かつて=かって じやま=じゃま ぴよこ=ぴょこ \
    チヨ=チョ わつしよい=わっしょい むかう=むこう そろひ=そろい はつぴ=はっぴ さんせう=さんしょう \
    うぢこ=うじこ まつかだ=まっかだ ゆふやけ=ゆうやけ しつかり=しっかり すつとべ=すっとべ \
    まはし=まわし まはす=まわす きんぎよ=きんぎょ ぶつかつたつて=ぶつかったって てうちん=ちょうちん \
    じふご=じゅうご こゑ=こえ あつち=あっち こつち=こっち でつかい=でっかい ちきうぎ=ちきゅうぎ \
    せはし=せわし うウへ=うウえ ちや=ちゃ たうもろこし=とうもろこし もちざを=もちざお ひゆう=ひゅう \
    ばうし=ぼうし おつて=おって こは、=こわ、 こは。=こわ。";
/// The same for endings that follow a kanji.
const ENDINGS: &str = "刈つて=刈って 追つて=追って 揃ひ=揃い";

fn modern(path: &Path) -> Lyrics {
    let text = Source::read(path, lyrics::MAX_BYTES).unwrap().text().to_string();
    let pairs = [MODERNISED, ENDINGS].into_iter().flat_map(str::split_whitespace);
    let text = (pairs.filter_map(|pair| pair.split_once('=')))
        .fold(text, |text, (old, new)| text.replace(old, new));
    lyrics::read(&Source::new(path.display().to_string(), text)).unwrap()
}

fn edit_distance<T: PartialEq>(a: &[T], b: &[T]) -> usize {
    let mut row: Vec<_> = (0..=b.len()).collect();
    for (i, x) in a.iter().enumerate() {
        let mut diagonal = std::mem::replace(&mut row[0], i + 1);
        for (j, y) in b.iter().enumerate() {
            let best = (diagonal + usize::from(x != y)).min(row[j].min(row[j + 1]) + 1);
            diagonal = std::mem::replace(&mut row[j + 1], best);
        }
    }
    row[b.len()]
}

#[test]
#[ignore = "needs the corpus"]
fn kanji_read_as_their_kana_files_do() {
    let (mut morae, mut errors) = (0, 0);
    for path in texts(".kanji.txt") {
        let kana = PathBuf::from(path.to_string_lossy().replace(".kanji.", ".kana."));
        if !kana.exists() {
            continue;
        }
        let (read, expected) = (modern(&path), modern(&kana));
        assert_eq!(read.lines().count(), expected.lines().count());
        let (mut count, mut wrong) = (0, 0);
        for (read, expected) in read.lines().zip(expected.lines()) {
            let [read, expected] =
                [read, expected].map(|line| Vec::from_iter(line.morae().map(WrittenMora::text)));
            (count, wrong) = (count + expected.len(), wrong + edit_distance(&read, &expected));
        }
        println!("{:?}: {wrong} errors in {count} morae", path.file_name().unwrap());
        (morae, errors) = (morae + count, errors + wrong);
    }
    let right = 100.0 * (1.0 - errors as f64 / morae as f64);
    println!("kanji: {right:.1}% of {morae} morae");
    assert!(right > 90.0);
}
