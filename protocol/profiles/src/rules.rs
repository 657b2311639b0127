//! The packages that the validator has: the built-in ones, and those that a user loaded.

use std::sync::{LazyLock, OnceLock};

use jiff::civil::{Date, date};
use mock_ti_fhir::Version;
use mock_ti_fhir::erp::{Profile, Validity};

use crate::package::Package;
use crate::view::View;

pub(crate) const R4_PACKAGE: &str = "hl7.fhir.r4.core";

/// The KBV's code systems. They change by day, whatever the version of the profiles.
pub(crate) const KEY_TABLES: &str = "gematik.kbv.sfhir.cs.vs";

/// The first day of each version of the key tables after 1.6.
const KEY_TABLE_DAYS: [(Version, Date); 2] = [
    (Version::new(1, 7), date(2026, 7, 1)),
    (Version::new(1, 8), date(2026, 10, 1)),
];

/// A file of `rules/`.
struct Table {
    name: &'static str,
    version: &'static str,
    text: &'static str,
    package: OnceLock<Package>,
}

macro_rules! tables {
    ($($name:literal: $($version:literal),+;)*) => {
        vec![$($(Table {
            name: $name,
            version: $version,
            text: include_str!(concat!("../rules/", $name, "-", $version, ".txt")),
            package: OnceLock::new(),
        },)+)*]
    };
}

static TABLES: LazyLock<Vec<Table>> = LazyLock::new(|| {
    tables! {
        "hl7.fhir.r4.core": "4.0.1";
        "kbv.ita.erp": "1.3.3", "1.4.4";
        "kbv.itv.evdga": "1.2.2";
        "de.gematik.erezept-workflow.r4": "1.5.2", "1.6.2";
        "de.gematik.erezept-patientenrechnung.r4": "1.1.0";
        "de.gematik.erezept.eu": "1.1.2";
        "de.abda.erezeptabgabedatenpkv": "1.4.0";
        "de.abda.erezeptabgabedatenbasis": "1.5.0";
        "de.basisprofil.r4": "1.5.2", "1.5.4";
        "de.fhir.medication": "1.0.7";
        "de.gematik.epa.medication": "1.0.6", "1.3.2";
        "de.gematik.terminology": "1.0.5", "1.0.9";
        "de.gematik.ti": "1.3.1";
        "gematik.kbv.sfhir.cs.vs": "1.6.0", "1.7.0", "1.8.0";
        "kbv.basis": "1.7.0";
        "kbv.ita.for": "1.2.1", "1.3.1";
    }
});

/// The profiles, value sets and code systems that resources are validated against.
///
/// The default has the built-in rules, and costs nothing until a resource needs them.
#[derive(Debug, Default)]
pub struct Rules {
    pub(crate) loaded: Vec<Package>,
    pub(crate) notices: Vec<String>,
}

impl Rules {
    /// What a user should know about the loaded packages, such as a value set that cannot be checked.
    pub fn notices(&self) -> &[String] {
        &self.notices
    }

    /// The versions of `profile`, oldest first. One that only a loaded package has is valid on any day.
    pub fn versions(&self, profile: Profile) -> Vec<Validity> {
        let mut versions = profile.versions().to_vec();
        for package in self.loaded.iter().filter(|it| it.defines(profile.url())) {
            let version = package.version.short();
            match versions.iter_mut().find(|it| it.version == version) {
                Some(known) => known.retired = false,
                None => versions.push(Validity::always(version)),
            }
        }
        versions.sort_by_key(|it| it.version);
        versions
    }

    /// Whether there are rules for any version of `profile`.
    pub fn knows(&self, profile: Profile) -> bool {
        self.versions(profile)
            .iter()
            .any(|it| self.home(profile, it.version).is_some())
    }

    /// The profile with the whole version of its package, as `/metadata` names it: `<url>|1.6.2`.
    pub fn canonical(&self, profile: Profile, day: Date) -> String {
        let version = profile.newest(day).version;
        let whole = self.home(profile, version).map_or(version, |it| it.version);
        format!("{}|{whole}", profile.url())
    }

