//! Other people's text inside our messages.

use std::borrow::Cow;

/// The most characters of a foreign value that a message quotes.
const EXCERPT_CHARS: usize = 120;

/// The candidate that `typed` most likely meant, if one is close enough.
pub fn suggest<'a>(typed: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    if typed.len() > 4 * EXCERPT_CHARS {
        return None;
    }
    let typed = typed.to_lowercase();
    let tolerated = (typed.chars().count() / 3).max(1);
    let distance = |candidate: &str| {
        let candidate = candidate.to_lowercase();
        let edits = strsim::damerau_levenshtein(&typed, &candidate);
        let is_part = typed.len() >= 4 && candidate.contains(&typed);
        (edits <= tolerated || is_part).then_some(edits)
    };
    let close = candidates
        .into_iter()
        .filter_map(|candidate| Some((distance(candidate)?, candidate)));
    close
        .min_by_key(|(edits, _)| *edits)
        .map(|(_, candidate)| candidate)
}

/// The sentence `` Did you mean `x`?`` with a leading space, or nothing.
pub fn did_you_mean<'a>(typed: &str, candidates: impl IntoIterator<Item = &'a str>) -> String {
    suggest(typed, candidates).map_or_else(String::new, |meant| format!(" Did you mean `{meant}`?"))
}

/// A foreign value in backticks, cut to a readable length.
pub fn quote(value: &str) -> String {
    match value.char_indices().nth(EXCERPT_CHARS) {
        Some((end, _)) => format!("`{}…` ({} bytes)", printable(&value[..end]), value.len()),
        None => format!("`{}`", printable(value)),
    }
}

/// `text` on one line, with everything escaped that could steer a terminal, reorder its output or go unseen.
pub fn printable(text: &str) -> Cow<'_, str> {
    if !text.contains(is_hostile) {
        return text.into();
    }
    let mut escaped = String::with_capacity(text.len() + 8);
    for character in text.chars() {
        if is_hostile(character) {
            escaped.extend(character.escape_default());
        } else {
            escaped.push(character);
        }
    }
    escaped.into()
}

pub(crate) fn is_hostile(character: char) -> bool {
    character.is_control()
        || matches!(character, '\u{feff}' | '\u{200b}'..='\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_close_candidates_are_suggested() {
        let cards = ["smcb-praxis", "smcb-apotheke", "smcb-apotheke-2"];
        assert_eq!(suggest("SMCB-Apoteke", cards), Some("smcb-apotheke"));
        assert_eq!(suggest("praxis", cards), Some("smcb-praxis"));
        assert_eq!(suggest("hba", cards), None);
    }

    #[test]
    fn quoted_values_are_short_and_cannot_steer_a_terminal() {
        assert_eq!(quote("a\x1b[2J\n\u{202e}ü"), r"`a\u{1b}[2J\n\u{202e}ü`");
        assert_eq!(quote("\u{feff}1\u{200b}"), r"`\u{feff}1\u{200b}`");
        assert!(quote(&"ü".repeat(500)).ends_with("ü…` (1000 bytes)"));
    }
}
