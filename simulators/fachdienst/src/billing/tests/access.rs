use super::*;

#[tokio::test]
async fn the_patient_gets_everything_under_the_service_s_signature() {
    let case = Case::new().await;
    consent(&case.ti).await.expect(201);
    let created = case.post(&case.item).await.expect(201);
    assert_eq!(
        (
            created.get("contained"),
            created.identifier(system::ACCESS_CODE)
        ),
        (None, None)
    );
    // The ChargeItem outlives its Task.
    case.ti.set_clock("2027-06-01").await;
    assert_eq!(
        case.ti
            .get(PATIENT, &format!("/Task/{}", case.rx.id))
            .await
            .status,
        404
    );

    let read = case.ti.get(PATIENT, ITEM).await.expect(200);

    let mut item = read.entry("ChargeItem").unwrap().clone();
    let documents = item
        .all("supportingInformation")
        .filter_map(|it| it.text("display"));
    let expected = [Profile::KBV_BUNDLE, Profile::DAV_BUNDLE, Profile::RECEIPT];
    assert!(documents.eq(expected.map(Profile::url)));
    assert_eq!(item.remove("enterer").len(), 1);
    item.remove_if("identifier", |it| {
        it.text("system") == Some(system::ACCESS_CODE)
    });
    assert_eq!(Some(item), case.listed().await);
    assert_ne!(case.access_code().await, case.rx.access_code);
    let service = case
        .ti
        .load()
        .await
        .service_key(ServiceKey::FachdienstSignature);
    for reference in created.all("supportingInformation") {
        let entry = read.find("entry", "fullUrl", reference.text("reference").unwrap());
        let mut bundle = entry.unwrap().get("resource").unwrap().clone();
        let (profile, cms) = (Profile::of(&bundle).unwrap(), signature_of(&bundle));
        bundle.remove("signature");
        assert_eq!(Some(profile.url()), reference.text("display"));
        assert_eq!(Element::from_xml(cms.content().unwrap()), Ok(bundle));
        let signer = cms.verify(None).unwrap().certificate;
        assert_eq!(
            signer.der() == service.certificate.der(),
            profile != Profile::DAV_BUNDLE
        );
        let counter = cms.signers()[0].countersignatures();
        let vouches = counter
            .iter()
            .any(|it| it.check_signature(service.certificate.public_key()).is_ok());
        assert_eq!(vouches, profile == Profile::DAV_BUNDLE);
    }
    assert_eq!(read.all("entry").count(), 4);
}

#[tokio::test]
async fn the_pharmacy_reads_and_corrects_with_the_patient_s_code_once() {
    let case = Case::stored().await;
    let (ti, query) = (&case.ti, format!("?ac={}", case.access_code().await));
    case.send(
        PATIENT,
        "PATCH",
        "",
        &billing::marking_patch(&[("subsidy", true)], TODAY),
    )
    .await
    .expect(200);
    let read = ti
        .get(PHARMACY, &format!("{ITEM}{query}"))
        .await
        .expect(200);
    let signers: Vec<_> = read
        .entries("Bundle")
        .map(|it| it.text("signature.who.display").unwrap())
        .collect();
    assert_eq!(signers, ["Arzt", "Apotheke"]);
    assert!(
        read.entries("Bundle")
            .all(|it| signature_of(it).verify(None).is_ok())
    );
    let mut bill = Bill::new(case.rx.id, TODAY);
    bill.cents = 1905;
    let cms = signed(ti, PHARMACY, Purpose::Sig, &bill.bundle().to_xml()).await;
    let revised = billing::with_dispense_data(read.entry("ChargeItem").unwrap().clone(), &cms);

    let mut refusals = String::new();
    for answer in [
        ti.get(PATIENT, "/ChargeItem/1").await,
        ti.get(PATIENT, "/ChargeItem/200.000.000.000.002.65").await,
        ti.get(STRANGER, ITEM).await,
        ti.get(OTHER_PHARMACY, &format!("{ITEM}{query}")).await,
        ti.get(PHARMACY, ITEM).await,
        ti.get(PHARMACY, &format!("{ITEM}?ac={}", case.rx.access_code))
            .await,
        case.send(OTHER_PHARMACY, "PUT", &query, &revised).await,
        case.send(PHARMACY, "PUT", "", &revised).await,
    ] {
        refusals += &both_views(ti, answer).await;
    }
    for (path, value) in [
        ("subject.identifier.value", "K030182229"),
        ("id", ""),
        ("identifier.value", "1"),
        ("enterer.identifier.value", "3-other"),
        ("enteredDate", "2027-01-05"),
        ("supportingInformation.reference", "urn:x"),
        ("extension", ""),
    ] {
        refusals += &both_views(
            ti,
            case.send(PHARMACY, "PUT", &query, &changed(&revised, path, value))
                .await,
        )
        .await;
    }
    let updated = case
        .send(PHARMACY, "PUT", &query, &revised)
        .await
        .expect(200);
    refusals += &both_views(ti, case.send(PHARMACY, "PUT", &query, &revised).await).await;
    assert_snapshot!(refusals);

    assert_eq!(Some(&updated), read.entry("ChargeItem"));
    let again = ti.get(PATIENT, ITEM).await.expect(200);
    assert_eq!(
        again.text("entry.resource.entry.resource.totalGross.value"),
        Some("19.05")
    );
}

