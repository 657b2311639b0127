//! Routes for cards, their keys, and tokens that spare the login.

use jiff::Timestamp;
use mock_ti_admin_api::{
    AccessToken, Card, CardType, KeyType, NewCard, NewToken, PinChange, Tenant,
};
use mock_ti_certs::Purpose;
use mock_ti_konnektor::change_card;
use mock_ti_runtime::{CardState, Sandbox, State};
use schemars::JsonSchema;
use serde::Deserialize;

use super::api::{Api, Call, Json, Nothing, Pem, Route};
use super::guard;
use super::problem::Problem;
use crate::config;

/// Which of a card's identities is meant.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct KeyChoice {
    /// The default is the card's first, usually `ecc`.
    key: Option<KeyType>,
}

pub(super) fn routes(api: &mut Api) {
    api.add(Route::new("GET /cards", "All cards"), list);
    api.add(
        Route::new(
            "POST /cards",
            "Makes or imports a card, or changes the one with this id",
        )
        .created(),
        put,
    );
    api.add(Route::new("GET /cards/{id}", "One card"), get);
    api.add(
        Route::new(
            "DELETE /cards/{id}",
            "Removes the card, with the faults that are narrowed to it. Its prescriptions stay",
        ),
        remove,
    );
    api.add(
        Route::new(
            "GET /cards/{id}/aut.pem",
            "The card's AUT certificate and key",
        ),
        |call, choice| identity(call, choice, Purpose::Aut, None),
    );
    api.add(
        Route::new(
            "GET /cards/{id}/qes.pem",
            "An HBA's QES certificate and key",
        ),
        |call, choice| identity(call, choice, Purpose::Sig, Some(CardType::Hba)),
    );
    api.add(
        Route::new(
            "GET /cards/{id}/osig.pem",
            "An SMC-B's OSIG certificate and key",
        ),
        |call, choice| identity(call, choice, Purpose::Sig, Some(CardType::SmcB)),
    );
    api.add(
        Route::new("POST /cards/{id}/eject", "Takes the card out"),
        |call, _: Nothing| change(call, |card, _| card.eject()),
    );
    api.add(
        Route::new(
            "POST /cards/{id}/insert",
            "Puts the card in, under a new handle",
        ),
        |call, _: Nothing| change(call, CardState::insert),
    );
    api.add(
        Route::new("POST /cards/{id}/revoke", "Revokes the card's certificates"),
        |call, _: Nothing| {
            change(call, |card, now| {
                card.revoked_at = card.revoked_at.or(Some(now))
            })
        },
    );
    api.add(
        Route::new(
            "PATCH /cards/{id}/pin",
            "Sets the state of the card's PINs, or what its holder types",
        ),
        change_pin,
    );
    api.add(
        Route::new("GET /tenants", "The Konnektor's tenants"),
        tenants,
    );
    api.add(
        Route::new("POST /tokens", "A signed access token, without the login"),
        token,
    );
}

pub(crate) fn cards_of(sandbox: &Sandbox) -> Vec<Card> {
    sandbox
        .cards()
        .iter()
        .map(|card| card.view(sandbox.settings().konnektor_make))
        .collect()
}

async fn list(call: Call, _: Nothing) -> Result<Json<Vec<Card>>, Problem> {
    Ok(Json(cards_of(&call.sandbox().await?)))
}

async fn get(call: Call, _: Nothing) -> Result<Json<Card>, Problem> {
    let sandbox = call.sandbox().await?;
    Ok(Json(
        sandbox
            .state()
            .find_card(&call.parameter)?
            .view(sandbox.settings().konnektor_make),
    ))
}

async fn put(call: Call, new: NewCard) -> Result<Json<Card>, Problem> {
    config::refuse_card_files(&new)?;
    let sandbox = call.sandbox().await?;
    let card = change_card(&sandbox, &new.id, |state| state.put_card(&new).map(drop)).await?;
    Ok(Json(card.view(sandbox.settings().konnektor_make)))
}

async fn remove(call: Call, _: Nothing) -> Result<(), Problem> {
    let sandbox = call.sandbox().await?;
    mock_ti_konnektor::change(&sandbox, |state| state.remove_card(&call.parameter)).await?;
    Ok(())
}

async fn change_pin(call: Call, change: PinChange) -> Result<Json<Card>, Problem> {
    let (sandbox, id) = (call.sandbox().await?, &call.parameter);
    let edit = |state: &mut State| {
        state
            .card_mut(id)
            .map_or(Ok(()), |card| card.change_pin(&change))
    };
    let card = change_card(&sandbox, id, edit).await?;
    Ok(Json(card.view(sandbox.settings().konnektor_make)))
}

async fn change(
    call: Call,
    change: impl Fn(&mut CardState, Timestamp) + Send + Sync,
) -> Result<Json<Card>, Problem> {
    let (sandbox, id) = (call.sandbox().await?, &call.parameter);
    let edit = |state: &mut State| state.edit_card(id, |card| change(card, sandbox.now()));
    let card = change_card(&sandbox, id, edit).await?;
    Ok(Json(card.view(sandbox.settings().konnektor_make)))
}

async fn identity(
    call: Call,
    choice: KeyChoice,
    purpose: Purpose,
    only_on: Option<CardType>,
) -> Result<Pem, Problem> {
    let sandbox = call.sandbox().await?;
    let card = sandbox.state().find_card(&call.parameter)?;
    guard::check_key_is_shareable(&call.server, card)?;
    let key_type = choice
        .key
        .or(card.profile.key_types.first().copied())
        .unwrap_or(KeyType::Ecc);
    let card_type = only_on.unwrap_or(card.profile.card_type);
    let identity = card
        .is(card_type)
        .then(|| sandbox.card_identity(card, purpose, key_type))
        .flatten();
    identity
        .map(|identity| Pem(identity.to_pem()))
        .ok_or_else(|| {
            let (id, name) = (&card.profile.id, purpose.name_on(card_type));
            Problem::new(
                404,
                format!(
                    "The card `{id}` has no {name} identity with an {} key.",
                    key_type.as_str()
                ),
            )
        })
}

async fn tenants(call: Call, _: Nothing) -> Result<Json<Vec<Tenant>>, Problem> {
    Ok(Json(call.sandbox().await?.state().tenants.clone()))
}

async fn token(call: Call, new: NewToken) -> Result<Json<AccessToken>, Problem> {
    guard::check_seed_is_shareable(&call.server)?;
    let sandbox = call.sandbox().await?;
    let card = sandbox
        .state()
        .find_card(&new.card)
        .map_err(|error| error.at("card"))?;
    let access_token = mock_ti_idp::access_token(&sandbox, call.address.origin.base_url(), card);
    Ok(Json(AccessToken {
        access_token: access_token.map_err(|error| Problem::new(400, error.to_string()))?,
    }))
}
