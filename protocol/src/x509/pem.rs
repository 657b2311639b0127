//! PEM as people save it: any line ends and line length, and text around the blocks.

use crate::encoding::{base64, from_base64};

const LINE_LENGTH: usize = 64;

/// Why a text does not hold the PEM blocks that were looked for.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// No block has the label.
    #[error("there is no line `-----BEGIN {0}-----`")]
    Missing(&'static str),
    /// A block does not end.
    #[error("the line `-----END {0}-----` is missing")]
    Unterminated(&'static str),
    /// A block's content is not base64.
    #[error("a `{0}` block is not base64")]
    Base64(&'static str),
}

/// One block, ending in a line feed.
pub fn encode(label: &str, der: &[u8]) -> String {
    let mut text = format!("-----BEGIN {label}-----\n");
    for line in der.chunks(LINE_LENGTH / 4 * 3) {
        text.push_str(&base64(line));
        text.push('\n');
    }
    text + &format!("-----END {label}-----\n")
}

/// The content of the first block with `label`.
pub fn decode_first(text: &str, label: &'static str) -> Result<Vec<u8>, Error> {
    let first = blocks(text, label).next();
    first.unwrap_or(Err(Error::Missing(label)))
}

/// The contents of all blocks with `label`, of which there must be one.
pub fn decode_all(text: &str, label: &'static str) -> Result<Vec<Vec<u8>>, Error> {
    let all: Vec<_> = blocks(text, label).collect::<Result<_, _>>()?;
    if all.is_empty() {
        return Err(Error::Missing(label));
    }
    Ok(all)
}

fn blocks(mut text: &str, label: &'static str) -> impl Iterator<Item = Result<Vec<u8>, Error>> {
    let begin = format!("-----BEGIN {label}-----");
    let end = format!("-----END {label}-----");
    std::iter::from_fn(move || {
        (_, text) = text.split_once(&begin)?;
        let Some((content, rest)) = text.split_once(&end) else {
            return Some(Err(Error::Unterminated(label)));
        };
        text = rest;
        Some(from_base64(content).map_err(|_| Error::Base64(label)))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_saved_on_windows_with_notes_and_other_blocks_is_read() {
        let (first, second) = (encode("A", &[1; 100]), encode("A", &[2]));
        let saved = format!("\u{feff}{first}note\n{}{second}", encode("B", &[3]));

        let read = decode_all(&saved.replace('\n', "\r\n"), "A");

        assert_eq!(read.unwrap(), [vec![1; 100], vec![2]]);
        assert_eq!(first.lines().map(str::len).max(), Some(64));
    }

    #[test]
    fn each_defect_is_named() {
        for (text, error) in [
            ("", Error::Missing("A")),
            ("-----BEGIN A-----\nAA==", Error::Unterminated("A")),
            ("-----BEGIN A-----!-----END A-----", Error::Base64("A")),
        ] {
            assert_eq!(decode_all(text, "A").unwrap_err(), error);
            assert_eq!(decode_first(text, "A").unwrap_err(), error);
        }
    }
}
