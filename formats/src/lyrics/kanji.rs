//! Readings, word boundaries and particles, from the dictionary.

use std::ops::Range;

use vibrato::Tokenizer;

use super::letters::{Joint, Letters};
use super::markup::{Typed, is_kana, is_kanji, text};
use super::{Fault, song_words};

/// The tokenizer adds up its costs in 32 bits.
const MAX_CHARS: usize = 1000;

/// Pre-war forms that the dictionary lacks in most words, each followed by today's.
const OLD_FORMS: &str = "亞亜惡悪壓圧圍囲爲為醫医壹壱隱隠榮栄營営驛駅圓円鹽塩奧奥應応櫻桜假仮\
    價価畫画會会壞壊懷懐繪絵覺覚學学樂楽卷巻歡歓觀観關関歸帰氣気龜亀舊旧擧挙峽峡曉暁區区驅駆徑径\
    惠恵溪渓經経繼継螢蛍輕軽鷄鶏藝芸劍剣險険驗験嚴厳廣広國国黑黒碎砕濟済雜雑參参殘残絲糸齒歯兒児\
    辭辞濕湿實実寫写壽寿從従獸獣處処將将燒焼條条乘乗淨浄觸触寢寝眞真盡尽圖図粹粋醉酔數数聲声靜静\
    攝摂淺浅戰戦錢銭禪禅雙双壯壮爭争莊荘搜捜騷騒藏蔵續続體体對対帶帯臺台瀧滝澤沢單単團団斷断遲遅\
    晝昼蟲虫聽聴鎭鎮鐵鉄轉転點点傳伝燈灯當当獨独讀読惱悩廢廃拜拝賣売麥麦發発髮髪拔抜濱浜拂払佛仏\
    邊辺變変步歩寶宝豐豊滿満默黙藥薬與与搖揺樣様謠謡來来亂乱淚涙兩両綠緑禮礼靈霊戀恋爐炉勞労樓楼灣湾";

struct Token {
    chars: Range<usize>,
    reading: Option<String>,
    /// A particle, an ending or a suffix, which belongs to the word before.
    leans_back: bool,
    ends_with_particle: bool,
}

/// Reads `run`. `context` is the text just before it, which has been read already.
pub(super) fn read(
    tokenizer: &Tokenizer,
    context: &[Typed],
    run: &[Typed],
    letters: &mut Letters,
    faults: &mut Vec<Fault>,
) {
    if run.len() > MAX_CHARS {
        return run.chunks(MAX_CHARS).for_each(|part| read(tokenizer, &[], part, letters, faults));
    }
    let context = &context[context.len().saturating_sub(MAX_CHARS)..];
    let all: Vec<_> = context.iter().chain(run).map(|&(c, byte)| (modern(c), byte)).collect();
    let mut last_reading = String::new();
    for token in tokens(tokenizer, &text(&all)).iter().filter(|it| it.chars.end > context.len()) {
        let typed = &all[token.chars.start.max(context.len())..token.chars.end];
        let has_kanji = typed.iter().any(|it| is_kanji(it.0));
        let straddles = token.chars.start < context.len();
        if straddles && has_kanji {
            return read(tokenizer, &[], run, letters, faults);
        }
        if !token.leans_back && !straddles && !matches!(typed, [('々' | '〻', _), ..]) {
            letters.part(Joint::Word);
        }
        match &token.reading {
            _ if !has_kanji => letters.push(&text(typed)),
            Some(reading) => {
                letters.push(reading);
                last_reading.clone_from(reading);
            }
            None => {
                for &(c, byte) in typed {
                    let repeated = Some(last_reading.clone()).filter(|it| !it.is_empty());
                    let reading = match c {
                        '々' | '〻' => repeated,
                        _ if is_kana(c) => Some(c.into()),
                        _ => tokens(tokenizer, &c.to_string()).pop().and_then(|it| it.reading),
                    };
                    last_reading = reading.unwrap_or_else(|| {
                        let cause = format!("the dictionary cannot read {c}; add ruby: {c}《…》");
                        faults.push((byte, cause));
                        String::new()
                    });
                    letters.push(&last_reading);
                }
            }
        }
        if token.ends_with_particle {
            letters.end_with_particle();
        }
    }
}

fn modern(c: char) -> char {
    let mut forms = OLD_FORMS.chars();
    while let (true, Some(old), Some(new)) = (is_kanji(c), forms.next(), forms.next()) {
        if old == c {
            return new;
        }
    }
    c
}

fn tokens(tokenizer: &Tokenizer, text: &str) -> Vec<Token> {
    let mut worker = tokenizer.new_worker();
    worker.reset_sentence(text);
    worker.tokenize();
    let mut before = "";
    let tokens = worker.token_iter().map(|token| {
        // IPADIC has the part of speech in fields 0 and 1, the reading in 7 and the sound in 8.
        let fields: Vec<_> = token.feature().split(',').collect();
        let field = |at: usize| fields.get(at).copied().unwrap_or_default();
        let ends = |written, sound| token.surface().ends_with(written) && field(8).ends_with(sound);
        let before = std::mem::replace(&mut before, token.feature());
        let noun = song_words::as_noun(token.surface(), before).filter(|_| field(1) == "接尾");
        Token {
            chars: token.range_char(),
            reading: noun
                .or(Some(field(7)))
                .filter(|it| !it.is_empty() && it.chars().all(is_kana))
                .map(String::from),
            leans_back: matches!(field(0), "助詞" | "助動詞")
                || (field(1) == "接尾" && noun.is_none()),
            ends_with_particle: ends('は', 'ワ') || ends('へ', 'エ'),
        }
    });
    tokens.collect()
}
