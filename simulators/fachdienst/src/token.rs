//! The access token, checked in production's order: the signature comes last.

mod diagnosis;
pub(crate) mod findings;
#[cfg(test)]
mod tests;

use std::sync::LazyLock;

use mock_ti_admin_api::FaultId;
use mock_ti_certs::{Memo, ServiceKey};
use mock_ti_crypto::{EcPublicKey, EcSignature, sha256};
use mock_ti_protocol::encoding::from_base64url;
use mock_ti_protocol::jose::Object;
use mock_ti_runtime::{Answer, Exchange, Stop, provoked};
use serde_json::Value;

use crate::call::Caller;
use crate::refusal::{Handled, Refused};
use crate::role::Role;
pub(crate) use diagnosis::explain_malformed;

/// How many verdicts on signatures are remembered at least.
const REMEMBERED_SIGNATURES: usize = 2048;
/// How far `iat` may lie ahead, in seconds. `exp` has no leeway.
const IAT_LEEWAY: i64 = 2;

const LOA_HIGH: &str = "gematik-ehealth-loa-high";
const LOA_SUBSTANTIAL: &str = "gematik-ehealth-loa-substantial";

/// What has the shape of a JWT. Nothing in it is checked yet.
#[derive(Debug)]
pub(crate) struct Token {
    compact: String,
    claims: Object,
}

/// Why a text does not have that shape.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Malformed {
    /// It has this many dots instead of two.
    Dots(usize),
    Payload,
}

/// A token that passed every check.
#[derive(Debug)]
pub(crate) struct Verified<'a> {
    pub caller: Caller,
    /// The claim `sub`.
    pub subject: &'a str,
    /// The claim `exp`.
    pub expires: i64,
}

/// The first check that a token fails.
#[derive(Clone, Debug, PartialEq)]
enum Problem {
    Header,
    Algorithm(Value),
    Missing(&'static str),
    /// A claim, and what it must be.
    Invalid(&'static str, &'static str),
    Audience,
    Expired(i64),
    /// `iat` or `nbf`, and its value.
    Early(&'static str, i64),
    Signature,
}

/// Checks a token. `interface` is the inner header `External-Interface`, which changes one of the answers.
pub(crate) async fn verify<'a>(
    exchange: &Exchange,
    token: &'a Token,
    interface: Option<&str>,
) -> Handled<Verified<'a>> {
    let problem = match token.check(exchange) {
        Err(problem) => problem,
        Ok(verified) => match exchange.fire(FaultId::ValidTokenRefused).await? {
            Some(fault) => {
                return Err(unauthorized(Problem::Signature.text(), provoked(&fault)));
            }
            None => return Ok(verified),
        },
    };
    let finding = diagnosis::explain(exchange, token, &problem).await?;
    let audience = match (&problem, interface) {
        (Problem::Header, Some("TI")) => "lei",
        (Problem::Header, Some("INTERNET")) => "vers",
        _ => return Err(unauthorized(problem.text(), finding)),
    };
    let challenge = format!(
        "Bearer realm='prescriptionserver.telematik' scope=openid profile prescriptionservice.{audience}"
    );
    let text = format!("{} ('{audience}' request)", problem.text());
    Err(Refused::new(401, text)
        .with_challenge(challenge)
        .because(finding))
}

/// Inner 401 with production's challenge, whose spelling is as it stands here.
pub(crate) fn unauthorized(text: &str, finding: mock_ti_admin_api::Finding) -> Stop<Refused> {
    Refused::new(401, text)
        .with_challenge("Bearer realm='prescriptionserver.telematik', error='invalACCESS_TOKEN'")
        .because(finding)
}

impl Token {
    pub(crate) fn parse(compact: &str) -> Result<Self, Malformed> {
        match compact.matches('.').count() {
            2 => {}
            dots => return Err(Malformed::Dots(dots)),
        }
        let claims =
            object(compact.split('.').nth(1).unwrap_or_default()).ok_or(Malformed::Payload)?;
        Ok(Self {
            compact: compact.to_owned(),
            claims,
        })
    }

    pub(crate) fn as_str(&self) -> &str {
        &self.compact
    }

    /// A claim, if it is a string.
    pub(crate) fn text(&self, claim: &str) -> Option<&str> {
        self.claims.get(claim)?.as_str()
    }

    /// The role that the token claims.
    pub(crate) fn role(&self) -> Role {
        Role::of(self.text("professionOID").unwrap_or_default())
    }

    /// Whether the IDP signed it as an ID token, in whichever sandbox.
    pub(crate) fn is_id_token(&self, exchange: &Exchange) -> bool {
        self.claims.contains_key("at_hash") && self.is_current_idps(exchange)
    }

