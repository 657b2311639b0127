use super::*;

fn operation(mark: &str) -> Element {
    let part =
        |name: &str, path, value: Element| Element::new().with("name", name).with(path, value);
    let path = format!("ChargeItem.extension('{MARKING_FLAG}').extension('{mark}')");
    let parts = [
        part("type", "valueCode", "add".into()),
        part("path", "valueString", path.into()),
        part("name", "valueString", "valueBoolean".into()),
        part("value", "valueBoolean", true.into()),
    ];
    Element::new()
        .with("name", "operation")
        .with_all("part", parts)
}

fn patch(operations: &[Element]) -> Element {
    Element::resource("Parameters").with_all("parameter", operations.iter().cloned())
}

#[tokio::test]
async fn either_form_of_patch_replaces_all_three_marks() {
    let case = Case::stored().await;

    for (body, expected) in [
        (
            patch(&[operation("taxOffice"), operation("subsidy")]),
            [false, true, true],
        ),
        (
            billing::marking_patch(&[("insuranceProvider", true)], TODAY),
            [true, false, false],
        ),
    ] {
        let item = case.send(PATIENT, "PATCH", "", &body).await.expect(200);

        let marks = item.extension(MARKING_FLAG).unwrap();
        let mark = |name| marks.extension(name).unwrap().flag("valueBoolean").unwrap();
        assert_eq!(billing::MARKS.map(mark), expected);
    }
}

#[tokio::test]
async fn a_fhirpath_patch_may_only_add_each_mark_once() {
    let case = Case::stored().await;
    let subsidy = || operation("subsidy");
    let mut replacing = subsidy();
    replacing
        .get_mut("part")
        .unwrap()
        .set("valueCode", "replace");
    let mut short = subsidy();
    short.remove_if("part", |it| it.text("name") == Some("value"));
    let mut unprofiled = billing::marking_patch(&[("subsidy", true)], TODAY);
    unprofiled.remove("meta");

    let mut refusals = String::new();
    for body in [
        patch(&[]),
        patch(&[subsidy(), subsidy()]),
        patch(&[operation("bank")]),
        patch(&[replacing]),
        patch(&[short]),
        unprofiled,
    ] {
        refusals += &both_views(&case.ti, case.send(PATIENT, "PATCH", "", &body).await).await;
    }

    assert_snapshot!(refusals);
    assert_eq!(case.listed().await.unwrap().extension(MARKING_FLAG), None);
}