    /// The package that defines this version of `profile`.
    pub(crate) fn home(&self, profile: Profile, version: Version) -> Option<&Package> {
        let loaded = self
            .loaded
            .iter()
            .rev()
            .filter(|it| it.version.short() == version);
        let built_in = TABLES.iter().filter(|it| it.version().short() == version);
        loaded
            .chain(built_in.map(Table::package))
            .find(|it| it.defines(profile.url()))
    }

    /// `home` with all that it depends on. Without one, it is R4 alone.
    pub(crate) fn view<'a>(&'a self, home: Option<&'a Package>, day: Date) -> View<'a> {
        let mut packages: Vec<_> = home.into_iter().collect();
        let mut next = 0;
        while let Some(package) = packages.get(next).copied() {
            for (name, version) in package
                .needs
                .iter()
                .filter(|(name, _)| name != R4_PACKAGE && name != KEY_TABLES)
            {
                if packages.iter().all(|it| it.name != *name) {
                    packages.extend(self.dependency(name, version));
                }
            }
            next += 1;
        }
        if home.is_some() {
            packages.extend(self.loaded.iter().filter(|it| self.is_free(it)));
            packages.extend(self.key_tables(day));
        }
        let r4 = self.loaded.iter().rfind(|it| it.name == R4_PACKAGE);
        View {
            packages,
            r4: r4.unwrap_or(built_in_r4()),
        }
    }

    /// The package that satisfies a dependency: that very version, else the next patch of it. A loaded one comes first.
    pub(crate) fn dependency(&self, name: &str, version: &str) -> Option<&Package> {
        let wanted = Version::of_package(version.trim_end_matches(".x"))?;
        let fits = |found: Version| found.short() == wanted.short() && found >= wanted;
        let loaded = self
            .loaded
            .iter()
            .rev()
            .filter(|it| it.name == name && fits(it.version));
        let built_in = TABLES
            .iter()
            .find(|it| it.name == name && fits(it.version()));
        loaded
            .min_by_key(|it| it.version)
            .or(built_in.map(Table::package))
    }

    /// Whether a loaded package is new to us and nothing depends on it. Every view gets such a package.
    fn is_free(&self, package: &Package) -> bool {
        let is_needed = self
            .loaded
            .iter()
            .flat_map(|it| &it.needs)
            .any(|(name, _)| *name == package.name);
        let is_home = Profile::ALL.iter().any(|it| package.defines(it.url()));
        !is_needed && !is_home && TABLES.iter().all(|it| it.name != package.name)
    }

    fn key_tables(&self, day: Date) -> Option<&Package> {
        let (last, _) = KEY_TABLE_DAYS[KEY_TABLE_DAYS.len() - 1];
        let newer = self
            .loaded
            .iter()
            .filter(|it| it.name == KEY_TABLES && it.version.short() > last);
        newer.max_by_key(|it| it.version).or_else(|| {
            let begun = KEY_TABLE_DAYS.iter().rfind(|(_, from)| *from <= day);
            let version = begun.map_or(Version::new(1, 6), |(version, _)| *version);
            self.dependency(KEY_TABLES, &version.to_string())
        })
    }

    /// A day for each version of the key tables.
    pub(crate) fn key_table_days() -> impl DoubleEndedIterator<Item = Date> {
        [Date::MIN]
            .into_iter()
            .chain(KEY_TABLE_DAYS.map(|(_, from)| from))
    }
}

pub(crate) fn built_in_r4() -> &'static Package {
    TABLES[0].package()
}

#[cfg(test)]
pub(crate) fn built_in() -> impl Iterator<Item = &'static Package> {
    TABLES.iter().map(Table::package)
}

impl Table {
    fn version(&self) -> Version {
        Version::parse(self.version).expect("a test reads every built-in table")
    }

    fn package(&self) -> &Package {
        self.package
            .get_or_init(|| Package::of_table(self.name, self.version(), self.text))
    }
}
