//! Invariants: ours from `invariants/`, and those of a loaded package.
//!
//! An entry of our files is a line of keys, then indented `name: text` lines. A deeper line continues the text.
//!
//! | Name | Text |
//! |---|---|
//! | `rule` | The FHIRPath that must be true |
//! | `says`, `fix` | What the rule demands, and what to do |
//! | `at` | FHIRPath for the element to show. Without one, or without a result, it is the element that has the rule |
//! | `where` | For a key with several meanings: words, of which `<profile>\|<version> <path>` must contain one |
//! | `like` | The key of an entry that supplies whatever this one leaves out |
//! | `from` | The first reference day |
//!
//! `%name = expression` defines a variable for all files.

use std::collections::HashMap;
use std::sync::{Arc, LazyLock, OnceLock};

use jiff::civil::Date;
use mock_ti_fhir::fhirpath::Expression;

const FILES: [&str; 7] = [
    include_str!("../invariants/r4.txt"),
    include_str!("../invariants/kbv-bundle.txt"),
    include_str!("../invariants/kbv-resources.txt"),
    include_str!("../invariants/dosage.txt"),
    include_str!("../invariants/workflow.txt"),
    include_str!("../invariants/dav.txt"),
    include_str!("../invariants/eu.txt"),
];

static CATALOGUE: LazyLock<Catalogue> = LazyLock::new(Catalogue::read);

#[derive(Debug)]
pub(crate) struct Invariant {
    pub key: String,
    pub says: String,
    pub fix: String,
    pub from: Option<Date>,
    /// Production ignores its result, but not a fault in evaluating it.
    pub is_warning: bool,
    rule: Source,
    at: Option<Source>,
}

/// FHIRPath that is parsed on first use.
#[derive(Debug)]
struct Source {
    text: String,
    parsed: OnceLock<Expression>,
}

#[derive(Default)]
struct Catalogue {
    variables: HashMap<&'static str, Source>,
    /// The entries of each key, without their first line.
    entries: HashMap<&'static str, Vec<&'static str>>,
}

impl Invariant {
    /// One that a package brings, with the package's own words.
    pub fn of_package(
        key: &str,
        says: &str,
        text: &str,
        rule: Expression,
        is_warning: bool,
    ) -> Self {
        Self {
            key: key.to_owned(),
            says: says.to_owned(),
            fix: "Change the element so that it meets the rule.".to_owned(),
            from: None,
            is_warning,
            rule: Source {
                text: text.to_owned(),
                parsed: rule.into(),
            },
            at: None,
        }
    }

    /// Ours of this key, for `place`, which is `<profile>|<version> <path>`.
    pub fn built_in(key: &str, place: &str) -> Option<Arc<Self>> {
        let fits = |entry: &&&str| {
            field(entry, "where").is_none_or(|words| words.split(' ').any(|it| place.contains(it)))
        };
        let entry = CATALOGUE.entries.get(key)?.iter().find(fits)?;
        let like =
            field(entry, "like").and_then(|key| CATALOGUE.entries.get(key.as_str())?.first());
        let field = |entry, name| field(entry, name).or_else(|| field(like?, name));
        Some(Arc::new(Self {
            key: key.to_owned(),
            says: field(entry, "says")?,
            fix: field(entry, "fix")?,
            from: field(entry, "from").and_then(|day| day.parse().ok()),
            is_warning: false,
            rule: Source::new(field(entry, "rule")?),
            at: field(entry, "at").map(Source::new),
        }))
    }

    pub fn rule(&self) -> &Expression {
        self.rule.expression()
    }

    pub fn at(&self) -> Option<&Expression> {
        self.at.as_ref().map(Source::expression)
    }

    /// The profiles that it asks `conformsTo()` about.
    pub fn profiles(&self) -> impl Iterator<Item = &str> {
        let calls = self.rule.text.split("conformsTo('").skip(1);
        calls.filter_map(|rest| rest.split(['\'', '|']).next())
    }

    /// Every key of ours, with the number of its entries.
    #[cfg(test)]
    pub fn built_in_keys() -> impl Iterator<Item = (&'static str, usize)> {
        CATALOGUE
            .entries
            .iter()
            .map(|(key, entries)| (*key, entries.len()))
    }
}

impl PartialEq for Invariant {
    fn eq(&self, other: &Self) -> bool {
        (&self.key, &self.rule.text, self.is_warning)
            == (&other.key, &other.rule.text, other.is_warning)
    }
}

impl Source {
    fn new(text: String) -> Self {
        let parsed = OnceLock::new();
        Self { text, parsed }
    }

    fn expression(&self) -> &Expression {
        self.parsed.get_or_init(|| {
            let variable = |name: &str| Some(CATALOGUE.variables.get(name)?.expression().clone());
            // A package's expression comes parsed.
            Expression::parse_with(&self.text, &variable)
                .expect("a test parses every built-in expression")
        })
    }
}

impl Catalogue {
    fn read() -> Self {
        let mut catalogue = Self::default();
        for block in FILES.into_iter().flat_map(blocks) {
            if let Some((name, text)) = block.strip_prefix('%').and_then(|it| it.split_once(" =")) {
                catalogue
                    .variables
                    .insert(name, Source::new(text.to_owned()));
            } else if let Some((keys, entry)) = block.split_once('\n') {
                for key in keys.split(' ') {
                    catalogue.entries.entry(key).or_default().push(entry);
                }
            }
        }
        catalogue
    }
}

/// Each line that starts in the first column, together with the indented lines after it. Comments are left out.
pub(crate) fn blocks(mut text: &str) -> impl Iterator<Item = &str> {
    let all = std::iter::from_fn(move || {
        let ends_block = |(at, _): &(usize, _)| !text[at + 1..].starts_with(' ');
        let (end, _) = text.match_indices('\n').find(ends_block)?;
        let block = &text[..end];
        text = &text[end + 1..];
        Some(block)
    });
    all.filter(|block| !block.is_empty() && !block.starts_with('#'))
}

fn field(entry: &str, name: &str) -> Option<String> {
    let mut lines = entry.lines();
    let first = lines.find_map(|line| {
        line.strip_prefix("  ")?
            .strip_prefix(name)?
            .strip_prefix(": ")
    })?;
    let continued = lines
        .take_while(|line| line.starts_with("    "))
        .map(str::trim);
    Some(continued.fold(first.to_owned(), |text, line| text + " " + line))
}
