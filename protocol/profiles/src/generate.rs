//! Deriving the tables of `rules/` from the official packages.

use std::collections::BTreeSet;
use std::error::Error;
use std::fs::File;
use std::path::PathBuf;

use mock_ti_fhir::Version;

use crate::Rules;
use crate::invariant::Invariant;
use crate::package::{Package, archive, table};
use crate::rules::R4_PACKAGE;
use crate::structure::{Rule, Structure, last_segment};

type Generated<T> = Result<T, Box<dyn Error>>;

/// The BfArM's catalogues of diagnoses and procedures. They are larger than all other tables together, and no element of
/// the E-Rezept is meant for them.
const LEFT_OUT: [&str; 2] = [
    "http://fhir.de/CodeSystem/bfarm/icd-10-gm",
    "http://fhir.de/CodeSystem/bfarm/ops",
];

/// How gematik's builds of the packages differ from what production runs. `rules/README.md` gives the reasons.
enum Correction {
    /// Adds the invariant of this key to the root of a profile.
    Add(&'static str, &'static str),
    /// Takes the invariant of this key out of every profile.
    Drop(&'static str),
    /// Lets the extension slice of this name occur only once, in one profile.
    Once(&'static str, &'static str),
    /// With these corrections, the package is that version.
    Becomes(&'static str),
}

/// By the name and the `major.minor` of a package.
const CORRECTIONS: [(&str, &[Correction]); 3] = {
    use Correction::{Add, Becomes, Drop, Once};
    [
        (
            "kbv.ita.erp 1.4",
            &[
                Add("KBV_PR_ERP_Bundle", "-erp-angabeDosierkennzeichenPflicht"),
                Add(
                    "KBV_PR_ERP_Bundle",
                    "-erp-angabeDosierkennzeichenBtMT-RezeptPflicht",
                ),
                Add("KBV_PR_ERP_Prescription", "dose-not-negative"),
                Add("KBV_PR_ERP_Prescription", "duration-positive"),
                Drop("-erp-dosageExtensionOhneDosierung"),
                Once("KBV_PR_ERP_Medication_PZN", "data-absent-reason"),
                Becomes("1.4.4"),
            ],
        ),
        (
            "de.gematik.erezept-workflow.r4 1.6",
            &[Drop("workflow-dosageExtensionOhneDosierung")],
        ),
        (
            "de.abda.erezeptabgabedatenpkv 1.4",
            &[
                Once("DAV-PKV-PR-ERP-Abgabeinformationen", "AbrechnungsTyp"),
                Once("DAV-PKV-PR-ERP-Abrechnungszeilen", "Gesamtzuzahlung"),
            ],
        ),
    ]
};

/// The name and text of the table for each package. `files` are named `<name>-<version>.tgz`.
///
/// A table has the profiles that the Fachdienst's profiles reach, their value sets, and the code systems.
pub fn tables(files: &[PathBuf]) -> Generated<Vec<(String, String)>> {
    let is_r4 = |path: &&PathBuf| {
        path.file_name()
            .is_some_and(|it| it.to_string_lossy().starts_with(R4_PACKAGE))
    };
    let r4 = read(
        files
            .iter()
            .find(is_r4)
            .ok_or("HL7's core package is missing")?,
        None,
    )?;
    let others = files
        .iter()
        .filter(|it| !is_r4(it))
        .map(|path| read(path, Some(&r4)));
    let mut loaded = others.collect::<Generated<Vec<_>>>()?;
    loaded.push(r4);
    let rules = Rules {
        loaded,
        notices: Vec::new(),
    };

    let mut reached = BTreeSet::new();
    for (home, roots) in rules.homes() {
        for view in Rules::key_table_days().map(|day| rules.view(Some(home), day)) {
            let types = view
                .r4
                .structures
                .all()
                .into_iter()
                .filter(|(_, it)| it.is_r4());
            let reach = view.reach(types.map(|(url, _)| url.to_owned()).chain(roots.clone()));
            for url in reach.structures.union(&reach.value_sets) {
                let has = |it: &&Package| it.defines(url) || it.value_sets.get(url).is_some();
                reached.extend(
                    view.all()
                        .find(has)
                        .map(|it| (it.file.clone(), url.clone())),
                );
            }
        }
    }
    let is_reached =
        |package: &Package, url: &str| reached.contains(&(package.file.clone(), url.to_owned()));
    rules
        .loaded
        .iter()
        .map(|package| write(package, |url| is_reached(package, url)))
        .collect()
}

fn read(path: &PathBuf, r4: Option<&Package>) -> Generated<Package> {
    let mut package = archive::read(File::open(path)?, r4)?;
    let file = path
        .file_stem()
        .unwrap_or_default()
        .to_string_lossy()
        .into_owned();
    // The manifest of the key tables 1.8.0 says 1.7.0.
    let named = file
        .strip_prefix(&package.name)
        .and_then(|it| Version::of_package(it.strip_prefix('-')?));
    package.version =
        named.ok_or_else(|| format!("{file} is not named `{}-<version>`", package.name))?;
    package.file = Some(file);
    Ok(package)
}

fn write(package: &Package, is_reached: impl Fn(&str) -> bool) -> Generated<(String, String)> {
    let id = format!("{} {}", package.name, package.version.short());
    let corrections = CORRECTIONS
        .iter()
        .find(|(known, _)| *known == id)
        .map_or(&[][..], |(_, all)| all);
    let becomes = corrections.iter().find_map(|it| match it {
        Correction::Becomes(version) => Version::parse(version),
        _ => None,
    });
    let version = becomes.map_or(package.version, |it| it.max(package.version));
    if let Some((url, reason)) = package.unusable.iter().find(|(url, _)| is_reached(url)) {
        return Err(format!("{url} {reason}").into());
    }

    let head = format!(
        "# Facts derived from the package {} {}. Generated; see README.md.\n",
        package.name, package.version
    );
    let needs = package
        .needs
        .iter()
        .map(|(name, version)| format!("needs {name} {version}\n"));
    let mut missing = Vec::new();
    let mut blocks = vec![needs.fold(head, |text, line| text + &line)];
    for (_, structure) in package
        .structures
        .all()
        .into_iter()
        .filter(|(url, _)| is_reached(url))
    {
        let mut structure = structure.clone();
        if becomes.is_some() {
            structure.version = version.to_string();
        }
        corrections
            .iter()
            .try_for_each(|it| it.apply(&mut structure))?;
        let place = format!(
            "{}|{} {}",
            structure.name(),
            structure.version,
            structure.type_name
        );
        missing.extend(unwritten(&structure.root, &place));
        blocks.push(table::write_structure(&structure));
    }
    if !missing.is_empty() {
        return Err(format!("invariants/ lacks {}", missing.join(", ")).into());
    }
    let value_sets = package
        .value_sets
        .all()
        .into_iter()
        .filter(|(url, _)| is_reached(url));
    blocks.extend(value_sets.map(|(url, it)| table::write_value_set(url, it)));
    let code_systems = package
        .code_systems
        .all()
        .into_iter()
        .filter(|(url, _)| !LEFT_OUT.contains(url));
    blocks.extend(code_systems.map(|(url, it)| table::write_code_system(url, it)));
    Ok((format!("{}-{version}.txt", package.name), blocks.join("\n")))
}

/// The invariants in and below `rule` that we have no entry for. A table with one of them could not be read.
fn unwritten(rule: &Rule, place: &str) -> Vec<String> {
    let own = (rule.invariants.iter())
        .filter(|it| !it.is_warning && Invariant::built_in(&it.key, place).is_none())
        .map(|it| format!("`{}` at {place}", it.key));
    let below = (rule.children.iter())
        .filter(|it| it.max != Some(0))
        .flat_map(|it| std::iter::once(it).chain(&it.slices))
        .flat_map(|it| unwritten(it, &format!("{place}.{}", it.name)));
    own.chain(below).collect()
}

impl Correction {
    fn apply(&self, structure: &mut Structure) -> Generated<()> {
        let name = last_segment(&structure.url);
        let root = &mut structure.root;
        match *self {
            Self::Add(profile, key)
                if profile == name && root.invariants.iter().all(|it| it.key != key) =>
            {
                root.invariants.push(
                    Invariant::built_in(key, "")
                        .ok_or_else(|| format!("{key} is not written yet"))?,
                );
            }
            Self::Drop(key) => change(root, &|rule| rule.invariants.retain(|it| it.key != key)),
            Self::Once(profile, slice) if profile == name => change(root, &|rule| {
                if rule.is_extension_list() && rule.slice.as_deref() == Some(slice) {
                    rule.max = Some(1);
                }
            }),
            _ => {}
        }
        Ok(())
    }
}

fn change(rule: &mut Rule, edit: &dyn Fn(&mut Rule)) {
    edit(rule);
    rule.children
        .iter_mut()
        .chain(&mut rule.slices)
        .for_each(|it| change(it, edit));
}

#[cfg(test)]
mod tests {
    use mock_ti_fhir::fhirpath::Expression;

    use super::*;

    #[test]
    fn an_invariant_without_an_entry_is_named_unless_it_is_a_warning() {
        let invariant = |key, is_warning| {
            let rule = Expression::parse("true").unwrap();
            Invariant::of_package(key, "", "true", rule, is_warning).into()
        };
        let name = Rule {
            name: "name".to_owned(),
            invariants: vec![invariant("new-1", false), invariant("new-2", true)],
            ..Rule::default()
        };
        let root = Rule {
            invariants: vec![invariant("ele-1", false)],
            children: vec![name],
            ..Rule::default()
        };

        assert_eq!(
            unwritten(&root, "P|1.5 Patient"),
            ["`new-1` at P|1.5 Patient.name"]
        );
    }
}
