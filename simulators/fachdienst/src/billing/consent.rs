//! The Consent to storing ChargeItems.

use jiff::Timestamp;
use mock_ti_fhir::erp::Profile;
use mock_ti_fhir::erp::billing::{self, CHARGE_CONSENT};
use mock_ti_fhir::{Element, types};
use mock_ti_runtime::findings::NOT_SIMULATED;
use mock_ti_runtime::{Failure, Sandbox, sql};
use mock_ti_text::quote;

use super::findings::{CONSENT_MISSING, CONSENT_REPEATED, CONSENT_WRONG};
use crate::audit::{self, Act};
use crate::body;
use crate::call::Call;
use crate::refusal::{Handled, Refusal};
use crate::reply::Reply;
use crate::search::{Kind, Parameter, Scope, Search, Searchable};

/// The consent to redeeming in other EU countries, which production knows but does not offer.
const EU_CONSENT: &str = "EUDISPCONS";

const CONSENTS: Searchable = Searchable {
    resource: "Consent",
    table: "consents",
    parameters: &[Parameter("category", "category", Kind::Text)],
    tie_break: "kvnr",
};

/// The patient's Consent as an entry for the answer of `$accept`, if they have given it.
pub(crate) async fn consent_entry(call: &Call<'_>, kvnr: &str) -> Result<Option<Element>, Failure> {
    let consent = consent_of(&call.exchange.sandbox, kvnr).await?;
    Ok(consent.map(|consent| types::entry(url_of(call, &consent), consent)))
}

async fn consent_of(sandbox: &Sandbox, kvnr: &str) -> Result<Option<Element>, Failure> {
    let query = sql!(
        "SELECT given FROM consents WHERE sandbox = $1 AND kvnr = $2",
        sandbox.id(),
        kvnr
    );
    let row = sandbox.store().query_one(query).await?;
    row.map(|row| Ok(stored(sandbox, kvnr, row.get(0)?)))
        .transpose()
}

/// Refuses a pharmacy's ChargeItem for a patient without Consent.
pub(super) async fn require(sandbox: &Sandbox, kvnr: &str) -> Handled<()> {
    if consent_of(sandbox, kvnr).await?.is_some() {
        return Ok(());
    }
    let text = "Die versicherte Person hat keine Einwilligung im E-Rezept Fachdienst hinterlegt. Abrechnungsinformation kann nicht gespeichert werden.";
    let finding = CONSENT_MISSING.because(format!("The patient {} has no Consent.", quote(kvnr)));
    Err(Refusal::new(403, text, finding.at("ChargeItem.subject.identifier")).into())
}

/// `GET /Consent`
pub(super) async fn list(call: &Call<'_>) -> Handled {
    let search = Search::parse(call, &CONSENTS)?;
    let rows = search.all(call, "given", &Scope::patient(call)).await?;
    let consents = rows.iter().map(|row| {
        Ok(stored(
            &call.exchange.sandbox,
            &call.caller.id_nummer,
            row.get(0)?,
        ))
    });
    let consents = consents.collect::<Result<_, Failure>>()?;
    Ok(Reply::ok(search.bundle(call, rows.len() as u64, consents)))
}

/// `POST /Consent`
pub(super) async fn give(call: &Call<'_>) -> Handled {
    let consent = body::read(call, &[Profile::CONSENT, Profile::EU_CONSENT]).await?;
    let (kvnr, now) = (&call.caller.id_nummer, call.exchange.now());
    let category = consent.text("category.coding.code").unwrap_or_default();
    let field = "Consent.category.coding.code";
    if Profile::of(&consent) == Some(Profile::EU_CONSENT) {
        return Err(eu_is_off(field).into());
    }
    if category != CHARGE_CONSENT {
        let finding = CONSENT_WRONG.because(format!(
            "The category is {}, not `{CHARGE_CONSENT}`.",
            quote(category)
        ));
        return Err(body::profile_violation(field, "value must match fixed value", finding).into());
    }
    let patient = consent.text("patient.identifier.value").unwrap_or_default();
    if patient != kvnr {
        let text = "Kvnr mismatch between access token and Consent resource patient identifier";
        let finding = CONSENT_WRONG.because(format!(
            "The Consent names {}, but the caller is {}.",
            quote(patient),
            quote(kvnr)
        ));
        return Err(Refusal::new(403, text, finding.at("Consent.patient.identifier")).into());
    }
    let insert = "INSERT INTO consents (sandbox, kvnr, category, given) VALUES ($1, $2, $3, $4) ON CONFLICT DO NOTHING";
    let insert = sql!(
        insert,
        call.exchange.sandbox.id(),
        kvnr,
        CHARGE_CONSENT,
        now
    );
    let log = audit::record(call, Act::ConsentGiven, kvnr, None);
    if !call
        .exchange
        .store()
        .commit(vec![insert.guard(), log])
        .await?
    {
        let finding = CONSENT_REPEATED.because(format!("{} has consented already.", quote(kvnr)));
        let text = format!("{CHARGE_CONSENT} consent already exists for this kvnr");
        return Err(Refusal::new(409, text, finding.at("Consent.category")).into());
    }
    let consent = stamp(consent, kvnr, now);
    let location = url_of(call, &consent);
    Ok(Reply::new(201, consent).with_header("Location", location))
}

/// `DELETE /Consent?category=`
pub(super) async fn withdraw(call: &Call<'_>) -> Handled {
    let kvnr = &call.caller.id_nummer;
    let (status, text, finding) = match call.parameter("category") {
        None => (
            405,
            "Category must be specified",
            CONSENT_WRONG.because("The query has no `category`."),
        ),
        Some(EU_CONSENT) => return Err(eu_is_off("category").into()),
        Some(category @ CHARGE_CONSENT) => {
            let delete = "DELETE FROM consents WHERE sandbox = $1 AND kvnr = $2 AND category = $3";
            let delete = sql!(delete, call.exchange.sandbox.id(), kvnr, category);
            let log = audit::record(call, Act::ConsentWithdrawn, kvnr, None);
            if call
                .exchange
                .store()
                .commit(vec![delete.guard(), log])
                .await?
            {
                return Ok(Reply::empty(204));
            }
            let finding = CONSENT_MISSING.because(format!(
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
            CONSENT_WRONG.because(format!(
                "`category` is {}, not the bare code `{CHARGE_CONSENT}`.",
                quote(other)
            )),
        ),
    };
    Err(Refusal::new(status, text, finding.at("category")).into())
}

fn eu_is_off(field: &str) -> Refusal {
    let message =
        format!("The Consent `{EU_CONSENT}` is for the EU routes, which are not simulated.");
    let text = "EU feature is disabled in configuration ERP_FEATURE_EU";
    Refusal::new(405, text, NOT_SIMULATED.because(message).at(field))
}

/// Only who consented and when is kept, so the resource is written anew, in today's version.
fn stored(sandbox: &Sandbox, kvnr: &str, given: Timestamp) -> Element {
    stamp(billing::consent(kvnr, sandbox.today()), kvnr, given)
}

fn url_of(call: &Call<'_>, consent: &Element) -> String {
    format!("{}/Consent/{}", call.base, consent.id().unwrap_or_default())
}

fn stamp(mut consent: Element, kvnr: &str, given: Timestamp) -> Element {
    consent.set("id", format!("{CHARGE_CONSENT}-{kvnr}"));
    consent.set("dateTime", types::whole_seconds(given));
    consent
}
