//! Code systems and value sets.

use std::collections::BTreeSet;

use crate::view::View;

/// The codes of a system. A system whose codes are not published, such as the PZN's, has none of these.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct CodeSystem {
    pub version: String,
    pub ignores_case: bool,
    pub codes: BTreeSet<String>,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct ValueSet {
    pub version: String,
    pub includes: Vec<Part>,
    pub excludes: Vec<Part>,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Part {
    /// These codes of a system.
    Codes(String, BTreeSet<String>),
    System(String),
    ValueSet(String),
    /// A selection that only a terminology server could make.
    Filter,
}

/// The most value sets that one may include, directly or not.
const MAX_INCLUDED: usize = 64;

/// The codes of a value set in one view.
pub(crate) struct Expansion<'a> {
    pub version: &'a str,
    included: Vec<Codes<'a>>,
    excluded: Vec<Codes<'a>>,
}

struct Codes<'a> {
    system: &'a str,
    codes: &'a BTreeSet<String>,
    ignores_case: bool,
}

impl CodeSystem {
    pub fn has(&self, code: &str) -> bool {
        has(&self.codes, code, self.ignores_case)
    }
}

fn has(codes: &BTreeSet<String>, code: &str, ignores_case: bool) -> bool {
    codes.contains(code) || ignores_case && codes.iter().any(|it| it.eq_ignore_ascii_case(code))
}

impl<'a> Expansion<'a> {
    /// `None` if the view does not have all the codes. Production then lets every code pass.
    pub fn of(url: &str, view: &'a View<'a>) -> Option<Self> {
        let mut expansion = Self {
            version: &view.value_set(url)?.version,
            included: Vec::new(),
            excluded: Vec::new(),
        };
        expansion.add(url, view, &mut { MAX_INCLUDED })?;
        (!expansion.included.is_empty()).then_some(expansion)
    }

    /// A primitive `code` has no system.
    pub fn has(&self, system: Option<&str>, code: &str) -> bool {
        let is_in = |it: &Codes<'_>| {
            system.is_none_or(|system| system == it.system) && has(it.codes, code, it.ignores_case)
        };
        self.included.iter().any(is_in) && !self.excluded.iter().any(is_in)
    }

    /// Each system with one of its codes.
    pub fn codes(&self) -> impl Iterator<Item = (&'a str, &'a str)> {
        let all = self
            .included
            .iter()
            .flat_map(|it| it.codes.iter().map(|code| (it.system, code.as_str())));
        all.filter(|(system, code)| self.has(Some(system), code))
    }

    /// `budget` ends a circle of value sets.
    fn add(&mut self, url: &str, view: &'a View<'a>, budget: &mut usize) -> Option<()> {
        *budget = budget.checked_sub(1)?;
        let value_set = view.value_set(url)?;
        for part in &value_set.includes {
            match part {
                Part::ValueSet(url) => self.add(url, view, budget)?,
                other => self.included.push(Codes::of(other, view)?),
            }
        }
        for part in &value_set.excludes {
            self.excluded.push(Codes::of(part, view)?);
        }
        Some(())
    }
}

impl<'a> Codes<'a> {
    fn of(part: &'a Part, view: &'a View<'a>) -> Option<Self> {
        let (system, codes, ignores_case) = match part {
            Part::Codes(system, codes) => (system, codes, false),
            Part::System(system) => view
                .code_system(system)
                .map(|it| (system, &it.codes, it.ignores_case))?,
            Part::ValueSet(_) | Part::Filter => return None,
        };
        Some(Self {
            system,
            codes,
            ignores_case,
        })
    }
}
