//! IPADIC was made from newspapers. These are its words that a song reads in another way.

use std::collections::HashMap;

/// Each takes the place of the dictionary's own, except as a suffix.
const NOUNS: &str = "一人:ヒトリ 二人:フタリ 四人:ヨニン 十一人:ジュウイチニン 十二人:ジュウニニン \
    一人前:イチニンマエ 一歩:イッポ 一本:イッポン 一杯:イッパイ 一回:イッカイ 一個:イッコ \
    一分:イップン 一生:イッショウ 一片:ヒトヒラ 一粒:ヒトツブ 一言:ヒトコト 一晩:ヒトバン \
    一夜:ヒトヨ 一番星:イチバンボシ 二日:フツカ 三日:ミッカ 四日:ヨッカ 五日:イツカ \
    六日:ムイカ 七日:ナノカ 八日:ヨウカ 九日:ココノカ 十日:トオカ 二十歳:ハタチ \
    四時:ヨジ 九時:クジ 一日中:イチニチジュウ 一晩中:ヒトバンジュウ 一年中:イチネンジュウ \
    体中:カラダジュウ 街中:マチジュウ 明後日:アサッテ 側:ソバ 傍:ソバ 身体:カラダ \
    貴女:アナタ 貴男:アナタ 僕等:ボクラ 俺等:オレラ 春風:ハルカゼ 桜色:サクライロ \
    虹色:ニジイロ 七色:ナナイロ 空色:ソライロ 茜色:アカネイロ 角:カド 表:オモテ \
    額:ヒタイ 術:スベ 道標:ミチシルベ 足跡:アシアト 黄昏:タソガレ 欠片:カケラ \
    木の下:キノシタ その後:ソノアト この間:コノアイダ 十四時:ジュウヨジ 一本道:イッポンミチ \
    君等:キミラ 昨夜:ユウベ";
/// Forms of verbs that the dictionary lacks in kanji: the kana that it has, and the stem in kanji.
const VERBS: [(&str, &str); 2] = [("さまよ", "彷徨"), ("うつむ", "俯")];

/// A kanji alone costs what a plain noun does. A longer word must beat a number with its counter.
const COSTS: [i16; 2] = [7500, 0];

/// The word list `words`, with the readings that songs use.
pub(super) fn prefer(words: &str) -> String {
    let nouns: HashMap<_, _> =
        NOUNS.split_whitespace().filter_map(|it| it.split_once(':')).collect();
    let (mut kept, mut noun_ids) = (String::with_capacity(words.len()), None);
    for row in words.lines() {
        let fields: Vec<_> = row.splitn(7, ',').collect();
        if let [word, left, right, _, class, subclass, _] = fields[..] {
            noun_ids =
                noun_ids.or(((class, subclass) == ("名詞", "一般")).then_some((left, right)));
            // As names, these would make a title of the 君 that follows them.
            let is_rare = matches!(word, "君" | "今") && !matches!(subclass, "代名詞" | "副詞可能");
            if subclass != "接尾" && (is_rare || nouns.contains_key(word)) {
                continue;
            }
            for (kana, kanji) in VERBS.iter().filter(|_| class == "動詞") {
                kept.extend(row.strip_prefix(kana).map(|rest| format!("{kanji}{rest}\n")));
            }
        }
        kept.extend([row, "\n"]);
    }
    let rows = NOUNS.split_whitespace().filter_map(|pair| {
        let ((word, reading), (left, right)) = (pair.split_once(':')?, noun_ids?);
        let cost = COSTS[usize::from(word.chars().count() > 1)];
        Some(format!("{word},{left},{right},{cost},名詞,一般,*,*,*,*,{word},{reading},{reading}\n"))
    });
    kept.extend(rows);
    kept
}

/// The reading of a noun that has been taken for a suffix, where what comes before can have none:
/// the 君 of いつか君に is no title. `before` is the last word's part of speech, as IPADIC writes it.
pub(super) fn as_noun(suffix: &str, before: &str) -> Option<&'static str> {
    let follows_thing =
        ["名詞,一般", "名詞,固有名詞", "名詞,サ変接続"].iter().any(|it| before.starts_with(it));
    match suffix {
        "君" if !before.starts_with("名詞,固有名詞,人名") => Some("キミ"),
        "側" if !follows_thing && !before.starts_with("名詞,代名詞") => Some("ソバ"),
        "風" if !follows_thing => Some("カゼ"),
        _ => None,
    }
}
