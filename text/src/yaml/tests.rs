use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use serde::Deserialize;

use super::*;

#[derive(Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
struct Config {
    port: Option<u16>,
    cards: Vec<Card>,
}

#[derive(Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
struct Card {
    id: String,
    key: Option<Key>,
    inserted: Option<bool>,
}

#[derive(Debug, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Key {
    Ecc,
    Rsa,
}

fn parse(bytes: impl AsRef<[u8]>) -> Result<Config, Diagnostic> {
    Source::from_bytes("ti.yaml", bytes.as_ref())?.parse()
}

fn refusal(bytes: impl AsRef<[u8]>) -> String {
    parse(bytes).unwrap_err().to_string()
}

#[test]
fn files_read_the_same_however_they_were_saved() {
    let text = "cards:\n  - id: Müller\n";
    let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let little = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let big = |text: &str| text.encode_utf16().flat_map(u16::to_be_bytes).collect();
    let files: [Vec<u8>; 7] = [
        marked.clone().into(),
        text.replace('\n', "\r").into(),
        format!("---\n{text}...\n").into(),
        little(&marked),
        big(&marked),
        little(text),
        big(text),
    ];
    for file in files {
        assert_eq!(parse(file).unwrap().cards[0].id, "Müller");
    }
}

#[test]
fn ids_stay_the_text_that_was_written() {
    for id in ["06313728", "80276883110000129068", "1.50", "no", "+4930"] {
        let text = format!("cards: [{{id: {id}}}]");
        let source = Source::from_bytes("ti.yaml", text.as_bytes()).unwrap();
        assert_eq!(source.parse::<Config>().unwrap().cards[0].id, id);
        assert_eq!(
            source.root().nearest(&["cards", "0", "id"]).text(),
            Some(id)
        );
    }
}

#[test]
fn the_tree_resolves_aliases_and_merge_keys() {
    let text = b"a: &a {x: 1, y: 2}\nb: {<<: *a, y: 3}";
    let source = Source::from_bytes("ti.yaml", text).unwrap();
    let value = |key| source.root().nearest(&["b", key]).text();
    assert_eq!((value("x"), value("y")), (Some("1"), Some("3")));
}

#[test]
fn errors_show_the_place_and_the_way_out() {
    let files: [&[u8]; 14] = [
        b"cards:\n  - id: a\n    insreted: true\n",
        b"cards:\n  - id: a\n    colour: red\n",
        b"cards:\n  - {id: a, key: ec}\n",
        b"cards:\n  - id: a\n  - key: ecc\n    inserted: true\n",
        b"port: 70800\ncards: []\n",
        b"cards:\n  id: a\n",
        b"cards: [{id: a, inserted: perhaps}]\n",
        b"cards:\n  - id:\n",
        b"cards: []\ncards: []\n",
        b"cards:\n\t- id: a\n",
        b"cards:\r\n  - id: M\xfcller\r\n",
        b"cards: []\n---\ncards: []\n",
        b"# nothing yet\n",
        b"cards: [{\"id\\e[2J\": a}]\n",
    ];
    insta::assert_snapshot!(files.map(refusal).join("\n\n"));
}

#[test]
fn a_long_line_is_cropped_around_the_marker() {
    let shown = refusal(format!("cards: [{{id: {}, kye: ecc}}]", "ä".repeat(5_000)));
    let lines: Vec<Vec<char>> = shown.lines().map(|line| line.chars().collect()).collect();
    let marker = lines[4].iter().position(|&c| c == '^').unwrap();
    assert_eq!(lines[3][marker..marker + 3], ['k', 'y', 'e']);
    assert!(shown.len() < 400);
}

#[test]
fn each_limit_is_named() {
    let nested = |depth| "[".repeat(depth) + &"]".repeat(depth);
    assert!(Source::from_bytes("ti.yaml", nested(MAX_DEPTH).as_bytes()).is_ok());
    let doubling = |first: &str| {
        let levels = (1..25).map(|n| format!("- &a{n} [*a{0}, *a{0}]\n", n - 1));
        format!("- &a0 {first}\n{}", levels.collect::<String>())
    };
    for (text, limit) in [
        (nested(MAX_DEPTH + 1), MAX_DEPTH),
        (nested(1000), MAX_DEPTH),
        (format!("- &a {0}\n- [[[*a]]]", nested(30)), MAX_DEPTH),
        ("#".repeat(MAX_BYTES + 1), MAX_BYTES),
        (format!("[&a x{}]", ", *a".repeat(5_001)), MAX_ALIASES),
        (doubling("x"), MAX_VALUES),
        (doubling(&"x".repeat(10_000)), MAX_EXPANDED_BYTES),
    ] {
        let error = parse(text).unwrap_err();
        assert!(
            error.title().contains(&format!("limit of {limit} ")),
            "{error}"
        );
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_damage_gives_a_config_or_a_printable_error(damage: Vec<(u8, u8)>) {
        let mut bytes = b"port: 1\ncards:\n  - &a {id: \"x\", key: ecc}\n  - *a\n".to_vec();
        for (place, byte) in damage.into_iter().take(3) {
            let place = usize::from(place) % bytes.len();
            bytes[place] = byte;
        }
        if let Err(error) = parse(bytes) {
            prop_assert!(!error.to_string().contains(|c: char| c.is_control() && c != '\n'));
        }
    }
}
