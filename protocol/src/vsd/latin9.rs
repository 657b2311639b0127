//! ISO-8859-15, the character set of the eGK.

/// The eight places where it differs from ISO-8859-1, whose bytes are Unicode's first code points.
const DIFFERENCES: [(u8, char); 8] = [
    (0xa4, '€'),
    (0xa6, 'Š'),
    (0xa8, 'š'),
    (0xb4, 'Ž'),
    (0xb8, 'ž'),
    (0xbc, 'Œ'),
    (0xbd, 'œ'),
    (0xbe, 'Ÿ'),
];

pub(crate) fn decode(bytes: &[u8]) -> String {
    bytes.iter().copied().map(character).collect()
}

/// Characters that the set lacks become `?`.
pub(crate) fn encode(text: &str) -> Vec<u8> {
    let byte = |wanted: char| {
        let differing = DIFFERENCES.iter().find(|(_, each)| *each == wanted);
        let same = || {
            u8::try_from(wanted)
                .ok()
                .filter(|&b| character(b) == wanted)
        };
        differing.map(|(byte, _)| *byte).or_else(same)
    };
    text.chars().map(|c| byte(c).unwrap_or(b'?')).collect()
}

fn character(byte: u8) -> char {
    let differing = DIFFERENCES.iter().find(|(each, _)| *each == byte);
    differing.map_or(char::from(byte), |(_, character)| *character)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_byte_survives_and_foreign_characters_are_marked() {
        let bytes: Vec<u8> = (0..=255).collect();
        assert_eq!(encode(&decode(&bytes)), bytes);
        assert_eq!(encode("ß€¤ł"), b"\xdf\xa4??");
    }
}
