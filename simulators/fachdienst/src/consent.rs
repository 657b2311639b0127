//! A patient's Consents, one for each category.

use jiff::Timestamp;
use mock_ti_fhir::erp::Profile;
use mock_ti_fhir::erp::billing::{self, CHARGE_CONSENT};
use mock_ti_fhir::erp::requests::eu::{self, EU_CONSENT};
use mock_ti_fhir::{Element, types};
use mock_ti_runtime::{Answer, Failure, Sandbox, Statement, findings, sql};
use mock_ti_text::quote;

use crate::audit::{self, Act};
use crate::body;
use crate::call::Call;
use crate::refusal::{Handled, Refused};
use crate::reply::Reply;
use crate::search::{Kind, Parameter, Scope, Search, Searchable};

static CONSENTS: Searchable = Searchable {
    resource: "Consent",
    table: "consents",
    parameters: &[Parameter("category", "category", Kind::Text)],
    order: None,
    tie_break: "category",
};

findings! {
    CONSENT_WRONG = "erp-consent-wrong" {
        title: "A request about a Consent names the wrong patient or category",
        fix: "Patients manage their own Consent, whose category is `CHARGCONS` or `EUDISPCONS`.",
    }
    CONSENT_REPEATED = "erp-consent-exists" {
        title: "The patient has given this Consent already",
        fix: "Treat the 409 as success, or ask `GET /Consent` first.",
    }
    EU_OFF = "erp-eu-off" {
        title: "Redeeming in other EU countries is switched off, as production is shipped",
        fix: "To test it, turn on the setting `eu`. A client must cope with a Fachdienst that has it off.",
    }
    EU_CONSENT_MISSING = "erp-eu-consent-missing" {
        title: "The patient has not consented to redeeming in other EU countries",
        fix: "The patient's app sends `POST /Consent` with the category `EUDISPCONS` first.",
    }
    CONSENT_MISSING = "erp-consent-missing" {
        title: "The patient has not consented to the storing of ChargeItems",
        fix: "The patient's app sends `POST /Consent`. A pharmacy sees the Consent in the answer of `$accept`; without it, bill on paper.",
    }
}

/// The patient's Consent of this category as a bundle's entry, if they have given it.
pub(crate) async fn entry(
    call: &Call<'_>,
    category: &str,
    kvnr: &str,
) -> Result<Option<Element>, Failure> {
    let sandbox = &call.exchange.sandbox;
    let query = "SELECT given FROM consents WHERE sandbox = $1 AND kvnr = $2 AND category = $3";
    let row = sandbox
        .store()
        .query_one(sql!(query, sandbox.id(), kvnr, category))
        .await?;
    let consent = row
        .map(|row| row.get(0))
        .transpose()?
        .map(|given| stored(sandbox, category, kvnr, given));
    Ok(consent.map(|consent| types::entry(url_of(call, &consent), consent)))
}

/// Refuses a ChargeItem for a patient who has not consented to it. Gives a guard that holds while the Consent exists.
pub(crate) async fn require_for_billing(sandbox: &Sandbox, kvnr: &str) -> Handled<Statement> {
    let hold = hold(sandbox, CHARGE_CONSENT, kvnr);
    if sandbox.store().execute(hold.clone()).await? > 0 {
        return Ok(hold.guard());
    }
    let text = "Die versicherte Person hat keine Einwilligung im E-Rezept Fachdienst hinterlegt. Abrechnungsinformation kann nicht gespeichert werden.";
    let finding = CONSENT_MISSING.because(format!("The patient {} has no Consent.", quote(kvnr)));
    Err(Refused::new(403, text).because(finding.at("ChargeItem.subject.identifier")))
}

/// A statement that changes a row while the Consent exists.
pub(crate) fn hold(sandbox: &Sandbox, category: &str, kvnr: &str) -> Statement {
    let hold =
        "UPDATE consents SET given = given WHERE sandbox = $1 AND kvnr = $2 AND category = $3";
    sql!(hold, sandbox.id(), kvnr, category)
}

/// `GET /Consent`
pub(crate) async fn list(call: &Call<'_>) -> Handled {
    let search = Search::parse(call, &CONSENTS)?;
    let rows = search
        .all(call, "given, category", &Scope::patient(call))
        .await?;
    let consents = rows.iter().map(|row| {
        Ok(stored(
            &call.exchange.sandbox,
            &row.get::<String>(1)?,
            &call.caller.id_nummer,
            row.get(0)?,
        ))
    });
    let consents = consents.collect::<Result<_, Failure>>()?;
    Ok(Reply::ok(search.bundle(call, rows.len() as u64, consents)))
}

