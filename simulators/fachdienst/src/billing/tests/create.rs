use super::*;

#[tokio::test]
async fn a_charge_item_needs_a_completed_private_task_and_its_secret() {
    let Case { ti, rx, item } = Case::new().await;
    let open = "200.000.000.000.002.65";
    ready(&ti, json!({"patient": PATIENT, "id": open})).await;
    ready(
        &ti,
        json!({"patient": STRANGER, "id": "160.000.000.000.001.54"}),
    )
    .await;
    let mut refusals = String::new();
    for query in [
        "",
        "task=1",
        "task=200.123.456.789.012.17",
        "task=160.000.000.000.001.54",
        &format!("task={open}"),
        &format!("task={}", rx.id),
    ] {
        refusals += &both_views(
            &ti,
            ti.post(PHARMACY, &format!("/ChargeItem?{query}"), Some(&item))
                .await,
        )
        .await;
    }
    assert_snapshot!(refusals);
}

#[tokio::test]
async fn a_charge_item_must_fit_its_task_and_hold_signed_dispense_data() {
    let case = Case::new().await;
    let (ti, item) = (&case.ti, &case.item);
    let mut refusals = both_views(ti, case.post(item).await).await;
    consent(ti).await.expect(201);
    let bill = Bill::new(case.rx.id, TODAY).bundle().to_xml();
    let holding = |cms: Vec<u8>| billing::with_dispense_data(item.clone(), &cms);
    let marks = ["insuranceProvider", "subsidy", "taxOffice"]
        .map(|it| mock_ti_fhir::types::extension(it, "valueBoolean", false));
    let marking = Element::new()
        .with("url", MARKING_FLAG)
        .with_all("extension", marks);
    for body in [
        item.clone().with("extension", marking),
        changed(item, "identifier.value", "200.000.000.000.002.65"),
        changed(item, "enterer.identifier.value", "3-other"),
        changed(item, "subject.identifier.value", "K030182229"),
        changed(&changed(item, "supportingInformation", ""), "contained", ""),
        changed(item, "contained", ""),
        changed(item, "contained.id", "other"),
        changed(item, "contained.data", ""),
        holding(bill.clone().into_bytes()),
        holding(signed(ti, PHARMACY, Purpose::Aut, &bill).await),
        holding(signed(ti, PHARMACY, Purpose::Sig, &format!("\u{feff}{bill}")).await),
        holding(signed(ti, PHARMACY, Purpose::Sig, &bill.replace("|1.4", "|1.3")).await),
    ] {
        refusals += &both_views(ti, case.post(&body).await).await;
    }
    assert_eq!(case.listed().await, None);
    case.post(&holding(
        signed(ti, "hba-apotheker", Purpose::Sig, &bill).await,
    ))
    .await
    .expect(201);
    refusals += &both_views(ti, case.post(item).await).await;
    assert_snapshot!(refusals);
}

#[tokio::test]
async fn a_t_rezept_is_billed_privately_if_its_coverage_is_private() {
    let ti = Ti::new().await;
    for (patient, is_private) in [(PATIENT, true), (STRANGER, false)] {
        let (kvnr, pharmacy) = (
            number_of(&ti, patient).await,
            number_of(&ti, PHARMACY).await,
        );
        let consent = billing::consent(&kvnr, TODAY);
        ti.post(patient, "/Consent", Some(&consent))
            .await
            .expect(201);

        let rx = ready(&ti, json!({"patient": patient, "flow": 166})).await;
        let target = format!("/Task/{}/$accept?ac={}", rx.id, rx.access_code);
        let accepted = ti.post(PHARMACY, &target, None).await.expect(200);
        assert_eq!(accepted.entry("Consent").is_some(), is_private);

        let wish = json!({"patient": patient, "flow": 166, "status": "completed"});
        let Ready { id, secret, .. } = ready(&ti, wish).await;
        let bill = Bill::new(id, TODAY).bundle().to_xml();
        let cms = signed(&ti, PHARMACY, Purpose::Sig, &bill).await;
        let item = billing::charge_item(id, &kvnr, &pharmacy, &cms, TODAY);
        let target = format!("/ChargeItem?task={id}&secret={secret}");
        let answer = ti.post(PHARMACY, &target, Some(&item)).await;
        match is_private {
            true => assert_eq!(answer.status, 201),
            false => assert_eq!(wire(&answer), "400 Referenced task is not of type PKV"),
        }
    }
}
