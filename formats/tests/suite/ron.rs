//! Holds our RON reader to the `ron` crate, on whatever that crate writes.

use bunraku_formats::ron::{Data, Value, parse};
use bunraku_formats::{Problems, Source};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

fn document() -> impl Strategy<Value = ron::Value> {
    let leaf = prop_oneof![
        any::<bool>().prop_map(ron::Value::Bool),
        any::<i32>().prop_map(ron::Value::from),
        (prop::num::f64::NORMAL | prop::num::f64::ZERO).prop_map(ron::Value::from),
        prop::collection::vec(any::<char>(), 0..8)
            .prop_map(|it| ron::Value::String(it.into_iter().collect())),
    ];
    leaf.prop_recursive(5, 40, 5, |inner| {
        prop_oneof![
            prop::collection::vec(inner.clone(), 0..5).prop_map(ron::Value::Seq),
            prop::collection::vec(("[a-z鐘\"]{0,4}", inner.clone()), 0..5)
                .prop_map(|entries| ron::Value::Map(entries.into_iter().collect())),
            inner.prop_map(|value| ron::Value::Option(Some(Box::new(value)))),
        ]
    })
}

fn same(ours: &Value, theirs: &ron::Value) -> bool {
    match (&ours.data, theirs) {
        (_, ron::Value::Option(Some(inner))) => same(ours, inner),
        (Data::Word(word), ron::Value::Bool(truth)) => *word == truth.to_string(),
        (Data::Number(number), ron::Value::Number(other)) => *number == other.into_f64(),
        (Data::Text(text), ron::Value::String(other)) => text == other,
        (Data::List(items), ron::Value::Seq(others)) => {
            items.len() == others.len() && items.iter().zip(others).all(|(a, b)| same(a, b))
        }
        (Data::Map(entries), ron::Value::Map(others)) => {
            let alike =
                entries.iter().zip(others.iter()).all(|(a, b)| same(&a.0, b.0) && same(&a.1, b.1));
            entries.len() == others.len() && alike
        }
        _ => false,
    }
}

fn read(text: &str) -> Result<Value, String> {
    let source = Source::new("test", text);
    let mut problems = Problems::new(&source);
    let value = parse(&mut problems);
    problems.or(value).map(Option::unwrap).map_err(|problems| format!("{problems:?}"))
}

proptest! {
    #![proptest_config(Config { cases: 2000, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Config::default() })]

    #[test]
    fn reads_what_the_ron_crate_writes(value in document(), raw_strings: bool) {
        let pretty = ron::ser::PrettyConfig::new().escape_strings(!raw_strings).enumerate_arrays(true);
        for text in [ron::to_string(&value).unwrap(), ron::ser::to_string_pretty(&value, pretty).unwrap()] {
            prop_assert!(same(&read(&text).unwrap(), &value), "{text}");
        }
    }

    #[test]
    fn any_text_gives_a_value_or_an_error(text in r##"([()\[\]{}:,"\\/*#! \nr0x.e_-]|Some|鐘|u\{){0,24}"##) {
        if let Ok(value) = read(&text) {
            prop_assert!(text.get(value.span).is_some());
        }
    }
}

#[test]
fn reads_numbers_and_comments_as_the_ron_crate_does() {
    let text = "/* a /* nested */ note */ [0x1F, -0b101, 0o17, 1_000, +5, .5, 5., 1e-3, -2.5E+2, // end\n]";
    assert!(same(&read(text).unwrap(), &ron::from_str(text).unwrap()));
}
