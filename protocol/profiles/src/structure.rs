//! A profile: what it demands beyond base R4, element by element.

use std::sync::Arc;

use serde_json::Value;

use crate::invariant::Invariant;

/// Where HL7's own definitions are.
pub(crate) const R4: &str = "http://hl7.org/fhir/StructureDefinition/";

/// A StructureDefinition.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Structure {
    pub url: String,
    pub version: String,
    /// The resource or data type that it constrains.
    pub type_name: String,
    /// The profile that it derives from, unless that is R4's.
    pub base: Option<String>,
    pub root: Rule,
}

/// What a profile demands of one element, or of one slice of it.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Rule {
    /// As R4 declares it, such as `value[x]`.
    pub name: String,
    pub slice: Option<String>,
    pub min: usize,
    pub max: Option<usize>,
    /// The types that are left of a choice, or of `Resource`. Empty if all are.
    pub types: Vec<String>,
    /// One of those that fit the element's type must hold.
    pub profiles: Vec<String>,
    /// What a reference may point to: the name of a resource type, or the URL of a profile.
    pub targets: Vec<String>,
    pub fixed: Option<Value>,
    pub pattern: Option<Value>,
    pub max_length: Option<usize>,
    pub min_value: Option<f64>,
    pub max_value: Option<f64>,
    /// The value set of a required binding.
    pub binding: Option<String>,
    /// R4 binds this Coding, however weakly, so its code is not looked up in its system.
    pub is_bound: bool,
    pub invariants: Vec<Arc<Invariant>>,
    pub slicing: Option<Slicing>,
    pub slices: Vec<Rule>,
    pub children: Vec<Rule>,
}

/// How the repetitions of an element are sorted into slices.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Slicing {
    pub discriminators: Vec<Discriminator>,
    pub openness: Openness,
    pub is_ordered: bool,
}

/// Where a repetition may stand that is in no slice.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Openness {
    Open,
    OpenAtEnd,
    Closed,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Discriminator {
    pub by: By,
    /// Names of elements. Empty for the repetition itself.
    pub path: Vec<String>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum By {
    Value,
    Type,
    Profile,
    Exists,
}

impl Structure {
    /// The URL's last segment.
    pub fn name(&self) -> &str {
        last_segment(&self.url)
    }

    /// Whether it is R4's definition of its type.
    pub fn is_r4(&self) -> bool {
        self.url.strip_prefix(R4) == Some(&self.type_name)
    }
}

impl Rule {
    pub fn child(&self, name: &str) -> Option<&Rule> {
        self.children.iter().find(|child| child.name == name)
    }

    /// The rule for `path`, such as `entry.link`, below this one.
    pub fn descendant(&self, path: &str) -> Option<&Rule> {
        path.split('.').try_fold(self, Rule::child)
    }

    /// This rule and all below it.
    pub fn all(&self) -> Vec<&Rule> {
        let below = self.slices.iter().chain(&self.children).flat_map(Rule::all);
        std::iter::once(self).chain(below).collect()
    }

    pub fn is_extension_list(&self) -> bool {
        is_extension(&self.name)
    }
}

impl Openness {
    pub const ALL: [(&str, Self); 3] = [
        ("open", Self::Open),
        ("openAtEnd", Self::OpenAtEnd),
        ("closed", Self::Closed),
    ];
}

impl Discriminator {
    pub const KINDS: [(&str, By); 5] = [
        ("value", By::Value),
        ("pattern", By::Value),
        ("type", By::Type),
        ("profile", By::Profile),
        ("exists", By::Exists),
    ];

    /// `None` if the kind is unknown, or the path is more than names.
    pub fn new(kind: &str, path: &str) -> Option<Self> {
        let (_, by) = Self::KINDS.into_iter().find(|(name, _)| *name == kind)?;
        let names = path.split('.').filter(|name| *name != "$this");
        let path: Vec<_> = names.map(str::to_owned).collect();
        let is_name = |name: &String| name.bytes().all(|byte| byte.is_ascii_alphanumeric());
        path.iter().all(is_name).then_some(Self { by, path })
    }
}

pub(crate) fn is_extension(name: &str) -> bool {
    matches!(name, "extension" | "modifierExtension")
}

pub(crate) fn last_segment(url: &str) -> &str {
    url.trim_end_matches('/').rsplit('/').next().unwrap_or(url)
}

/// A canonical URL without its version.
pub(crate) fn unversioned(canonical: &str) -> &str {
    canonical.split_once('|').map_or(canonical, |(url, _)| url)
}
