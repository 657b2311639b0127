//! The version of a profile or package.

use std::fmt;

/// `major.minor` or `major.minor.patch`, ordered by number: 1.4 comes before 1.4.0, and both before 1.10.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Version {
    major: u32,
    minor: u32,
    patch: Option<u32>,
}

impl Version {
    /// `major.minor`, as `meta.profile` has it.
    pub const fn new(major: u32, minor: u32) -> Self {
        let patch = None;
        Self {
            major,
            minor,
            patch,
        }
    }

    /// `major.minor.patch`.
    pub const fn with_patch(self, patch: u32) -> Self {
        let patch = Some(patch);
        Self { patch, ..self }
    }

    /// Reads a version as `meta.profile` must have it: two or three numbers without leading zeros.
    pub fn parse(text: &str) -> Option<Self> {
        let mut numbers = text.splitn(3, '.').map(|part| part.parse().ok());
        let version = Self::new(numbers.next()??, numbers.next()??);
        let version = match numbers.next() {
            Some(patch) => version.with_patch(patch?),
            None => version,
        };
        (version.to_string() == text).then_some(version)
    }

    /// Reads a package's version. A label such as `-rc1` is dropped.
    pub fn of_package(text: &str) -> Option<Self> {
        Self::parse(text.split(['-', '+']).next()?)
    }

    /// The version without its patch number.
    pub const fn short(self) -> Self {
        Self::new(self.major, self.minor)
    }
}

impl fmt::Display for Version {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.{}", self.major, self.minor)?;
        self.patch.map_or(Ok(()), |patch| write!(f, ".{patch}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn versions_are_ordered_by_number() {
        let versions = ["1.4", "1.4.0", "1.4.10", "1.10", "2.0"].map(Version::parse);
        assert!(versions[0].is_some() && versions.is_sorted());
    }

    #[test]
    fn only_a_package_may_have_a_label() {
        for text in ["", "1", "1.", "1.04", "1.+4", "1.4.0.0", "1.0.6-2"] {
            assert_eq!(Version::parse(text), None, "{text}");
        }
        assert_eq!(Version::of_package("1.0.6-2"), Version::parse("1.0.6"));
    }
}
