//! A patient's permission for one EU country to fetch their prescriptions, and the check that the contact point passes.

use jiff::{SignedDuration, Timestamp};
use mock_ti_fhir::erp::Profile;
use mock_ti_fhir::erp::requests::eu::{Access, EU_CONSENT};
use mock_ti_fhir::{Element, types};
use mock_ti_runtime::{Answer, Failure, Sandbox, findings, sql};
use mock_ti_text::quote;

use crate::audit::{self, Act, Detail};
use crate::body;
use crate::call::Call;
use crate::consent::{self, EU_CONSENT_MISSING};
use crate::refusal::{Attempt, Handled, Refused};
use crate::reply::Reply;

const VALIDITY: SignedDuration = SignedDuration::from_hours(1);

/// The other members of the EU. Production's table is its operator's, and is not public.
const COUNTRIES: [&str; 26] = [
    "AT", "BE", "BG", "CY", "CZ", "DK", "EE", "ES", "FI", "FR", "GR", "HR", "HU", "IE", "IT", "LT",
    "LU", "LV", "MT", "NL", "PL", "PT", "RO", "SE", "SI", "SK",
];

findings! {
    COUNTRY_UNKNOWN = "erp-eu-country-unknown" {
        title: "Prescriptions cannot be redeemed in this country",
        fix: "Send the two capital letters of another EU member, as in ISO 3166.",
    }
    PERMISSION_MISSING = "erp-eu-permission-missing" {
        title: "The patient has no valid permission for this country and access code",
        fix: "The patient's app grants one with `$grant-eu-access-permission`. It is valid for one hour.",
    }
}

struct Permission {
    access: Access,
    created: Timestamp,
}

/// What the contact point says of the patient and of the pharmacy abroad, once it has passed the check.
pub(crate) struct Visit<'a> {
    pub kvnr: &'a str,
    /// For the patient's log.
    pub detail: Detail,
}

/// The country and the access code that the patient has granted, valid or not.
pub async fn eu_access(sandbox: &Sandbox, kvnr: &str) -> Result<Option<Access>, Failure> {
    Ok(Permission::find(sandbox, kvnr).await?.map(|it| it.access))
}

/// `POST /$grant-eu-access-permission`
pub(crate) async fn grant(call: &Call<'_>) -> Attempt {
    let (sandbox, kvnr) = (&call.exchange.sandbox, &call.caller.id_nummer);
    let text = "Das Erstellen einer Zugriffsberechtigung ist erst zulässig, wenn eine Einwilligung durch den Nutzer \
        zum Einlösen von E-Rezepten im europäischen Ausland erteilt wurde.";
    require_consent(call, kvnr, text, "Consent").await?;
    let parameters = body::read(call, &[Profile::EU_GRANT]).await?;
    let access = body::required(Access::of(&parameters), "Parameters.parameter")?;
    if !COUNTRIES.contains(&&*access.country) {
        let message = format!(
            "`countryCode` is {}, which is none of {}.",
            quote(&access.country),
            COUNTRIES.join(", ")
        );
        let text = "Für das angefragte Land ist Einlösen von E-Rezepten nicht möglich.";
        return Err(
            Refused::new(409, text).because(COUNTRY_UNKNOWN.because(message).at("countryCode"))
        );
    }
    let permission = Permission {
        access,
        created: sandbox.now(),
    };
    let store = sql!(
        "INSERT INTO eu_permissions (sandbox, kvnr, country, access_code, created) VALUES ($1, $2, $3, $4, $5)
         ON CONFLICT (sandbox, kvnr) DO UPDATE SET country = $3, access_code = $4, created = $5",
        sandbox.id(),
        kvnr,
        &permission.access.country,
        &permission.access.code,
        permission.created,
    );
    let log = audit::record_with(call, Act::EuAccessGranted, kvnr, &[], permission.detail());
    let statements = vec![consent::hold(sandbox, EU_CONSENT, kvnr).guard(), store, log];
    let is_stored = sandbox.store().commit(statements).await?;
    Ok(is_stored.then(|| Reply::new(201, permission.resource(call))))
}

/// `GET /$read-eu-access-permission`
pub(crate) async fn read(call: &Call<'_>) -> Handled {
    let (sandbox, kvnr) = (&call.exchange.sandbox, &call.caller.id_nummer);
    let (text, message) = match Permission::find(sandbox, kvnr).await? {
        None => ("Zugriffsberechtigung nicht gefunden", none(kvnr)),
        Some(permission) => match permission.expiry(sandbox) {
            Some(message) => ("Zugriffsberechtigung nicht mehr gültig.", message),
            None => return Ok(Reply::ok(permission.resource(call))),
        },
    };
    let fix =
        "Show the user that no country has access now, and offer `$grant-eu-access-permission`.";
    Err(Refused::new(404, text).because(PERMISSION_MISSING.because(message).at("Path").fix(fix)))
}

/// `DELETE /$revoke-eu-access-permission`
pub(crate) async fn revoke(call: &Call<'_>) -> Attempt {
    let (sandbox, kvnr) = (&call.exchange.sandbox, &call.caller.id_nummer);
    let Some(permission) = Permission::find(sandbox, kvnr).await? else {
        return Ok(Some(Reply::empty(204)));
    };
    let delete = "DELETE FROM eu_permissions WHERE sandbox = $1 AND kvnr = $2 AND country = $3";
    let delete = sql!(delete, sandbox.id(), kvnr, &permission.access.country);
    let log = audit::record_with(call, Act::EuAccessRevoked, kvnr, &[], permission.detail());
    let is_deleted = sandbox.store().commit(vec![delete.guard(), log]).await?;
    Ok(is_deleted.then(|| Reply::empty(204)))
}