    fn check(&self, exchange: &Exchange) -> Result<Verified<'_>, Problem> {
        match self.header().and_then(|mut header| header.remove("alg")) {
            None => return Err(Problem::Header),
            Some(alg) if alg != "BP256R1" => return Err(Problem::Algorithm(alg)),
            Some(_) if self.compact.ends_with('.') => return Err(Problem::Signature),
            Some(_) => {}
        }
        self.require("professionOID")?;
        let profession_oid = self.string("professionOID")?;
        let role = Role::of(profession_oid);
        let names = self.name_claims(role);
        let of_everyone = ["iat", "exp", "iss", "sub", "acr", "aud", "idNummer", "jti"];
        for claim in of_everyone.iter().chain(names) {
            self.require(claim)?;
        }
        let (issued, expires) = (self.integer("iat")?, self.integer("exp")?);
        for claim in ["iss", "sub", "acr", "aud", "idNummer", "jti"]
            .iter()
            .chain(names)
        {
            self.string(claim)?;
        }
        self.check_assurance(role)?;
        if self.text("aud") != Some(exchange.environment().audience()) {
            return Err(Problem::Audience);
        }
        self.check_time(exchange.now().as_second(), issued, expires)?;
        if !self.is_current_idps(exchange) {
            return Err(Problem::Signature);
        }
        let caller = Caller {
            id_nummer: self.string("idNummer")?.to_owned(),
            role,
            profession_oid: profession_oid.to_owned(),
            name: self.name(role),
        };
        Ok(Verified {
            caller,
            subject: self.string("sub")?,
            expires,
        })
    }

    /// The claims that name an insured person.
    fn name_claims(&self, role: Role) -> &'static [&'static str] {
        match role {
            Role::Patient if self.claims.contains_key("display_name") => {
                &["organizationName", "display_name"]
            }
            Role::Patient => &["organizationName", "given_name", "family_name"],
            _ => &[],
        }
    }

    fn check_assurance(&self, role: Role) -> Result<(), Problem> {
        let has_consented = role == Role::Patient
            && self.text("urn:telematik:auth:consent") == Some("loa-substantial");
        match self.text("acr") {
            Some(LOA_HIGH) => Ok(()),
            Some(LOA_SUBSTANTIAL) if has_consented => Ok(()),
            _ => Err(Problem::Invalid("acr", "\"gematik-ehealth-loa-high\"")),
        }
    }

    fn check_time(&self, now: i64, issued: i64, expires: i64) -> Result<(), Problem> {
        match self.integer("nbf") {
            _ if now > expires => Err(Problem::Expired(expires)),
            _ if issued > now + IAT_LEEWAY => Err(Problem::Early("iat", issued)),
            Ok(not_before) if now < not_before => Err(Problem::Early("nbf", not_before)),
            _ => Ok(()),
        }
    }

    /// A client sends one token with many requests, and verifying it would be half of their cost.
    fn is_current_idps(&self, exchange: &Exchange) -> bool {
        static VERDICTS: LazyLock<Memo<[[u8; 32]; 2], bool>> =
            LazyLock::new(|| Memo::new(REMEMBERED_SIGNATURES));
        let idp = exchange.sandbox.service_key(ServiceKey::IdpSignature);
        idp.certificate.public_key().as_ec().is_some_and(|key| {
            VERDICTS.get([sha256(self.compact.as_bytes()), key.x()], |_| {
                self.is_signed_by(key)
            })
        })
    }

    fn is_signed_by(&self, key: &EcPublicKey) -> bool {
        let (signed, _) = self.compact.rsplit_once('.').unwrap_or_default();
        let signature = self.signature().and_then(|raw| EcSignature::from_raw(&raw));
        signature.is_some_and(|signature| key.verify_hash(&sha256(signed.as_bytes()), &signature))
    }

    fn header(&self) -> Option<Object> {
        object(self.compact.split('.').next()?)
    }

    fn signature(&self) -> Option<Vec<u8>> {
        from_base64url(self.compact.rsplit('.').next()?).ok()
    }

    fn name(&self, role: Role) -> String {
        let institution = self
            .text("organizationName")
            .filter(|_| role != Role::Patient);
        match institution.or(self.text("display_name")) {
            Some(name) => name.to_owned(),
            None => [self.text("given_name"), self.text("family_name")]
                .into_iter()
                .flatten()
                .collect::<Vec<_>>()
                .join(" "),
        }
    }

    fn require(&self, claim: &'static str) -> Result<(), Problem> {
        self.claims
            .contains_key(claim)
            .then_some(())
            .ok_or(Problem::Missing(claim))
    }

    fn string(&self, claim: &'static str) -> Result<&str, Problem> {
        self.text(claim).ok_or(Problem::Invalid(claim, "a string"))
    }

    fn integer(&self, claim: &'static str) -> Result<i64, Problem> {
        self.claims
            .get(claim)
            .and_then(Value::as_i64)
            .ok_or(Problem::Invalid(claim, "an integer"))
    }
}

impl Problem {
    fn text(&self) -> &'static str {
        match self {
            Self::Header => "JWT has invalid RFC format",
            Self::Algorithm(_) | Self::Signature => "JWT has invalid signature",
            Self::Missing(_) => "JWT misses required claims",
            Self::Invalid(..) => "JWT has invalid format",
            Self::Audience => "JWT has invalid aud claim",
            Self::Expired(_) | Self::Early(..) => "JWT expired",
        }
    }
}

fn object(part: &str) -> Option<Object> {
    serde_json::from_slice(&from_base64url(part).ok()?).ok()
}
