//! Every invariant can be broken, and every table and expression can be read.

use std::collections::{BTreeMap, BTreeSet};

use super::{edit, issues, sample};
use crate::invariant::Invariant;
use crate::package::Definition;
use crate::package::table::write_structure;
use crate::rules::built_in;
use crate::structure::Structure;

/// Each line: the keys that it breaks, a sample, and the edits. With `a>b`, the rule `b` fails because it asks for a
/// profile that has `a`.
fn fixtures() -> impl Iterator<Item = [&'static str; 3]> {
    let lines = include_str!("broken.txt")
        .lines()
        .filter(|it| !it.is_empty() && !it.starts_with('#'));
    lines.map(|line| {
        line.splitn(3, " | ")
            .collect::<Vec<_>>()
            .try_into()
            .unwrap()
    })
}

#[test]
fn each_fixture_breaks_its_invariants() {
    let mut unbroken = Vec::new();
    for [keys, name, edits] in fixtures() {
        let mut resource = sample(name);
        edit::apply(&mut resource, edits);
        let broken: BTreeSet<_> = issues(&resource).into_iter().map(|it| it.rule).collect();
        unbroken.extend(
            keys.split(' ')
                .filter(|key| !broken.contains(key.rsplit('>').next().unwrap()))
                .map(|key| format!("{key}: {broken:?}")),
        );
    }
    assert!(unbroken.is_empty(), "{}", unbroken.join("\n"));
}

#[test]
fn a_maker_s_key_of_nine_digits_conforms() {
    let [.., edits] = fixtures().find(|[keys, ..]| keys.contains('>')).unwrap();
    let mut bill = sample("bill");
    edit::apply(&mut bill, format!("{edits}23456789").leak());
    assert!(
        issues(&bill)
            .iter()
            .all(|it| it.rule != "PR-ZusatzdatenHerstellung-1")
    );
}

#[test]
fn a_confirmation_without_a_value_confirms_nothing() {
    const VALUE: &str =
        "MedicationRequest.@KBV_EX_ERP_Teratogenic.@ErklaerungSachkenntnis.valueBoolean";
    let mut bundle = sample("t-rezept");
    edit::apply(
        &mut bundle,
        format!("-{VALUE} ; {VALUE}.@data-absent-reason.valueCode=unknown").leak(),
    );
    let key = "-erp-angabeT-RezeptErklaerungSachkenntnisTrue";
    assert!(issues(&bundle).iter().any(|it| it.rule == key));
}

#[test]
fn each_meaning_of_each_invariant_has_a_fixture() {
    let mut counts = BTreeMap::<_, usize>::new();
    fixtures()
        .flat_map(|[keys, ..]| keys.split(' '))
        .for_each(|key| *counts.entry(key.split('>').next().unwrap()).or_default() += 1);
    let lacking = Invariant::built_in_keys()
        .filter(|(key, meanings)| counts.get(key).is_none_or(|it| it < meanings));
    assert_eq!(lacking.collect::<Vec<_>>(), []);
}

#[test]
fn every_table_is_read_whole_and_every_invariant_is_used() {
    let mut used = BTreeSet::new();
    for package in built_in() {
        assert!(
            package
                .value_sets
                .all()
                .iter()
                .all(|(_, it)| !it.version.is_empty())
        );
        assert!(
            package
                .code_systems
                .all()
                .iter()
                .all(|(_, it)| !it.codes.is_empty())
        );
        for (_, structure) in package.structures.all() {
            assert_eq!(
                Structure::read(write_structure(structure).leak()).as_ref(),
                Some(structure)
            );
            for invariant in structure
                .root
                .all()
                .into_iter()
                .flat_map(|it| &it.invariants)
            {
                // These parse the expressions.
                let _ = (invariant.rule(), invariant.at());
                assert!(
                    invariant.says.ends_with('.') && invariant.fix.ends_with('.'),
                    "{}",
                    invariant.key
                );
                used.insert(invariant.key.as_str());
            }
        }
    }
    assert_eq!(
        used,
        Invariant::built_in_keys().map(|(key, _)| key).collect()
    );
}
