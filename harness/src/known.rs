//! Lists of ids in files: known failures, and findings that are allowed.

use std::collections::BTreeSet;

const HEADER: &str =
    "# Known failures. They do not fail the build. Delete a line when its failure is fixed.\n";

/// The ids in a text: separated by white space or commas, with comments after `#`.
pub fn read(text: &str) -> BTreeSet<String> {
    let lines = text.lines().flat_map(|line| line.split('#').next());
    let ids = lines.flat_map(|line| line.split([' ', '\t', ',']));
    ids.filter(|id| !id.is_empty())
        .map(str::to_ascii_lowercase)
        .collect()
}

/// The text of a file of known failures.
pub fn write(ids: &BTreeSet<String>) -> String {
    ids.iter()
        .fold(HEADER.to_owned(), |text, id| text + id + "\n")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_list_is_read_as_people_write_it_and_as_it_is_written() {
        let ids = read("VAU-KDF-wrong, a/b # on purpose\r\n# erp-wrong-role\r\n");

        assert_eq!(Vec::from_iter(&ids), ["a/b", "vau-kdf-wrong"]);
        assert_eq!(read(&write(&ids)), ids);
    }
}
