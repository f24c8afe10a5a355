//! Lyrics as people type them. The tests of kanji need `mecab-ipadic`.

use std::path::Path;

use bunraku_formats::Source;
use bunraku_formats::lyrics::{self, Lyrics, WrittenMora};
use proptest::prelude::*;

fn read(text: &str) -> Lyrics {
    lyrics::read(&Source::new("song", text)).unwrap()
}

fn read_alone(text: &str) -> Lyrics {
    lyrics::read_with(&Source::new("song", text), None).unwrap()
}

fn errors(text: &str, dictionary: Option<&Path>) -> Vec<String> {
    let problems = lyrics::read_with(&Source::new("song", text), dictionary).unwrap_err();
    problems.iter().map(ToString::to_string).collect()
}

/// What is heard, with a space between words.
fn sound(lyrics: &Lyrics) -> String {
    let heard =
        |it: &WrittenMora| [if it.is_doubled { "っ" } else { "" }, it.sound.kana()].concat();
    let words = lyrics.lines().flat_map(|line| &line.words);
    words.map(|word| word.morae.iter().map(heard).collect()).collect::<Vec<String>>().join(" ")
}

fn written(lyrics: &Lyrics) -> String {
    lyrics.morae().map(WrittenMora::text).collect::<Vec<_>>().join(" ")
}

fn keys(lyrics: &Lyrics) -> String {
    let keys = |it: &WrittenMora| match it.other_key {
        Some(other) => format!("({}{})", it.key().letter(), other.letter()),
        None => it.key().letter().into(),
    };
    lyrics.morae().map(keys).collect()
}

#[test]
fn every_script_gives_the_same_morae() {
    for text in [
        "がっこう　しゃしん",
        "ガッコウ シャシン",
        "ｶﾞｯｺｳ ｼｬｼﾝ",
        "か\u{3099}っこう しゃしん",
        "か゛っこう、しゃ\u{200b}しん♪",
        "Gakkou shashin!",
        "gakkou syasinn",
        "ＧＡＫＫＯＵ　ＳＹＡＳＩＮ",
        "学校《がっこう》 写真（しゃしん）",
    ] {
        let lyrics = read_alone(text);
        assert_eq!(written(&lyrics), "が こ う しゃ し ん", "{text}");
        assert_eq!(sound(&lyrics), "がっこう しゃしん", "{text}");
        assert_eq!(keys(&lyrics), "ao(uo)ain", "{text}");
        assert_eq!(lyrics.lines().next().unwrap().text, text);
    }
}

#[test]
fn spellings_have_their_sounds() {
    for (text, heard) in [
        ("ファイト ティー ヴァ ヷ くゎし", "ふぁいと てぃい ゔぁ ゔぁ くぁし"),
        ("だァれ ねぇ そら〜 んー", "だあれ ねえ そらあ んん"),
        ("ゐる こゑ を はなぢ つづく ぢゃ", "いる こえ お はなじ つずく じゃ"),
        ("こゝろ みすゞ ぶゝ いろ〳〵 しみ〲", "こころ みすず ぶふ いろいろ しみじみ"),
        ("あっ、そう あっ と きっ", "あ そう あ っと き"),
        ("ら\nー", "ら あ"),
        ("ぼくは うみへ はは へや ハ", "ぼくわ うみえ はは へや は"),
        ("ぼくは《わ》ここ このは《は》", "ぼくわここ このは"),
        ("Tōkyō tôkyô To\u{304}kyo\u{304} ohno", "とおきょお とおきょお とおきょお おおの"),
        ("kon'ya konya konnichiwa konnnitiwa", "こんや こにゃ こんにちわ こんにちわ"),
        ("shimbun matcha tuzuku huzi la", "しんぶん まっちゃ つずく ふじ ら"),
        ("7 10 ３６８ 1,000", "なな じゅう さんびゃくろくじゅうはち せん"),
        ("20003 007 3つ", "にまんさん ぜろぜろなな みっつ"),
        ("｜お月さま《おつきさま》 love《らぶ》 [solo]", "おつきさま らぶ"),
    ] {
        assert_eq!(sound(&read_alone(text)), heard);
    }
    assert_eq!(written(&read_alone("ぼくは《わ》 キーを こゝ")), "ぼ く は き ー を こ こ");
    assert_eq!(keys(&read_alone("せんせい の うた おおい")), "ene(ie)ouaooi");
}

#[test]
fn blank_lines_and_titles_make_the_tree() {
    let lyrics = read_alone("\n# One\nあ\nい\n　\nう\n\n[Chorus]\n\nえ\n\n\nお\n＃三\nん");
    let shape = |song: &lyrics::Song| song.verses.iter().map(|it| it.lines.len()).collect();
    assert_eq!(
        lyrics.songs.iter().map(shape).collect::<Vec<Vec<_>>>(),
        [&[2, 1, 1][..], &[1], &[1]]
    );
    let titles: Vec<_> = lyrics.songs.iter().map(|song| song.title.as_deref()).collect();
    assert_eq!(titles, [Some("One"), None, Some("三")]);
}