/// `POST /Consent`
pub(crate) async fn give(call: &Call<'_>) -> Handled {
    let consent = body::read(call, &[Profile::CONSENT, Profile::EU_CONSENT]).await?;
    let (kvnr, now) = (&call.caller.id_nummer, call.exchange.now());
    let (category, act) = match Profile::of(&consent) == Some(Profile::EU_CONSENT) {
        true => (EU_CONSENT, Act::EuConsentGiven),
        false => (CHARGE_CONSENT, Act::ConsentGiven),
    };
    check_offered(call, category, "Consent.category.coding.code")?;
    let patient = consent.text("patient.identifier.value").unwrap_or_default();
    if patient != kvnr {
        let text = "Kvnr mismatch between access token and Consent resource patient identifier";
        let finding = CONSENT_WRONG.because(format!(
            "The Consent names {}, but the caller is {}.",
            quote(patient),
            quote(kvnr)
        ));
        return Err(Refused::new(403, text).because(finding.at("Consent.patient.identifier")));
    }
    let insert = "INSERT INTO consents (sandbox, kvnr, category, given) VALUES ($1, $2, $3, $4) ON CONFLICT DO NOTHING";
    let insert = sql!(insert, call.exchange.sandbox.id(), kvnr, category, now);
    let log = audit::record(call, act, kvnr, None);
    if !call
        .exchange
        .store()
        .commit(vec![insert.guard(), log])
        .await?
    {
        let finding = CONSENT_REPEATED.because(format!("{} has consented already.", quote(kvnr)));
        let text = format!("{category} consent already exists for this kvnr");
        return Err(Refused::new(409, text).because(finding.at("Consent.category")));
    }
    let consent = stamp(consent, category, kvnr, now);
    let location = url_of(call, &consent);
    Ok(Reply::new(201, consent).with_header("Location", location))
}

/// `DELETE /Consent?category=`
pub(crate) async fn withdraw(call: &Call<'_>) -> Handled {
    let kvnr = &call.caller.id_nummer;
    let (status, text, finding) = match call.parameter("category")? {
        None => (
            405,
            "Category must be specified",
            CONSENT_WRONG
                .because("The query has no `category`.")
                .fix("Send `DELETE /Consent?category=CHARGCONS`."),
        ),
        Some(category @ (CHARGE_CONSENT | EU_CONSENT)) => {
            check_offered(call, category, "category")?;
            let (act, missing) = match category {
                EU_CONSENT => (Act::EuConsentWithdrawn, &EU_CONSENT_MISSING),
                _ => (Act::ConsentWithdrawn, &CONSENT_MISSING),
            };
            let delete = "DELETE FROM consents WHERE sandbox = $1 AND kvnr = $2 AND category = $3";
            let delete = sql!(delete, call.exchange.sandbox.id(), kvnr, category);
            let log = audit::record(call, act, kvnr, None);
            if call
                .exchange
                .store()
                .commit(vec![delete.guard(), log])
                .await?
            {
                return Ok(Reply::empty(204));
            }
            let finding = missing.because(format!(
                "{} has no Consent `{category}` to withdraw.",
                quote(kvnr)
            ));
            (
                404,
                "Could not find any consent for given KVNR ",
                finding.fix("Treat the 404 as success."),
            )
        }
        Some(other) => (
            400,
            "Category must be 'CHARGCONS' or 'EUDISPCONS'",
            CONSENT_WRONG
                .because(format!(
                    "`category` is {}, not the bare code `{CHARGE_CONSENT}` or `{EU_CONSENT}`.",
                    quote(other)
                ))
                .fix("Send that code in capitals and without its system."),
        ),
    };
    Err(Refused::new(status, text).because(finding.at("category")))
}

fn check_offered(call: &Call<'_>, category: &str, field: &str) -> Handled<()> {
    if category != EU_CONSENT || call.exchange.settings().eu {
        return Ok(());
    }
    let message = format!(
        "The Consent `{EU_CONSENT}` is for redeeming in other EU countries, and the setting `eu` is off."
    );
    let text = "EU feature is disabled in configuration ERP_FEATURE_EU";
    Err(Refused::new(405, text).because(EU_OFF.because(message).at(field)))
}

/// Only who consented and when is kept, so the resource is written anew, in today's version.
fn stored(sandbox: &Sandbox, category: &str, kvnr: &str, given: Timestamp) -> Element {
    let consent = match category {
        EU_CONSENT => eu::consent(kvnr, sandbox.today()),
        _ => billing::consent(kvnr, sandbox.today()),
    };
    stamp(consent, category, kvnr, given)
}

fn url_of(call: &Call<'_>, consent: &Element) -> String {
    format!("{}/Consent/{}", call.base, consent.id().unwrap_or_default())
}

fn stamp(mut consent: Element, category: &str, kvnr: &str, given: Timestamp) -> Element {
    consent.set("id", format!("{category}-{kvnr}"));
    consent.set("dateTime", types::whole_seconds(given));
    consent
}
