use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::{Element, Tree};

const PATIENT: &str = r##"{
    "resourceType": "Patient", "id": "p", "active": false, "birthDate": "1980-05", "multipleBirthInteger": 2,
    "contained": [{"resourceType": "Organization", "id": "o", "name": "Praxis"}],
    "extension": [{"url": "size", "valueQuantity": {"value": 1.50, "unit": "m"}}],
    "name": [{"family": "Öz", "given": ["A", "B"]}, {"given": ["A"]}],
    "deceasedDateTime": "2026-12-24T23:30:00Z",
    "managingOrganization": {"reference": "#o"}
}"##;

/// The result as text: its items, or the fault.
fn result(text: &str) -> String {
    let patient = Element::parse(PATIENT.as_bytes()).unwrap();
    let tree = Tree::new(&patient).unwrap();
    let expression = Expression::parse(text).unwrap();
    let items = Evaluator::default().evaluate(&expression, tree.root());
    let shown = |item: &Item<'_>| item.text().map_or("element".to_owned(), String::from);
    items.map_or_else(
        |fault| format!("{fault:?}"),
        |items| items.iter().map(shown).collect::<Vec<_>>().join(" "),
    )
}

fn assert_results(cases: &[(&str, &str)]) {
    for (expression, expected) in cases {
        assert_eq!(result(expression), *expected, "{expression}");
    }
}

#[test]
fn paths_follow_types_choices_and_references() {
    assert_results(&[
        ("Patient.name.given", "A B A"),
        ("Practitioner.name", ""),
        ("name[1].given | name.given.last()", "A"),
        ("multipleBirth + multipleBirthInteger", "4"),
        (
            "(extension('size').value as Quantity).value.toString()",
            "1.50",
        ),
        ("extension.value.ofType(FHIR.string)", ""),
        ("managingOrganization.resolve().name", "Praxis"),
        ("contained.select(%resource.id & id)", "po"),
        (
            "name.where(given.count() = %context.name.count()).family",
            "Öz",
        ),
        ("contained is DomainResource and id.is(string)", "true"),
        ("name is HumanName", "Several"),
    ]);
}

#[test]
fn logic_has_three_values_and_stops_early() {
    assert_results(&[
        ("{} and false", "false"),
        ("{} and true", ""),
        ("{} or true", "true"),
        ("{} implies true", "true"),
        ("{} implies false", ""),
        ("true xor {}", ""),
        ("active implies name.given", "true"),
        ("active.not() implies name.given", "Several"),
        ("true or false and false", "true"),
        ("false implies false implies false", "false"),
        ("name.all(family = 'Öz')", "false"),
        ("iif(active, 1, 2) * -3 + 7 mod 4", "-3"),
    ]);
}

#[test]
fn strings_are_bytes_and_patterns_match_whole() {
    assert_results(&[
        ("name.family.length()", "3"),
        ("name.family.indexOf('z')", "2"),
        ("name.family.substring(2) & name.family.substring(3)", "z"),
        ("name.family.substring(0, -1)", "OutOfRange"),
        (r"'1234567890'.matches('\\d{9}')", "false"),
        (
            r"'b'.matches('^a$|^b$') /* either */ and 'ab'.matches('a|b').not()",
            "true",
        ),
        ("'urn:uuid:1'.split(':').last()", "1"),
        ("'A  b' ~ 'a B'", "true"),
    ]);
}

#[test]
fn values_compare_by_type_and_precision() {
    assert_results(&[
        ("'2' = 2", "false"),
        ("'2' < 3", "WrongType"),
        ("extension.value.value = 1.5", "true"),
        ("birthDate < @1980-06-01", "true"),
        ("birthDate <= @1980-05-31", ""),
        ("deceased > @2026-12-24", "true"),
        ("deceased = @2026-12-25T00:30:00+01:00", "true"),
        ("name.given = 'A'", "false"),
        (
            "name.given.isDistinct() or name.isDistinct().not()",
            "false",
        ),
        (
            "name.given.where($this in %resource.name[1].given).count()",
            "2",
        ),
        ("9223372036854775807 + 1", "OutOfRange"),
        ("1 / 0", ""),
    ]);
}

#[test]
fn what_cannot_be_evaluated_is_named_when_it_is_parsed() {
    let error = |text: &str| Expression::parse(text).unwrap_err().to_string();
    assert_eq!(
        error("code.memberOf('x')"),
        "mock-ti lacks the FHIRPath function `memberOf()`"
    );
    assert_eq!(
        error("%`vs-x`"),
        "mock-ti lacks the FHIRPath variable `%vs-x`"
    );
    assert_eq!(
        error("name.where()"),
        "`where()` has the wrong number or kind of arguments"
    );
    assert_eq!(error("value > 4 'mg'"), "expected an operator at byte 10");
    assert!(error("matches('(?=a)')").starts_with("mock-ti cannot use the regular expression"));
    assert_eq!(error(&"(".repeat(1000)), SyntaxError::TooDeep.to_string());
    assert_eq!(
        error(&"a.".repeat(MAX_EXPRESSION_BYTES)),
        SyntaxError::TooLong.to_string()
    );
}

#[test]
fn a_long_chain_needs_no_deep_stack() {
    assert_eq!(result(&["active"; 5000].join(" or ")), "false");
    assert_eq!(result(&format!("id{}", ".first()".repeat(5000))), "p");
}

fn piece() -> impl Strategy<Value = &'static str> {
    let pieces = "name given active id $this %resource %context . . . ( ) [ ] , 'Ö' '' 0 1 2.5 @2020 {} - + * / & | = != < \
        and or xor implies in contains is as string where( select( all( iif( substring( split( skip( extension( \
        descendants() distinct() not() length() resolve() ` ' /* ä";
    prop::sample::select(pieces.split(' ').collect::<Vec<_>>())
}

fn expression() -> impl Strategy<Value = String> {
    let leaves = [
        "name",
        "name.given",
        "name.family",
        "active",
        "birthDate",
        "$this",
        "%resource",
        "'Ö'",
        "1",
        "2.5",
        "{}",
    ];
    let operators = [
        "and", "or", "implies", "in", "=", "<", "~", "|", "+", "&", "div",
    ];
    let functions = [
        "where",
        "select",
        "all",
        "substring",
        "split",
        "skip",
        "subsetOf",
        "indexOf",
    ];
    prop::sample::select(leaves.to_vec())
        .prop_map(String::from)
        .prop_recursive(4, 24, 2, move |inner| {
            let (operator, function) = (
                prop::sample::select(operators.to_vec()),
                prop::sample::select(functions.to_vec()),
            );
            prop_oneof![
                (inner.clone(), operator, inner.clone())
                    .prop_map(|(a, operator, b)| format!("({a} {operator} {b})")),
                (inner.clone(), function, inner)
                    .prop_map(|(a, function, b)| format!("{a}.{function}({b})")),
            ]
        })
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(11), failure_persistence: None, cases: 1000, ..ProptestConfig::default() })]

    #[test]
    fn any_text_is_refused_or_evaluated(pieces in prop::collection::vec(piece(), 0..10)) {
        let text = pieces.join(" ");
        match Expression::parse(&text) {
            Ok(_) => prop_assert_eq!(result(&text), result(&format!("({text})"))),
            Err(error) => prop_assert!(!error.to_string().is_empty()),
        }
    }

    /// At the root the two variables mean the same, but only results from `%resource` are remembered.
    #[test]
    fn remembering_a_result_does_not_change_it(text in expression()) {
        prop_assert_eq!(result(&text), result(&text.replace("%resource", "%context")));
    }
}
