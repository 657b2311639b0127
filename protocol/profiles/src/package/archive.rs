//! Reading an official package: a `.tgz` with `package/package.json` and one JSON file per definition.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Read};

use flate2::read::GzDecoder;
use mock_ti_fhir::{Version, is_readable_type};
use mock_ti_text::{printable, quote};
use serde::Deserialize;

use super::Package;
use super::snapshot::{self, StructureDefinition};
use crate::structure::unversioned;
use crate::terminology::{CodeSystem, Part, ValueSet};

/// The most bytes of one package when it is unpacked. HL7's core package has about 40 MB.
pub const MAX_PACKAGE_BYTES: u64 = 256 << 20;

/// The most bytes of one definition in a package.
pub const MAX_DEFINITION_BYTES: u64 = 32 << 20;

/// Why a file is no FHIR package.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Error {
    #[error("it is no `.tgz` archive, or it is damaged ({0})")]
    Archive(#[from] io::Error),
    #[error("unpacked, it is larger than the limit of {MAX_PACKAGE_BYTES} bytes")]
    TooLarge,
    #[error("{0} is larger than the limit of {MAX_DEFINITION_BYTES} bytes")]
    DefinitionTooLarge(String),
    #[error("it has no `package/package.json`")]
    NoManifest,
    #[error("{0} cannot be read: {1}")]
    Json(String, String),
    #[error("its version {0} is not `major.minor.patch`")]
    Version(String),
}

#[derive(Deserialize)]
struct Manifest {
    name: String,
    version: String,
    #[serde(default)]
    dependencies: BTreeMap<String, String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Head {
    resource_type: Option<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Terminology {
    url: String,
    version: Option<String>,
    content: Option<String>,
    case_sensitive: Option<bool>,
    #[serde(default)]
    concept: Vec<Concept>,
    #[serde(default)]
    compose: Compose,
}

#[derive(Deserialize)]
struct Concept {
    code: String,
    #[serde(default)]
    concept: Vec<Concept>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Compose {
    include: Vec<Selection>,
    exclude: Vec<Selection>,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Selection {
    system: Option<String>,
    concept: Vec<Concept>,
    filter: Vec<serde::de::IgnoredAny>,
    value_set: Vec<String>,
}

/// Reads a package. `r4` has the rules that need not be repeated in it; `None` while that table itself is made.
pub(crate) fn read(archive: impl Read, r4: Option<&Package>) -> Result<Package, Error> {
    let mut package = Package::new(String::new(), Version::new(0, 0));
    let mut manifest = None;
    let mut unpacked = 0_u64;
    // The sizes are checked first. This limit also ends a header that announces a name without end.
    let mut archive = tar::Archive::new(GzDecoder::new(archive).take(MAX_PACKAGE_BYTES));
    for entry in archive.entries()? {
        let mut entry = entry?;
        unpacked = unpacked.saturating_add(entry.size()).saturating_add(1024);
        if unpacked > MAX_PACKAGE_BYTES {
            return Err(Error::TooLarge);
        }
        let path = String::from_utf8_lossy(&entry.path_bytes()).into_owned();
        let name = path.trim_start_matches("./").strip_prefix("package/");
        let is_definition =
            |name: &&str| name.ends_with(".json") && !name.contains('/') && !name.starts_with('.');
        let Some(name) = name.filter(is_definition) else {
            continue;
        };
        if entry.size() > MAX_DEFINITION_BYTES {
            return Err(Error::DefinitionTooLarge(quote(name)));
        }
        let mut json = Vec::new();
        entry.read_to_end(&mut json)?;
        let json = json.strip_prefix(b"\xef\xbb\xbf").unwrap_or(&json);
        let read = match name {
            "package.json" => serde_json::from_slice(json).map(|it: Manifest| manifest = Some(it)),
            _ => add(&mut package, json, r4),
        };
        read.map_err(|error| Error::Json(quote(name), printable(&error.to_string()).into_owned()))?;
    }
    let manifest = manifest.ok_or(Error::NoManifest)?;
    package.version = Version::of_package(&manifest.version)
        .ok_or_else(|| Error::Version(quote(&manifest.version)))?;
    package.name = printable(&manifest.name).into_owned();
    package.needs = manifest.dependencies.into_iter().collect();
    Ok(package)
}

fn add(package: &mut Package, json: &[u8], r4: Option<&Package>) -> serde_json::Result<()> {
    let version = |it: &Terminology| it.version.clone().unwrap_or_else(|| "-".to_owned());
    match serde_json::from_slice::<Head>(json)?
        .resource_type
        .as_deref()
    {
        Some("StructureDefinition") => {
            let definition: StructureDefinition = serde_json::from_slice(json)?;
            // No document that we read has a resource of another type.
            if is_readable_type(&definition.type_name) {
                match snapshot::structure(&definition, r4) {
                    Ok(structure) => package.structures.insert(&definition.url, structure),
                    Err(reason) => package.unusable.push((definition.url, reason)),
                }
            }
        }
        Some("CodeSystem") => {
            let system: Terminology = serde_json::from_slice(json)?;
            if !system.concept.is_empty() && system.content.as_deref() != Some("supplement") {
                let codes = CodeSystem {
                    version: version(&system),
                    ignores_case: system.case_sensitive == Some(false),
                    codes: codes(&system.concept),
                };
                package.code_systems.insert(&system.url, codes);
            }
        }
        Some("ValueSet") => {
            let set: Terminology = serde_json::from_slice(json)?;
            let value_set = ValueSet {
                version: version(&set),
                includes: set.compose.include.iter().flat_map(parts).collect(),
                excludes: set.compose.exclude.iter().flat_map(parts).collect(),
            };
            package.value_sets.insert(&set.url, value_set);
        }
        _ => {}
    }
    Ok(())
}

fn codes(concepts: &[Concept]) -> BTreeSet<String> {
    let with_children = |it: &Concept| codes(&it.concept).into_iter().chain([it.code.clone()]);
    concepts.iter().flat_map(with_children).collect()
}

fn parts(selection: &Selection) -> Vec<Part> {
    let own = selection.system.clone().map(|system| match selection {
        Selection { filter, .. } if !filter.is_empty() => Part::Filter,
        Selection { concept, .. } if concept.is_empty() => Part::System(system),
        Selection { concept, .. } => Part::Codes(system, codes(concept)),
    });
    let others = selection
        .value_set
        .iter()
        .map(|url| Part::ValueSet(unversioned(url).to_owned()));
    own.into_iter().chain(others).collect()
}