#[tokio::test]
async fn the_patient_marks_and_deletes() {
    let case = Case::stored().await;
    let (ti, patch) = (
        &case.ti,
        billing::marking_patch(&[("taxOffice", true)], TODAY),
    );
    let not_theirs = "403 Kvnr in ChargeItem does not match the one from the access token";
    assert_eq!(
        wire(&case.send(STRANGER, "PATCH", "", &patch).await),
        not_theirs
    );
    assert_eq!(wire(&delete(ti, STRANGER, ITEM).await), not_theirs);
    let unknown_mark = billing::marking_patch(&[("bank", true)], TODAY);
    let refused = case.send(PATIENT, "PATCH", "", &unknown_mark).await;
    assert!(
        wire(&refused).starts_with("400 FHIR-Validation error | Parameters.parameter[0].part[0]: ")
    );
    assert!(refused.finding().message.contains("`taxOffice`"));

    ti.advance("24h").await;
    let marked = case.send(PATIENT, "PATCH", "", &patch).await.expect(200);
    let mark = marked
        .extension(MARKING_FLAG)
        .unwrap()
        .extension("taxOffice")
        .unwrap();
    assert_eq!(mark.flag("valueBoolean"), Some(true));
    for (query, total) in [
        ("_lastUpdated=2027-01-06", "1"),
        ("entered-date=2027-01-06", "0"),
    ] {
        assert_eq!(
            ti.get(PATIENT, &format!("/ChargeItem?{query}"))
                .await
                .expect(200)
                .text("total"),
            Some(total)
        );
    }

    assert_eq!(case.ask_for_change().await, 1);
    assert_eq!(delete(ti, PATIENT, ITEM).await.status, 204);
    assert_eq!((case.listed().await, case.messages().await), (None, 0));
    let log = ti.get(PATIENT, "/AuditEvent").await.expect(200);
    let about_billing = log.entries("AuditEvent").filter(|it| {
        !it.text("entity.what.reference")
            .unwrap_or_default()
            .starts_with("Task")
    });
    assert_eq!(
        about_billing
            .filter_map(|it| it.text("action"))
            .collect::<String>(),
        "CCURD"
    );
}

#[tokio::test]
async fn messages_are_kept_for_100_days_and_charge_items_for_10_years() {
    let case = Case::stored().await;
    case.ask_for_change().await;
    for (day, messages, is_kept) in [
        ("2027-04-15", 1, true),
        ("2027-04-16", 0, true),
        ("2037-01-05", 0, true),
        ("2037-01-06", 0, false),
    ] {
        case.ti.set_clock(&format!("{day}T00:00:00Z")).await;
        assert_eq!(
            (case.messages().await, case.listed().await.is_some()),
            (messages, is_kept),
            "{day}"
        );
    }
}

#[tokio::test]
async fn deleting_the_task_deletes_the_messages_about_its_charge_item() {
    let case = Case::stored().await;
    assert_eq!(case.ask_for_change().await, 1);

    let abort = format!("/Task/{}/$abort", case.rx.id);
    assert_eq!(case.ti.post(PATIENT, &abort, None).await.status, 204);

    assert_eq!(
        (case.messages().await, case.listed().await.is_some()),
        (0, true)
    );
}

#[tokio::test]
async fn the_log_names_the_consent_and_its_category() {
    let case = Case::stored().await;

    let log = case
        .ti
        .get(PATIENT, "/AuditEvent?subtype=C")
        .await
        .expect(200);

    let entity = log.entry("AuditEvent").unwrap().get("entity").unwrap();
    let id = format!("CHARGCONS-{}", number_of(&case.ti, PATIENT).await);
    assert_eq!(entity.text("what.identifier.value"), Some(&*id));
    assert_eq!(entity.text("what.identifier.system"), None);
    assert_eq!(entity.text("description"), Some("CHARGCONS"));
}
