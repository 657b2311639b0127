use jiff::Timestamp;
use mock_ti_admin_api::KonnektorMake;
use mock_ti_protocol::ids::is_valid_kvnr;
use mock_ti_runtime::State;
use serde_json::{Value, json};

fn state(config: Value) -> Result<State, String> {
    let config = serde_json::from_value(config).unwrap();
    State::from_config(&config, Timestamp::UNIX_EPOCH).map_err(|error| error.to_string())
}

#[test]
fn cards_extend_or_change_the_defaults() {
    let cards = json!([
        {"id": "oma", "role": "patient", "family_name": "Nguyễn"},
        {"id": "hba-arzt", "key_types": ["rsa"]},
    ]);

    let state = state(json!({"cards": cards})).unwrap();

    let (oma, doctor) = (state.card("oma").unwrap(), state.card("hba-arzt").unwrap());
    assert_eq!(state.cards.len(), 12);
    assert_eq!(
        (
            oma.handle(KonnektorMake::Generic).as_str(),
            oma.profile.name.as_str()
        ),
        ("egk_4", "Alex Nguyễn")
    );
    assert!(is_valid_kvnr(oma.profile.id_nummer()));
    assert_eq!(
        (
            doctor.handle(KonnektorMake::Generic).as_str(),
            doctor.profile.key_types.len()
        ),
        ("hba_1", 1)
    );
}

#[test]
fn a_persons_full_name_reaches_the_parts_unless_they_are_given() {
    let cards = json!([
        {"id": "a", "role": "patient", "name": "Hans Peter Meier"},
        {"id": "b", "role": "doctor", "name": "Dr. Eva von Ulm", "given_name": "Eva", "family_name": "von Ulm"},
        {"id": "c", "role": "pharmacy", "name": "Alte Apotheke"},
    ]);

    let state = state(json!({"cards": cards})).unwrap();

    let parts = ["a", "b", "c"].map(|id| {
        let card = &state.card(id).unwrap().profile;
        card.given_name.as_deref().zip(card.family_name.as_deref())
    });
    assert_eq!(
        parts,
        [
            Some(("Hans Peter", "Meier")),
            Some(("Eva", "von Ulm")),
            None
        ]
    );
}

#[test]
fn a_wrong_config_names_its_key() {
    let system = json!({"id": "c", "workplaces": ["w"]});
    let tenant = json!({"id": "T", "client_systems": [system]});
    let client = json!({"client_id": "x", "redirect_uris": ["app:/back"]});
    for (config, error) in [
        (
            json!({"cards": [{"id": "x", "role": "patient"}, {"id": "x", "role": "doctor"}]}),
            "cards[1].id: `x` is listed twice.",
        ),
        (
            json!({"tenants": [tenant, tenant]}),
            "tenants[1].id: `T` is listed twice.",
        ),
        (
            json!({"tenants": [{"id": "T", "client_systems": [system, system]}]}),
            "tenants[0].client_systems[1].id: `c` is listed twice.",
        ),
        (
            json!({"registrations": [client, client]}),
            "registrations[1].client_id: `x` is listed twice.",
        ),
        (
            json!({"registrations": [{"client_id": "x", "redirect_uris": ["example.test/back"]}]}),
            "registrations[0].redirect_uris: `example.test/back` lacks a scheme, such as `https://`.",
        ),
        (
            json!({"settings": {"event_hosts": ["::1", "pc-1:8585"]}}),
            "settings: `event_hosts` has `pc-1:8585`, but takes bare names and IP addresses, without scheme or port.",
        ),
        (
            json!({"cards": [{"id": "smcb-praxs", "name": "Neu"}]}),
            "cards[0]: The new card `smcb-praxs` needs a `role` or `pkcs12`. Did you mean `smcb-praxis`?",
        ),
        (
            json!({"cards": [{"id": "x"}]}),
            "cards[0]: The new card `x` needs a `role` or `pkcs12`.",
        ),
        (
            json!({"cards": [{"id": "x", "role": "patient", "kvnr": "123"}]}),
            "cards[0].kvnr: A KVNR is a capital letter and nine digits.",
        ),
        (
            json!({"cards": [{"id": "x", "role": "doctor", "handle": "hba_1"}]}),
            "cards[0].handle: The card `hba-arzt` has the same handle.",
        ),
        (
            json!({"faults": [{"fault": "pin-blocked", "card": "hba-artz"}]}),
            "faults[0]: There is no card `hba-artz`. Did you mean `hba-arzt`?",
        ),
        (
            json!({"settings": {"pruefziffer_version": 3}}),
            "settings: `pruefziffer_version` is 3, but must be 1 to 2.",
        ),
    ] {
        assert_eq!(state(config).unwrap_err(), error);
    }
}

#[test]
fn a_detail_that_does_not_fit_its_card_names_its_key() {
    let period = json!({"start": "2027-01-02", "end": "2027-01-01"});
    for (card, error) in [
        (
            json!({"id": "hba-arzt", "cover": {}}),
            "cover: Only a patient's card has this.",
        ),
        (
            json!({"id": "smcb-praxis", "lanr": "123456601"}),
            "lanr: Only an HBA has a LANR.",
        ),
        (
            json!({"id": "smcb-praxis", "bsnr": "12"}),
            "bsnr: A BSNR has nine digits.",
        ),
        (
            json!({"id": "egk-gkv", "title": "x".repeat(21)}),
            "title: It has at most 20 characters.",
        ),
        (
            json!({"id": "egk-gkv", "cover": period}),
            "cover.end: It is before `start`.",
        ),
        (
            json!({"id": "egk-gkv", "cover": {"special_group": 5}}),
            "cover.special_group: A special group is 4, 6, 7, 8 or 9.",
        ),
        (
            json!({"id": "egk-gkv", "cover": {"exempt_until": "2027-01-01"}}),
            "cover.exempt_until: It needs `co_payment_exempt: true`.",
        ),
        (
            json!({"id": "smcb-praxis", "pin": {"only": "PIN.QES"}}),
            "pin.only: An SMC-B has no PIN.QES.",
        ),
    ] {
        assert_eq!(
            state(json!({"cards": [card]})).unwrap_err(),
            format!("cards[0].{error}")
        );
    }
}

#[test]
fn a_card_that_is_changed_to_out_and_in_has_a_new_handle_and_no_sessions() {
    let mut state = state(json!({})).unwrap();
    for inserted in [false, true] {
        let change = serde_json::from_value(json!({"id": "hba-arzt", "inserted": inserted}));
        state.put_card(&change.unwrap()).unwrap();
    }

    let card = state.card("hba-arzt").unwrap();
    assert_eq!(
        (
            card.handle(KonnektorMake::Generic).as_str(),
            card.session_epoch
        ),
        ("hba_1_2", 1)
    );
}

#[test]
fn a_removed_card_leaves_its_tenant_and_takes_its_faults_along() {
    let faults = json!([{"fault": "card-mute", "card": "hba-arzt"}, {"fault": "card-busy"}]);
    let mut state = state(json!({"faults": faults})).unwrap();

    state.remove_card("hba-arzt").unwrap();

    assert_eq!(state.tenants[1].cards, Some(vec!["smcb-praxis".to_owned()]));
    assert_eq!(state.faults.len(), 1);
    assert!(state.remove_card("hba-arzt").is_err());
}
