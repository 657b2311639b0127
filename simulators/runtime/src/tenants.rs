//! Who is registered: the Konnektor's tenants and the IDP's clients.

use mock_ti_admin_api::{ClientSystem, Config, Registration, Tenant};

use crate::{ChangeError, State};

/// The config's tenants after the default ones that it does not replace.
pub(crate) fn tenants(config: &Config, state: &State) -> Result<Vec<Tenant>, ChangeError> {
    for (index, tenant) in config.tenants.iter().enumerate() {
        for card in tenant.cards.iter().flatten() {
            state
                .find_card(card)
                .map_err(|error| error.at(format!("tenants[{index}].cards")))?;
        }
    }
    let mut tenants = vec![tenant(
        "Mandant1",
        &[("myPVS", "WP1"), ("ClientID1", "CATS")],
        None,
    )];
    if config.default_cards {
        tenants.push(tenant(
            "Praxis",
            &[("myPVS", "WP1")],
            Some(["smcb-praxis", "hba-arzt"]),
        ));
        tenants.push(tenant(
            "Apotheke",
            &[("myAVS", "WP1")],
            Some(["smcb-apotheke", "hba-apotheker"]),
        ));
    }
    tenants.retain(|default| config.tenants.iter().all(|own| own.id != default.id));
    tenants.extend(config.tenants.iter().cloned());
    Ok(tenants)
}

/// The user's clients, then those of gematik's test clients that they do not replace.
pub(crate) fn registrations(own: &[Registration]) -> Vec<Registration> {
    let app = [
        "https://redirect.gematik.de/erezept",
        "http://redirect.gematik.de/erezept",
    ];
    let defaults = [
        registration(
            "gematikTestPs",
            &["http://test-ps.gematik.de/erezept"],
            false,
        ),
        Registration {
            id_token_seconds: Some(43_200),
            ..registration("eRezeptApp", &app, true)
        },
    ];
    let kept = defaults.into_iter().filter(|default| {
        own.iter()
            .all(|client| client.client_id != default.client_id)
    });
    own.iter().cloned().chain(kept).collect()
}

fn tenant(id: &str, client_systems: &[(&str, &str)], cards: Option<[&str; 2]>) -> Tenant {
    let client_system = |&(id, workplace): &(&str, &str)| ClientSystem {
        id: id.to_owned(),
        workplaces: vec![workplace.to_owned()],
        ..ClientSystem::default()
    };
    Tenant {
        id: id.to_owned(),
        client_systems: client_systems.iter().map(client_system).collect(),
        cards: cards.map(|cards| cards.map(str::to_owned).to_vec()),
    }
}

fn registration(client_id: &str, redirect_uris: &[&str], sso: bool) -> Registration {
    let redirect_uris = redirect_uris.iter().map(|&uri| uri.to_owned()).collect();
    Registration {
        client_id: client_id.to_owned(),
        redirect_uris,
        sso,
        id_token_seconds: None,
    }
}
