//! Who is registered: the Konnektor's tenants and the IDP's clients.

use mock_ti_admin_api::{ClientSystem, Config, Registration, Tenant};
use mock_ti_protocol::x509::TlsCertificate;
use mock_ti_text::quote;

use crate::state::check_distinct;
use crate::{ChangeError, State};

/// The config's tenants after the default ones that it does not replace.
pub(crate) fn tenants(config: &Config, state: &State) -> Result<Vec<Tenant>, ChangeError> {
    check_distinct(
        "tenants",
        "id",
        config.tenants.iter().map(|tenant| &tenant.id),
    )?;
    for (index, tenant) in config.tenants.iter().enumerate() {
        check_tenant(tenant, state).map_err(|error| error.at(format!("tenants[{index}]")))?;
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
pub(crate) fn registrations(own: &[Registration]) -> Result<Vec<Registration>, ChangeError> {
    check_distinct(
        "registrations",
        "client_id",
        own.iter().map(|client| &client.client_id),
    )?;
    for (index, client) in own.iter().enumerate() {
        if let Some(uri) = client.redirect_uris.iter().find(|uri| !uri.contains(':')) {
            let reason = format!("{} lacks a scheme, such as `https://`.", quote(uri));
            return Err(
                ChangeError::from(reason).at(format!("registrations[{index}].redirect_uris"))
            );
        }
    }
    let app = [
        "https://redirect.gematik.de/erezept",
        "http://redirect.gematik.de/erezept",
        "https://das-e-rezept-fuer-deutschland.de/extauth",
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
    Ok(own.iter().cloned().chain(kept).collect())
}

fn check_tenant(tenant: &Tenant, state: &State) -> Result<(), ChangeError> {
    for card in tenant.cards.iter().flatten() {
        state.find_card(card).map_err(|error| error.at("cards"))?;
    }
    let systems = &tenant.client_systems;
    check_distinct(
        "client_systems",
        "id",
        systems.iter().map(|system| &system.id),
    )?;
    for (index, system) in systems.iter().enumerate() {
        if let Some(Err(error)) = system.certificate.as_deref().map(TlsCertificate::from_pem) {
            let reason = format!(
                "It is no certificate in PEM: {error}. A path goes under `certificate_file`."
            );
            return Err(
                ChangeError::from(reason).at(format!("client_systems[{index}].certificate"))
            );
        }
    }
    Ok(())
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
