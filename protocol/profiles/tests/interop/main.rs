//! The built-in rules against the official packages and published resources in `../shared/fhir`.

mod mutants;

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use jiff::civil::{Date, date};
use mock_ti_fhir::erp::Profile;
use mock_ti_fhir::{Element, Version};
use mock_ti_profiles::{
    Expected, Issue, Kind, MAX_ISSUES, Options, ReferenceDay, Rules, generate, validate,
};

/// How many mutants are compared. `MOCK_TI_MUTANTS` asks for more.
const MUTANTS: usize = 20_000;

struct Case {
    name: String,
    resource: Element,
    profile: Profile,
    day: Date,
    is_valid: bool,
}

fn shared() -> PathBuf {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../../shared/fhir");
    assert!(folder.is_dir(), "{} is missing", folder.display());
    folder
}

fn packages() -> Vec<PathBuf> {
    let entries = fs::read_dir(shared().join("packages")).expect("the packages can be listed");
    let mut files: Vec<_> = entries.flatten().map(|it| it.path()).collect();
    files.sort();
    files
}

fn corpus() -> Vec<Case> {
    let folder = tempfile::tempdir().expect("there is a temporary folder");
    let unpacked = Command::new("tar")
        .arg("xf")
        .arg(shared().join("corpus.tar.xz"))
        .current_dir(&folder)
        .status();
    assert!(
        unpacked.is_ok_and(|it| it.success()),
        "`tar` and `xz` are needed"
    );
    let manifest =
        fs::read_to_string(shared().join("manifest.tsv")).expect("the manifest can be read");
    let case = |row: &str| {
        let [name, _, _, day, verdict, ..] = row.split('\t').collect::<Vec<_>>()[..] else {
            return None;
        };
        let resource = Element::parse(&fs::read(folder.path().join(name)).ok()?).ok()?;
        let profile = Profile::of(&resource)?;
        Some(Case {
            name: name.to_owned(),
            resource,
            profile,
            day: day.parse().ok()?,
            is_valid: verdict == "valid",
        })
    };
    manifest
        .lines()
        .skip(1)
        .map(|row| case(row).unwrap_or_else(|| panic!("cannot read {row}")))
        .collect()
}

fn errors(rules: &Rules, case: &Case, resource: &Element) -> Vec<Issue> {
    // The packages at hand are those from before the dosage rules of February 2027.
    let day = ReferenceDay::given(case.day.min(date(2027, 2, 9)));
    let mut issues = validate(
        resource,
        day,
        Options {
            rules,
            expected: Expected::Profiles(&[case.profile]),
        },
    );
    issues.retain(|it| it.kind != Kind::ProfileEnding);
    issues
}

/// Where gematik's builds of the packages are known to differ from production's.
fn is_known_difference(issue: &Issue, resource: &Element) -> bool {
    let is_kbv_1_4 = Profile::of(resource) == Some(Profile::KBV_BUNDLE)
        && Profile::version_of(resource) == Some(Version::new(1, 4));
    let is_repeat_of = |slice: &str| {
        issue
            .diagnostics
            .contains(&format!("extension[*]:{slice}: error: At most 1 "))
    };
    is_kbv_1_4 && issue.rule.starts_with("-erp-angabeDosierkennzeichen")
        || issue.rule.ends_with("-dosageExtensionOhneDosierung")
        || ["AbrechnungsTyp", "Gesamtzuzahlung"]
            .into_iter()
            .any(is_repeat_of)
        || is_kbv_1_4 && issue.path.contains(".strength.") && is_repeat_of("data-absent-reason")
}

/// Each error by the path that production names and its rule.
fn keys(issues: &[Issue], resource: &Element) -> BTreeSet<(String, String)> {
    let key = |it: &Issue| {
        (
            it.diagnostics
                .split(": error")
                .next()
                .unwrap_or_default()
                .to_owned(),
            it.rule.clone(),
        )
    };
    issues
        .iter()
        .filter(|it| !is_known_difference(it, resource))
        .map(key)
        .collect()
}

#[test]
fn the_tables_are_what_the_generator_derives() {
    let rules = Path::new(env!("CARGO_MANIFEST_DIR")).join("rules");
    for (name, text) in generate::tables(&packages()).unwrap() {
        assert!(
            fs::read_to_string(rules.join(&name)).unwrap() == text,
            "{name} is stale"
        );
    }
}

#[test]
fn the_corpus_gets_its_known_verdicts() {
    let corpus = corpus();
    let is_wrong =
        |case: &&Case| errors(&Rules::default(), case, &case.resource).is_empty() != case.is_valid;
    let wrong: Vec<_> = corpus
        .iter()
        .filter(is_wrong)
        .map(|it| (&it.name, errors(&Rules::default(), it, &it.resource)))
        .collect();
    assert!(corpus.len() > 300 && wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn built_in_rules_and_official_packages_agree_on_the_corpus_and_its_mutants() {
    let mut files = packages();
    // Its manifest says 1.7.0, so it would take the place of that version.
    files.retain(|it| !it.ends_with("gematik.kbv.sfhir.cs.vs-1.8.0.tgz"));
    let (official, built_in) = (Rules::with_packages(&files).unwrap(), Rules::default());
    let corpus = corpus();
    let pool = mutants::Pool::of(corpus.iter().map(|it| &it.resource));
    let wanted = std::env::var("MOCK_TI_MUTANTS").map_or(MUTANTS, |it| it.parse().unwrap());

    let compare = |seed: usize| {
        let case = &corpus[seed % corpus.len()];
        let (edit, resource) = match seed < corpus.len() {
            true => (String::new(), case.resource.clone()),
            false => pool.mutant(&case.resource, seed as u64),
        };
        let [ours, theirs] = [&built_in, &official].map(|rules| errors(rules, case, &resource));
        assert!(ours.len() < MAX_ISSUES, "{}: {edit}", case.name);
        let broken: Vec<_> = ours.iter().map(|it| it.rule.clone()).collect();
        let [ours, theirs] = [ours, theirs].map(|it| keys(&it, &resource));
        let differences = ours.symmetric_difference(&theirs).map(|key| {
            let side = if ours.contains(key) {
                "only built in"
            } else {
                "only official"
            };
            (
                format!("{}, {side}", key.1),
                format!("{} at {}: {edit}", case.name, key.0),
            )
        });
        (broken, differences.collect::<Vec<_>>())
    };
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let results: Vec<_> = std::thread::scope(|scope| {
        let part = |first| {
            (first..corpus.len() + wanted)
                .step_by(cores)
                .map(compare)
                .collect::<Vec<_>>()
        };
        let threads: Vec<_> = (0..cores)
            .map(|first| scope.spawn(move || part(first)))
            .collect();
        threads
            .into_iter()
            .flat_map(|it| it.join().unwrap())
            .collect()
    });

    let refused = results
        .iter()
        .filter(|(broken, _)| !broken.is_empty())
        .count();
    let rules: BTreeSet<_> = results.iter().flat_map(|(broken, _)| broken).collect();
    println!(
        "{} resources, {refused} refused, {} rules broken",
        results.len(),
        rules.len()
    );
    let differences: BTreeMap<_, _> = results
        .iter()
        .flat_map(|(_, differences)| differences.clone())
        .collect();
    assert!(
        differences.is_empty(),
        "one example of each difference: {differences:#?}"
    );
    assert!(
        rules.len() > 200 && refused < results.len() * 97 / 100,
        "the mutants are too alike"
    );
}
