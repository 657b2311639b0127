use super::*;

#[tokio::test]
async fn a_consent_is_given_once_and_withdrawn_by_category() {
    let ti = Ti::new().await;
    let kvnr = number_of(&ti, PATIENT).await;
    let body = billing::consent(&kvnr, TODAY);
    let answer = consent(&ti).await;
    let given = answer.expect(201);
    assert_eq!(given.id(), Some(&*format!("CHARGCONS-{kvnr}")));
    assert_eq!(given.text("dateTime"), Some("2027-01-05T09:00:00+00:00"));
    assert!(
        answer
            .headers
            .get("Location")
            .unwrap()
            .ends_with(&format!("/Consent/CHARGCONS-{kvnr}"))
    );
    assert_eq!(
        ti.get(PATIENT, "/Consent?category=CHARGCONS")
            .await
            .expect(200)
            .entry("Consent"),
        Some(&given)
    );
    assert_eq!(
        ti.get(STRANGER, "/Consent")
            .await
            .expect(200)
            .entry("Consent"),
        None
    );

    let abroad = mock_ti_fhir::erp::requests::eu::consent("X110990013", TODAY);
    let mut refusals = String::new();
    for answer in [
        ti.post(
            PATIENT,
            "/Consent",
            Some(&changed(&body, "category.coding.code", "OTHER")),
        )
        .await,
        ti.post(STRANGER, "/Consent", Some(&body)).await,
        consent(&ti).await,
        delete(&ti, PATIENT, "/Consent").await,
        delete(&ti, PATIENT, "/Consent?category=chargcons").await,
        delete(&ti, PATIENT, "/Consent?category=EUDISPCONS").await,
        ti.post(PATIENT, "/Consent", Some(&abroad)).await,
        delete(&ti, STRANGER, "/Consent?category=CHARGCONS").await,
    ] {
        refusals += &both_views(&ti, answer).await;
    }
    assert_snapshot!(refusals);
    assert_eq!(
        delete(&ti, PATIENT, "/Consent?category=CHARGCONS")
            .await
            .status,
        204
    );
    assert_eq!(
        ti.get(PATIENT, "/Consent")
            .await
            .expect(200)
            .entry("Consent"),
        None
    );
}

#[tokio::test]
async fn the_pharmacy_learns_of_the_consent_when_it_accepts() {
    let ti = Ti::new().await;
    let accept = async || {
        let rx = ready(&ti, json!({"patient": PATIENT})).await;
        let target = format!("/Task/{}/$accept?ac={}", rx.id, rx.access_code);
        ti.post(PHARMACY, &target, None)
            .await
            .expect(200)
            .entry("Consent")
            .cloned()
    };
    assert_eq!(accept().await, None);
    let given = consent(&ti).await.expect(201);
    assert_eq!(accept().await, Some(given));
}

#[tokio::test]
async fn withdrawing_the_consent_deletes_charge_items_and_their_messages() {
    let case = Case::stored().await;
    assert_eq!(case.ask_for_change().await, 1);
    assert_eq!(
        delete(&case.ti, PATIENT, "/Consent?category=CHARGCONS")
            .await
            .status,
        204
    );
    assert_eq!((case.listed().await, case.messages().await), (None, 0));
}

#[tokio::test]
async fn a_consent_of_another_category_allows_no_charge_item() {
    let case = Case::new().await;
    let (sandbox, kvnr) = (case.ti.load().await, number_of(&case.ti, PATIENT).await);
    let insert = "INSERT INTO consents VALUES ($1, $2, 'EUDISPCONS', 0)";
    let insert = mock_ti_runtime::sql!(insert, sandbox.id(), kvnr);
    sandbox.store().execute(insert).await.unwrap();

    case.post(&case.item).await.expect(403);
    consent(&case.ti).await.expect(201);
    case.post(&case.item).await.expect(201);
}
