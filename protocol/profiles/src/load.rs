//! Loading official packages, and refusing those that could not be applied whole.

use std::collections::BTreeSet;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use jiff::civil::Date;
use mock_ti_fhir::erp::Profile;
use mock_ti_text::{printable, quote};

use crate::Rules;
use crate::package::{Package, archive};
use crate::rules::{KEY_TABLES, R4_PACKAGE, built_in_r4};
use crate::structure::R4;
use crate::terminology::Expansion;
use crate::view::View;

/// Dependencies that today's packages name, but that no profile of a route reaches. If a new one does, the profile
/// or value set that it lacks is named.
const UNREACHED: [(&str, &str); 7] = [
    ("hl7.terminology.r4", ""),
    ("hl7.fhir.uv.extensions.r4", ""),
    ("de.gematik.epa", ""),
    ("de.gematik.fhir.directory", ""),
    ("de.gematik.ti", "1.0."),
    ("de.ihe-d.terminology", ""),
    ("dvmd.kdl.r4", ""),
];

/// Why a package is not loaded.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("cannot use the FHIR package {file}: {reason}")]
pub struct PackageError {
    file: String,
    reason: String,
}

impl Rules {
    /// The built-in rules with these official packages. A package takes the place of the built-in one with its name
    /// and `major.minor`, or adds a version.
    pub fn with_packages(files: &[impl AsRef<Path>]) -> Result<Self, PackageError> {
        let opened = files.iter().map(|path| {
            let file = path.as_ref().display().to_string();
            match File::open(path) {
                Ok(archive) => Ok((file, archive)),
                Err(error) => Err(PackageError::new(&file, error)),
            }
        });
        Self::with_archives(opened.collect::<Result<Vec<_>, _>>()?)
    }

    /// Like [`with_packages`](Self::with_packages), for archives from elsewhere. Each has a name for messages.
    pub fn with_archives(
        archives: impl IntoIterator<Item = (String, impl Read)>,
    ) -> Result<Self, PackageError> {
        let mut rules = Self::default();
        for (file, archive) in archives {
            let package = archive::read(archive, Some(built_in_r4()));
            let package = package.map_err(|error| PackageError::new(&file, error))?;
            rules.loaded.push(Package {
                file: Some(file),
                ..package
            });
        }
        rules.notices = rules.inspect()?.into_iter().collect();
        Ok(rules)
    }

    /// Looks at each view that has a loaded package, and returns the notices.
    fn inspect(&self) -> Result<BTreeSet<String>, PackageError> {
        let mut notices = BTreeSet::new();
        for package in &self.loaded {
            self.check_dependencies(package)?;
            if let Some((url, reason)) = package
                .unusable
                .first()
                .filter(|_| package.name != R4_PACKAGE)
            {
                return Err(PackageError::of(
                    package,
                    format!("its profile {} {reason}", quote(url)),
                ));
            }
        }
        let mut unused: Vec<_> = self
            .loaded
            .iter()
            .filter(|it| it.name != KEY_TABLES)
            .collect();
        let day = Self::key_table_days().next_back().unwrap_or(Date::MAX);
        for (home, roots) in self.homes().into_iter().filter(|_| !self.loaded.is_empty()) {
            let view = self.view(Some(home), day);
            unused.retain(|package| !view.all().any(|it| std::ptr::eq(it, *package)));
            if let Some(loaded) = view.all().find(|it| it.file.is_some()) {
                check_view(&view, roots, loaded, &mut notices)?;
            }
        }
        let notice = |it: &Package| {
            format!(
                "No profile that the Fachdienst takes uses {} {}.",
                it.name, it.version
            )
        };
        notices.extend(unused.into_iter().map(notice));
        Ok(notices)
    }

    /// Each package that defines profiles of the Fachdienst, with their URLs.
    pub(crate) fn homes(&self) -> Vec<(&Package, Vec<String>)> {
        let mut homes: Vec<(&Package, Vec<String>)> = Vec::new();
        for &profile in Profile::ALL {
            for home in self
                .versions(profile)
                .iter()
                .filter_map(|it| self.home(profile, it.version))
            {
                match homes
                    .iter_mut()
                    .find(|(known, _)| std::ptr::eq(*known, home))
                {
                    Some((_, urls)) => urls.push(profile.url().to_owned()),
                    None => homes.push((home, vec![profile.url().to_owned()])),
                }
            }
        }
        homes
    }

    fn check_dependencies(&self, package: &Package) -> Result<(), PackageError> {
        let is_missing = |(name, version): &&(String, String)| {
            let is_unreached = UNREACHED
                .iter()
                .any(|(known, prefix)| known == name && version.starts_with(prefix));
            !is_unreached && self.dependency(name, version).is_none()
        };
        let missing = package.needs.iter().filter(is_missing);
        let missing: Vec<_> = missing
            .map(|(name, version)| printable(&format!("{name} {version}")).into_owned())
            .collect();
        match missing.is_empty() {
            true => Ok(()),
            false => Err(PackageError::of(
                package,
                format!(
                    "it depends on {}; load that too, with another `--fhir-package`",
                    missing.join(" and ")
                ),
            )),
        }
    }
}

/// `loaded` is the package to blame.
fn check_view(
    view: &View<'_>,
    roots: Vec<String>,
    loaded: &Package,
    notices: &mut BTreeSet<String>,
) -> Result<(), PackageError> {
    let reach = view.reach(roots);
    if let Some(url) = reach
        .needed
        .iter()
        .find(|url| view.structure(url).is_none())
    {
        let reason = format!(
            "it needs the profile {}, which is neither built in nor loaded; load the package that defines it",
            quote(url)
        );
        return Err(PackageError::of(loaded, reason));
    }
    let is_type = |url: &str| {
        url.strip_prefix(R4)
            .is_some_and(mock_ti_fhir::is_readable_type)
    };
    if let Some((url, reason)) = view.r4.unusable.iter().find(|(url, _)| is_type(url)) {
        return Err(PackageError::of(
            view.r4,
            format!("its profile {} {reason}", quote(url)),
        ));
    }
    // HL7's own are bound to elements whose codes R4's schema checks.
    let value_sets = reach
        .value_sets
        .iter()
        .filter(|url| !url.starts_with("http://hl7.org/fhir/"));
    for url in value_sets.filter(|url| Expansion::of(url, view).is_none()) {
        notices.insert(format!(
            "The codes of the value set {} are not available, so any code is accepted for it.",
            quote(url)
        ));
    }
    Ok(())
}

impl PackageError {
    fn new(file: &str, reason: impl ToString) -> Self {
        Self {
            file: printable(file).into_owned(),
            reason: reason.to_string(),
        }
    }

    fn of(package: &Package, reason: String) -> Self {
        Self::new(package.file.as_deref().unwrap_or(&package.name), reason)
    }
}
