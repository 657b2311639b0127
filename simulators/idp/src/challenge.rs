//! The first step of a login: the client asks for a challenge, and later hands it back.

use mock_ti_admin_api::{Fault, LayerKind};
use mock_ti_certs::ServiceKey;
use mock_ti_protocol::crypto::random;
use mock_ti_protocol::jose::{Jws, describe};
use mock_ti_runtime::{Exchange, Issued, IssuedKind, Layer, Response, Stop, response};
use mock_ti_text::quote;
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::findings::{CHALLENGE_INVALID, PARAMETER_INVALID};
use crate::parameters::{Parameters, Shape, require_value};
use crate::refusal::{Checked, Error, Refused, uncached};
use crate::scope::Service;
use crate::signing::{Stamp, is_signed_by_idp, sign_for_client, signing_input, tamper};
use crate::{clients, diagnosis};

pub(crate) const LIFETIME: i64 = 180;
const TOKEN_TYPE: &str = "challenge";

/// Those of a request for a challenge.
const PARAMETERS: &[&str] = PARAMETERS_WITH_INSURER.split_at(1).1;

/// Those of a request for a login with the GesundheitsID.
pub(crate) const PARAMETERS_WITH_INSURER: &[&str] = &[
    "idp_iss",
    "client_id",
    "redirect_uri",
    "response_type",
    "state",
    "nonce",
    "scope",
    "code_challenge",
    "code_challenge_method",
];

const STATE_OR_NONCE: Shape = Shape {
    lengths: 1..=512,
    allows: |character| matches!(character, ' '..='~'),
    alphabet: "printable ASCII",
};

const CODE_CHALLENGE: Shape = Shape {
    lengths: 1..=43,
    allows: |character| character.is_ascii_alphanumeric() || matches!(character, '-' | '_'),
    alphabet: "base64url without padding",
};

/// The claims of a challenge: the client's request, stamped by the IDP.
#[derive(Serialize, Deserialize)]
pub(crate) struct Challenge {
    #[serde(flatten)]
    pub(crate) stamp: Stamp,
    /// The server's nonce.
    snc: String,
    pub(crate) scope: String,
    pub(crate) code_challenge: String,
    code_challenge_method: String,
    response_type: String,
    pub(crate) redirect_uri: String,
    pub(crate) client_id: String,
    pub(crate) state: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) nonce: Option<String>,
}

/// Why the request for a login was refused.
pub(crate) enum Rejected {
    /// Before client and redirect URI had passed.
    Early(Stop<Refused>),
    /// After that, so the error goes to the redirect URI.
    Late(Stop<Refused>),
}

pub(crate) async fn handle(exchange: &Exchange) -> Checked<Response> {
    let query = Parameters::of_query(&exchange.request, PARAMETERS);
    let result = match Challenge::requested(exchange, &query) {
        Ok(challenge) => issue(exchange, challenge).await.map_err(Rejected::Late),
        Err(rejected) => Err(rejected),
    };
    result.or_else(|rejected| rejected.answer(exchange, &query))
}

impl Rejected {
    pub(crate) fn answer(self, exchange: &Exchange, query: &Parameters<'_>) -> Checked<Response> {
        let stop = match self {
            Self::Early(stop) => return Err(stop),
            Self::Late(stop) => stop,
        };
        let error = match exchange.explain(stop).map_err(Stop::Interrupted)? {
            Refused::Numbered(error) => error,
            Refused::Http(response) => return Ok(response),
        };
        let redirect_uri = query.require("redirect_uri", Error::REDIRECT_URI_MISSING)?;
        let state = query
            .get("state")
            .filter(|state| STATE_OR_NONCE.check("state", state).is_ok());
        Ok(error.redirect(exchange, redirect_uri, state))
    }
}

impl Challenge {
    /// Checks the parameters with which a client asks for a login.
    pub(crate) fn requested(exchange: &Exchange, query: &Parameters<'_>) -> Result<Self, Rejected> {
        let (client_id, redirect_uri) = client_of(exchange, query).map_err(Rejected::Early)?;
        read(exchange, query, client_id, redirect_uri).map_err(Rejected::Late)
    }

    /// Takes apart what a client hands back as its challenge. `field` says where it was.
    pub(crate) async fn parse(exchange: &Exchange, token: &str, field: &str) -> Checked<Jws> {
        match Jws::parse(token) {
            Ok(jws) => {
                exchange.request_layer(Layer::new(LayerKind::Jws, "Challenge", token));
                Ok(jws)
            }
            Err(cause) => {
                let origin = diagnosis::origin(exchange, token).await;
                let message = format!(
                    "`{field}` is {}, not the challenge: {cause}.{origin}",
                    quote(token)
                );
                Err(Error::CHALLENGE_INVALID.because(CHALLENGE_INVALID.because(message).at(field)))
            }
        }
    }

