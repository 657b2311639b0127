//! The discovery document and the public keys.

use mock_ti_admin_api::FaultId;
use mock_ti_certs::ServiceKey;
use mock_ti_protocol::jose::{self, Object, SigningInput};
use mock_ti_runtime::{Answer, Exchange, Response, Sandbox, provoked, response};
use serde_json::{Value, json};

use crate::holder::ACR;
use crate::refusal::{Checked, Refused, uncached};
use crate::scope::Service;
use crate::signing::{brainpool, sign_for_client};

const LIFETIME: i64 = 86_400;

/// Which keys a path publishes.
#[derive(Clone, Copy)]
pub(crate) enum Keys {
    Both,
    Signing,
    Encryption,
}

pub(crate) async fn document(exchange: &Exchange) -> Checked<Response> {
    if let Some(fault) = exchange.fire(FaultId::IdpDownAtStart).await? {
        let outage = response(
            fault.status.unwrap_or(503),
            "text/plain",
            "Service Unavailable",
        );
        return Err(Refused::Http(outage).because(provoked(&fault)));
    }
    let (issuer, now) = (
        exchange.request.origin.base_url(),
        exchange.now().as_second(),
    );
    let url = |path| format!("{issuer}{path}");
    let services = Service::all(exchange).map(|service| service.scope);
    let claims = json!({
        "iat": now,
        "exp": now + LIFETIME,
        "issuer": issuer,
        "jwks_uri": url("/certs"),
        "uri_disc": url("/.well-known/openid-configuration"),
        "authorization_endpoint": url("/auth"),
        "sso_endpoint": url("/auth/sso_response"),
        "token_endpoint": url("/token"),
        "auth_pair_endpoint": url("/auth/alternative"),
        "uri_pair": url("/pairings"),
        "fed_idp_list_uri": url("/directory/fed_idp_list"),
        "federation_authorization_endpoint": url("/fedauth"),
        "uri_puk_idp_enc": url("/certs/puk_idp_enc"),
        "uri_puk_idp_sig": url("/certs/puk_idp_sig"),
        "code_challenge_methods_supported": ["S256"],
        "response_types_supported": ["code"],
        "grant_types_supported": ["authorization_code"],
        "id_token_signing_alg_values_supported": ["BP256R1"],
        "acr_values_supported": [ACR],
        "response_modes_supported": ["query"],
        "token_endpoint_auth_methods_supported": ["none"],
        "scopes_supported": Value::from_iter(["openid"].into_iter().chain(services)),
        "subject_types_supported": ["pairwise"],
    });
    signed(exchange, "Discovery document", &claims).await
}

/// Answers with a document that `puk_disc_sig` has signed.
pub(crate) async fn signed(exchange: &Exchange, title: &str, claims: &Value) -> Checked<Response> {
    let identity = exchange.sandbox.service_identity(ServiceKey::IdpDiscovery);
    let x5c = jose::x5c(identity.certificate.der());
    let header = json!({"alg": "BP256R1", "kid": "puk_disc_sig", "x5c": x5c, "typ": "JWT"});
    let input = SigningInput::of_claims(&header, claims);
    let document = sign_for_client(exchange, &identity, title, &input).await?;
    Ok(uncached(response(200, "application/jwt", document)))
}

pub(crate) fn keys(sandbox: &Sandbox, keys: Keys) -> Response {
    let signing = || published(sandbox, ServiceKey::IdpSignature, "sig");
    let encryption = || published(sandbox, ServiceKey::IdpEncryption, "enc");
    let body = match keys {
        Keys::Both => json!({"keys": [signing(), encryption()]}),
        Keys::Signing => signing(),
        Keys::Encryption => encryption(),
    };
    response(200, "application/json", body.to_string())
}

fn published(sandbox: &Sandbox, key: ServiceKey, usage: &str) -> Value {
    let identity = sandbox.service_identity(key);
    let mut jwk = Object::new();
    jwk.insert("kid".into(), format!("puk_idp_{usage}").into());
    jwk.insert("use".into(), usage.into());
    jwk.extend(jose::jwk(brainpool(&identity).public_key()));
    if key == ServiceKey::IdpSignature {
        jwk.insert("x5c".into(), jose::x5c(identity.certificate.der()));
    }
    jwk.into()
}