/// The parameter `requestData` of the contact point's Parameters.
pub(crate) fn request_data(parameters: &Element) -> Handled<&Element> {
    body::required(
        parameters.parameter("requestData"),
        "Parameters.parameter:requestData",
    )
}

/// Demands the patient's Consent, and a valid permission for the country and the access code in `requestData`.
pub(crate) async fn admit<'a>(call: &Call<'_>, data: &'a Element) -> Handled<Visit<'a>> {
    let sandbox = &call.exchange.sandbox;
    let part = |name: &str, path| {
        let value = data.parameter(name).and_then(|it| it.text(path));
        body::required(
            value,
            &format!("Parameters.parameter:requestData.part:{name}"),
        )
    };
    let kvnr = part("kvnr", "valueIdentifier.value")?;
    let shown = body::required(Access::of(data), "Parameters.parameter:requestData.part")?;
    require_consent(
        call,
        kvnr,
        "Patienteneinwilligung nicht vorhanden",
        "requestData.kvnr",
    )
    .await?;
    let permission = Permission::find(sandbox, kvnr).await?;
    let flaw = match &permission {
        Some(permission) => permission.flaw(sandbox, &shown),
        None => Some(("kvnr", none(kvnr))),
    };
    if let Some((part, message)) = flaw {
        let finding = PERMISSION_MISSING
            .because(message)
            .at(format!("requestData.{part}"));
        return Err(Refused::new(403, "Access permission not found").because(finding));
    }
    let place = [
        part("healthcare-facility-type", "valueCoding.code")?,
        part("pointOfCare", "valueString")?,
    ];
    let who = [
        part("practitionerRole", "valueCoding.code")?,
        part("practitionerName", "valueString")?,
    ];
    let detail = [
        ("country", shown.country),
        ("place", place.join(" ")),
        ("who", who.join(" ")),
    ];
    let detail = detail.map(|(key, value)| (key.to_owned(), value)).into();
    Ok(Visit { kvnr, detail })
}

async fn require_consent(call: &Call<'_>, kvnr: &str, text: &str, field: &str) -> Handled<()> {
    if consent::entry(call, EU_CONSENT, kvnr).await?.is_some() {
        return Ok(());
    }
    let message = format!("The patient {} has no Consent `{EU_CONSENT}`.", quote(kvnr));
    Err(Refused::new(403, text).because(EU_CONSENT_MISSING.because(message).at(field)))
}

fn none(kvnr: &str) -> String {
    format!(
        "The patient {} has granted no permission, or has taken it back.",
        quote(kvnr)
    )
}

impl Permission {
    async fn find(sandbox: &Sandbox, kvnr: &str) -> Result<Option<Self>, Failure> {
        let query = "SELECT country, access_code, created FROM eu_permissions WHERE sandbox = $1 AND kvnr = $2";
        let Some(row) = sandbox
            .store()
            .query_one(sql!(query, sandbox.id(), kvnr))
            .await?
        else {
            return Ok(None);
        };
        let (country, code, created) = (row.get(0)?, row.get(1)?, row.get(2)?);
        let access = Access { country, code };
        Ok(Some(Self { access, created }))
    }

    fn valid_until(&self) -> Timestamp {
        self.created.checked_add(VALIDITY).unwrap_or(Timestamp::MAX)
    }

    /// Says so if it has expired.
    fn expiry(&self, sandbox: &Sandbox) -> Option<String> {
        let end = self.valid_until();
        (end < sandbox.now()).then(|| {
            format!(
                "The patient's permission expired at {end:.0}. {}",
                sandbox.clock_note()
            )
        })
    }

    /// The part of the request that it does not cover, and why.
    fn flaw(&self, sandbox: &Sandbox, shown: &Access) -> Option<(&'static str, String)> {
        let Access { country, code } = &self.access;
        if let Some(message) = self.expiry(sandbox) {
            return Some(("accessCode", message));
        }
        if shown.country != *country {
            let message = format!(
                "The patient's permission is for `{country}`, but the request is from {}.",
                quote(&shown.country)
            );
            return Some(("countryCode", message));
        }
        let problem = match shown.code.eq_ignore_ascii_case(code) {
            _ if shown.code == *code => return None,
            true => "differs from the patient's in upper and lower case",
            false => "is not that of the patient's latest permission",
        };
        Some((
            "accessCode",
            format!("The access code {} {problem}.", quote(&shown.code)),
        ))
    }

    fn detail(&self) -> Detail {
        Detail::from([("country".to_owned(), self.access.country.clone())])
    }

    fn resource(&self, call: &Call<'_>) -> Element {
        let times = [
            ("validUntil", self.valid_until()),
            ("createdAt", self.created),
        ];
        Profile::EU_PERMISSION
            .resource(call.exchange.sandbox.today())
            .with(
                "id",
                audit::permission_id(&call.caller.id_nummer, &self.access.country),
            )
            .with_all("parameter", self.access.parameters())
            .with_all(
                "parameter",
                times.map(|(name, time)| types::parameter(name, "valueInstant", time)),
            )
    }
}
