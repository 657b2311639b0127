//! A FHIR package: its profiles and terminology, from one of our tables or from an official archive.

pub(crate) mod archive;
mod snapshot;
pub(crate) mod table;

use std::borrow::Cow;
use std::collections::HashMap;
use std::sync::OnceLock;

use mock_ti_fhir::Version;

use crate::structure::Structure;
use crate::terminology::{CodeSystem, ValueSet};

#[derive(Debug)]
pub(crate) struct Package {
    pub name: String,
    pub version: Version,
    /// The names and versions of its dependencies.
    pub needs: Vec<(String, String)>,
    /// The file that it was loaded from. A built-in package has none.
    pub file: Option<String>,
    pub structures: Definitions<Structure>,
    pub value_sets: Definitions<ValueSet>,
    pub code_systems: Definitions<CodeSystem>,
    /// Why each of these profiles is not among `structures`, by URL.
    pub unusable: Vec<(String, String)>,
}

/// Definitions of one kind, by URL. One from a table is read when it is first used.
#[derive(Debug)]
pub(crate) struct Definitions<T>(HashMap<Cow<'static, str>, (&'static str, OnceLock<T>)>);

/// What can be read from a block of a table.
pub(crate) trait Definition: Sized {
    fn read(block: &'static str) -> Option<Self>;
}

impl Package {
    fn new(name: String, version: Version) -> Self {
        Self {
            name,
            version,
            needs: Vec::new(),
            file: None,
            structures: Definitions(HashMap::new()),
            value_sets: Definitions(HashMap::new()),
            code_systems: Definitions(HashMap::new()),
            unusable: Vec::new(),
        }
    }

    /// Whether it has a profile at `url`, usable or not.
    pub fn defines(&self, url: &str) -> bool {
        self.structures.0.contains_key(url) || self.unusable.iter().any(|(known, _)| known == url)
    }
}

impl<T: Definition> Definitions<T> {
    pub fn get(&self, url: &str) -> Option<&T> {
        let (block, parsed) = self.0.get(url)?;
        Some(parsed.get_or_init(|| T::read(block).expect("a test reads every built-in table")))
    }

    /// All of them, by URL.
    pub fn all(&self) -> Vec<(&str, &T)> {
        let mut urls: Vec<_> = self.0.keys().map(Cow::as_ref).collect();
        urls.sort_unstable();
        urls.into_iter()
            .filter_map(|url| Some((url, self.get(url)?)))
            .collect()
    }

    pub fn insert(&mut self, url: &str, definition: T) {
        self.0
            .insert(url.to_owned().into(), ("", definition.into()));
    }

    fn insert_block(&mut self, url: &'static str, block: &'static str) {
        self.0.insert(url.into(), (block, OnceLock::new()));
    }
}