#[test]
fn the_dictionary_reads_kanji_and_ruby_overrides_it() {
    for (text, heard) in [
        ("私は東京へ花を見に行く", "わたしわ とうきょうえ はなお みに いく"),
        ("一人《ひとり》は歌う", "ひとりわ うたう"),
        ("今日《きょう》も光《ぴか》る人々", "きょうも ぴかる ひとびと"),
        ("夜空｜硝子《がらす》", "よぞら がらす"),
        ("2人の戀", "ふたりの こい"),
        ("きょうはいいてんき", "きょうわ いい てんき"),
    ] {
        assert_eq!(sound(&read(text)), heard);
    }
}

#[test]
fn everyday_words_are_read_as_songs_have_them() {
    for (text, heard) in [
        ("君と二人で歩いた道", "きみとふたりであるいたみち"),
        ("一人きりの夜", "ひとりきりのよる"),
        (
            "今君に いつか君に 一生君を 全部君の",
            "いまきみにいつかきみにいっしょうきみおぜんぶきみの",
        ),
        ("側にいて ずっと側で 君の側に", "そばにいてずっとそばできみのそばに"),
        ("太郎君と 右側の 海側の", "たろうくんとみぎがわのうみがわの"),
        ("四人で 十一人の 二日 一歩ずつ", "よにんでじゅういちにんのふつかいっぽずつ"),
        ("彷徨って 身体が", "さまよってからだが"),
    ] {
        assert_eq!(sound(&read(text)).replace(' ', ""), heard);
    }
}

#[test]
fn what_is_pasted_along_with_the_words_is_not_sung() {
    for text in [
        "[00:01.20]<00:01.20>あおい<00:02.10>そら<00:03.00>",
        "あおい そら (×2)",
        "あおい そら ｘ２",
        "あおい（２回繰り返し）\nそら ※繰り返し",
        "作詞：山の人\n作曲・編曲 海の人\nLyrics by Someone\n[00:00.00]歌：初音\nあおい そら",
        "１番\nあおい\n（間奏）\n間奏\nVerse 2:\n(Chorus x2)\n＜サビ＞\n2. そら",
        "1\n00:00:01,000 --> 00:00:02,000\n<i>あおい</i>\n\n2\n00:00:02,000 --> 00:00:03,500\n{\\an8}そら",
        "WEBVTT\nKind: captions\n\n00:01.000 --> 00:02.000 align:start\nあおい そら",
    ] {
        assert_eq!(written(&read_alone(text)), "あ お い そ ら", "{text}");
    }
    for (text, heard) in [
        ("くりかえし (ららら) <そら>", "くりかえし ららら そら"),
        ("うた：ら", "うた ら"),
        ("くりかえし、\nリピート！", "くりかえし りぴいと"),
        ("Chorus\n(1)言葉（セリフ）\n(間奏 20秒)\n[00:01][00:09]作詞者：山", "せりふ"),
        ("1\n0:01 --> 0:02\n3\n\n", "さん"),
    ] {
        assert_eq!(sound(&read_alone(text)), heard);
    }
    let cues = read_alone("0:01 --> 0:02\nあ\n\n\n0:02 --> 0:03\nい\n\n0:09 --> 0:10\nう");
    assert_eq!(Vec::from_iter(cues.songs[0].verses.iter().map(|it| it.lines.len())), [2, 1]);
}

#[test]
fn faults_say_where_they_are_and_what_to_do() {
    let [missing] = &errors("あ\nあの月\n星", None)[..] else { panic!("one error is enough") };
    assert!(missing.starts_with("song:2:3:") && missing.contains("install mecab-ipadic"));
    let empty = tempfile::tempdir().unwrap();
    assert!(errors("月", Some(empty.path()))[0].contains("matrix.def"));
    let found = errors("あ street\n사랑\n《あ》\nあ《い\nあ《亜》", None);
    let expected =
        ["1:3: \"street\" is not", "2:1: ", "3:1: ruby", "4:2: this 《", "5:2: the ruby"];
    assert_eq!(found.len(), expected.len());
    assert!(found.iter().zip(expected).all(|(it, part)| it.contains(part)), "{found:?}");
    assert!(errors("# Title\n……", None)[0].contains("nothing to sing"));
    assert!(errors(&"ら".repeat(50_001), None)[0].contains("50000 morae"));
    assert!(errors(&" ".repeat(2 << 20), None)[0].contains("1 MiB"));
    let unknown = lyrics::read(&Source::new("song", "あ𠮟")).unwrap_err();
    assert!(unknown[0].to_string().starts_with("song:1:2: the dictionary cannot read"));
}

#[test]
fn a_very_long_line_is_read() {
    assert_eq!(read(&"星の歌".repeat(9000)).lines().count(), 1);
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 2000,
        failure_persistence: None,
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        ..ProptestConfig::default()
    })]

    #[test]
    fn kana_has_the_same_keys_with_or_without_a_dictionary(text in "あ[ぁ-ゖゝゞァ-ヾ 、\n]{0,40}") {
        let (with, without) = (read(&text), read_alone(&text));
        prop_assert_eq!((written(&with), keys(&with)), (written(&without), keys(&without)));
    }

    #[test]
    fn any_text_gives_a_full_tree_or_an_error(
        text in "([あはっゃーゝ〱月人々つ《》｜()\\[\\]#nhoō'1,0 \n゛]|\\PC){0,12}"
    ) {
        match lyrics::read(&Source::new("song", text)) {
            Ok(lyrics) => for line in lyrics.lines() {
                prop_assert!(line.words.iter().map(|word| word.morae.len()).min() > Some(0));
            },
            Err(problems) => prop_assert!(!problems.is_empty()),
        }
    }
}