    /// Checks that the IDP issued this challenge and that it is still valid. Using a challenge does not consume it.
    pub(crate) async fn verify(exchange: &Exchange, token: &Jws, field: &str) -> Checked<Self> {
        let refuse = |error: Error, message: String| {
            Err(error.because(CHALLENGE_INVALID.because(message).at(field)))
        };
        if token.alg() == Some("none") || token.signature().is_empty() {
            return refuse(
                Error::CHALLENGE_UNSIGNED,
                "The challenge lacks the IDP's signature.".to_owned(),
            );
        }
        if token.alg() != Some("BP256R1") {
            let alg = describe(token.header().get("alg"));
            let message =
                format!("The challenge's `alg` is {alg}, but the IDP signs with BP256R1.");
            return refuse(Error::CHALLENGE_ALGORITHM_INVALID, message);
        }
        if !is_signed_by_idp(&exchange.sandbox, token) {
            let finding =
                diagnosis::idp_signature(exchange, token, "challenge", &CHALLENGE_INVALID);
            return Err(Error::CHALLENGE_SIGNATURE_INVALID.because(finding.at(field)));
        }
        let challenge = match serde_json::from_slice::<Self>(token.payload()) {
            Ok(challenge) if challenge.stamp.token_type == TOKEN_TYPE => challenge,
            _ => {
                let origin = diagnosis::origin(
                    exchange,
                    &token.signing_input().with_signature(token.signature()),
                )
                .await;
                return refuse(
                    Error::CHALLENGE_INVALID,
                    format!("The IDP signed this token, but not as a challenge.{origin}"),
                );
            }
        };
        let now = exchange.now().as_second();
        if challenge.stamp.exp < now {
            return Err(Error::CHALLENGE_EXPIRED
                .because(diagnosis::expired_challenge(exchange, challenge.stamp.exp).await));
        }
        if challenge.stamp.iat > now {
            let (issued, clock) = (
                diagnosis::instant(challenge.stamp.iat),
                exchange.sandbox.clock_note(),
            );
            let finding = CHALLENGE_INVALID.because(format!(
                "The challenge was issued at {issued}, which lies ahead. {clock}"
            ));
            let fix = "Fetch a new challenge after the sandbox's clock was set back.";
            return Err(Error::CHALLENGE_INVALID.because(finding.at(field).fix(fix)));
        }
        Ok(challenge)
    }
}

/// The checked client id and redirect URI.
fn client_of<'a>(exchange: &Exchange, query: &'a Parameters<'_>) -> Checked<(&'a str, &'a str)> {
    query.require_single(&["client_id", "redirect_uri"], Error::PARAMETER_REPEATED)?;
    let client_id = query.require("client_id", Error::CLIENT_ID_MISSING)?;
    let client = clients::find(exchange, client_id, Error::CLIENT_ID_INVALID)?;
    let redirect_uri = query.require("redirect_uri", Error::REDIRECT_URI_MISSING)?;
    clients::check_redirect_uri(exchange, client, redirect_uri)?;
    Ok((client_id, redirect_uri))
}

fn read(
    exchange: &Exchange,
    query: &Parameters<'_>,
    client_id: &str,
    redirect_uri: &str,
) -> Checked<Challenge> {
    query.require_single(PARAMETERS, Error::PARAMETER_REPEATED)?;
    let response_type = query.require("response_type", Error::RESPONSE_TYPE_MISSING)?;
    require_value(
        "response_type",
        response_type,
        "code",
        Error::RESPONSE_TYPE_UNSUPPORTED,
    )?;
    let state = printable(
        "state",
        query.require("state", Error::STATE_MISSING)?,
        Error::STATE_INVALID,
    )?;
    let nonce = query
        .get("nonce")
        .map(|nonce| printable("nonce", nonce, Error::NONCE_INVALID))
        .transpose()?;
    let scope = query.require("scope", Error::SCOPE_MISSING)?;
    let code_challenge = query.require("code_challenge", Error::CODE_CHALLENGE_MISSING)?;
    if let Err(problem) = CODE_CHALLENGE.check("code_challenge", code_challenge) {
        return Err(Error::CODE_CHALLENGE_INVALID
            .because(diagnosis::pkce::malformed(code_challenge, problem)));
    }
    let method = query.require("code_challenge_method", Error::CHALLENGE_METHOD_INVALID)?;
    require_value(
        "code_challenge_method",
        method,
        "S256",
        Error::CHALLENGE_METHOD_INVALID,
    )?;
    Service::of_scope(scope, exchange)?;
    Ok(Challenge {
        stamp: Stamp::new(exchange, TOKEN_TYPE, LIFETIME),
        snc: hex::encode(random::<16>()),
        scope: scope.to_owned(),
        code_challenge: code_challenge.to_owned(),
        code_challenge_method: method.to_owned(),
        response_type: response_type.to_owned(),
        redirect_uri: redirect_uri.to_owned(),
        client_id: client_id.to_owned(),
        state,
        nonce,
    })
}

async fn issue(exchange: &Exchange, mut challenge: Challenge) -> Checked<Response> {
    let service = Service::of_scope(&challenge.scope, exchange)?;
    // Every client must compare `state` in the redirect and `nonce` in the ID token, so a fault strikes there unless
    // it is narrowed to this operation.
    let is_narrowed = |fault: &Fault| fault.operation.is_some();
    tamper(exchange, "state", &mut challenge.state, is_narrowed).await?;
    if let Some(nonce) = &mut challenge.nonce {
        tamper(exchange, "nonce", nonce, is_narrowed).await?;
    }
    let signer = exchange.sandbox.service_key(ServiceKey::IdpSignature);
    let token = sign_for_client(
        exchange,
        &signer,
        "Challenge",
        &signing_input("JWT", &challenge),
    )
    .await?;
    exchange.issue(Issued::new(IssuedKind::Challenge, &token).with(&challenge.code_challenge));
    let body = json!({"challenge": token, "user_consent": service.consent()});
    Ok(uncached(response(
        200,
        "application/json",
        body.to_string(),
    )))
}

fn printable(name: &str, value: &str, error: Error) -> Checked<String> {
    match STATE_OR_NONCE.check(name, value) {
        Ok(()) => Ok(value.to_owned()),
        Err(message) => Err(error
            .because(PARAMETER_INVALID.because(message).at(name).fix(format!(
            "Send 1 to 512 printable ASCII characters as `{name}`, such as 32 random hex digits."
        )))),
    }
}
