//! FHIRPath: any text is parsed, and what parses is evaluated on a prescription.
#![no_main]

use std::hint::black_box;
use std::sync::LazyLock;

use jiff::civil::date;
use mock_ti_fhir::erp::Prescription;
use mock_ti_fhir::fhirpath::{Evaluator, Expression};
use mock_ti_fhir::{Element, Tree};
use mock_ti_fuzz::{read, seed};

static BUNDLE: LazyLock<Element> = LazyLock::new(|| {
    let id = "160.000.000.000.001.54".parse().expect("it is an id");
    Prescription::new(id, date(2027, 1, 5)).bundle()
});

libfuzzer_sys::fuzz_target!(init: seeds(), |text: &str| {
    let Some(expression) = read(Expression::parse(text)) else { return };
    let tree = Tree::new(&BUNDLE).expect("it is a resource");
    black_box(Evaluator::default().evaluate(&expression, tree.root()).is_ok());
});

fn seeds() {
    let invariants = include_str!("../../protocol/profiles/invariants/kbv-bundle.txt");
    let lines = invariants
        .lines()
        .filter_map(|line| line.split_once("rule: ").or(line.split_once(" = ")));
    seed("fhirpath", lines.map(|(_, expression)| expression));
}
