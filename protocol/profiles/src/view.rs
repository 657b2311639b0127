//! The packages that apply to one resource on one day.

use std::collections::BTreeSet;

use mock_ti_fhir::Version;
use mock_ti_fhir::erp::Profile;

use crate::package::Package;
use crate::structure::{R4, Rule, Structure};
use crate::terminology::{CodeSystem, Part, ValueSet};

/// Of two definitions at one URL, that of the earlier package counts.
pub(crate) struct View<'a> {
    pub packages: Vec<&'a Package>,
    pub r4: &'a Package,
}

/// The URLs that some profiles lead to, whether or not the view has them.
#[derive(Default)]
pub(crate) struct Reach {
    pub structures: BTreeSet<String>,
    /// Those of `structures` that an element must conform to.
    pub needed: BTreeSet<String>,
    pub value_sets: BTreeSet<String>,
}

impl<'a> View<'a> {
    pub fn structure(&self, url: &str) -> Option<&'a Structure> {
        self.all().find_map(|it| it.structures.get(url))
    }

    pub fn value_set(&self, url: &str) -> Option<&'a ValueSet> {
        self.all().find_map(|it| it.value_sets.get(url))
    }

    pub fn code_system(&self, url: &str) -> Option<&'a CodeSystem> {
        self.all().find_map(|it| it.code_systems.get(url))
    }

    /// The profile that a value of `meta.profile` names. Its version may be absent, short or whole.
    pub fn claimed(&self, canonical: &str) -> Option<&'a Structure> {
        let (url, claimed) = Profile::split(canonical);
        let structure = self.structure(url)?;
        let short = Version::of_package(&structure.version).map(Version::short);
        let fits = |claimed: &str| {
            claimed == structure.version || short.is_some() && Version::parse(claimed) == short
        };
        claimed.is_none_or(fits).then_some(structure)
    }

    /// R4's rule for a type. A backbone element's type is its path.
    pub fn r4_rule(&self, type_name: &str) -> Option<(&'a Structure, &'a Rule)> {
        let (head, below) = type_name
            .split_once('.')
            .map_or((type_name, None), |(head, rest)| (head, Some(rest)));
        let structure = self.r4.structures.get(&format!("{R4}{head}"))?;
        let rule = below.map_or(Some(&structure.root), |below| {
            structure.root.descendant(below)
        });
        Some((structure, rule?))
    }

    /// Whether `structure` is the profile at `url`, or derives from it.
    pub fn derives(&self, structure: &'a Structure, url: &str) -> bool {
        let chain = std::iter::successors(Some(structure), |it| self.structure(it.base.as_ref()?));
        // A loaded package may derive in a circle.
        chain.take(16).any(|it| it.url == url)
    }

    /// All that the profiles at `roots` refer to, directly or not.
    pub fn reach(&self, roots: impl IntoIterator<Item = String>) -> Reach {
        let mut reach = Reach::default();
        let mut structures: Vec<_> = roots.into_iter().collect();
        let mut value_sets = Vec::new();
        reach.needed.extend(structures.iter().cloned());
        while let Some(url) = structures.pop() {
            let found = self
                .structure(&url)
                .filter(|_| !reach.structures.contains(&url));
            reach.structures.insert(url);
            for rule in found.iter().flat_map(|it| it.root.all()) {
                reach.needed.extend(rule.profiles.iter().cloned());
                let targets = rule.targets.iter().filter(|it| it.contains('/'));
                structures.extend(rule.profiles.iter().chain(targets).cloned());
                value_sets.extend(rule.binding.clone());
                structures.extend(
                    rule.invariants
                        .iter()
                        .flat_map(|it| it.profiles())
                        .map(str::to_owned),
                );
            }
            structures.extend(found.and_then(|it| it.base.clone()));
        }
        while let Some(url) = value_sets.pop() {
            let found = self
                .value_set(&url)
                .filter(|_| !reach.value_sets.contains(&url));
            reach.value_sets.insert(url);
            for part in found.iter().flat_map(|it| &it.includes) {
                if let Part::ValueSet(url) = part {
                    value_sets.push(url.clone());
                }
            }
        }
        reach
    }

    pub fn all(&self) -> impl Iterator<Item = &'a Package> {
        self.packages.iter().copied().chain([self.r4])
    }
}
