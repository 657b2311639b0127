//! gematik's requirement ids in reports.

use mock_ti_text::printable;

/// What every report that names requirements says about them.
pub(crate) const NO_APPROVAL: &str = "These results cover only what mock-ti can see of each requirement. They are no approval by gematik.";

/// A table of ids, each with its state and the cases or findings behind that.
pub(crate) fn table<'a>(rows: impl Iterator<Item = (&'a str, String, Vec<&'a str>)>) -> String {
    let line = |(id, state, sources): (&str, String, Vec<&str>)| {
        format!(
            "{:10}  {state:13}  {}\n",
            printable(id),
            printable(&sources.join(", "))
        )
    };
    rows.map(line).collect::<String>() + NO_APPROVAL
}

/// The ids as properties of a JUnit case.
pub(crate) fn properties(ids: &[impl AsRef<str>]) -> Vec<(String, String)> {
    ids.iter()
        .map(|id| ("requirement".to_owned(), id.as_ref().to_owned()))
        .collect()
}
