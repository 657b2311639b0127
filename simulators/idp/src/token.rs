//! The last step of a login: the client trades its code for an access token and an ID token.

use mock_ti_admin_api::{CardType, KeyType, LayerKind};
use mock_ti_certs::{Purpose, ServiceKey};
use mock_ti_protocol::crypto::{AesKey, sha256};
use mock_ti_protocol::encoding::base64url;
use mock_ti_protocol::jose::{self, Object};
use mock_ti_runtime::{
    CardState, Exchange, Issued, IssuedKind, Layer, Response, Sandbox, response,
};
use serde_json::{Value, json};
use uuid::Uuid;

use crate::code::Code;
use crate::findings::REGISTRATION_MISMATCH;
use crate::holder::{ACR, Holder, Login};
use crate::key_verifier::{KeyVerifier, code_challenge};
use crate::parameters::{Parameters, require_value};
use crate::refusal::{Checked, Error, uncached};
use crate::scope::Service;
use crate::signing::{sign, sign_for_client, signing_input, tamper};
use crate::{card, clients, code, diagnosis};

const LIFETIME: i64 = 300;

const PARAMETERS: &[&str] = &[
    "code",
    "key_verifier",
    "client_id",
    "grant_type",
    "redirect_uri",
];

/// Signs the access token that `card` would get for the sandbox's Fachdienst, without a login.
///
/// The card's certificate only supplies the claims; it is not checked. The error says why it has none to supply.
pub fn access_token(sandbox: &Sandbox, issuer: &str, card: &CardState) -> Result<String, String> {
    let mut identities = [KeyType::Ecc, KeyType::Rsa]
        .into_iter()
        .filter_map(|key| sandbox.card_identity(card, Purpose::Aut, key));
    let identity = identities
        .next()
        .ok_or_else(|| format!("The card `{}` has no AUT certificate.", card.profile.id))?;
    let service = Service::fachdienst(sandbox.settings().environment);
    let scope = format!("openid {}", service.scope);
    let grant = Grant {
        sandbox,
        issuer,
        client_id: if card.profile.card_type == CardType::Egk {
            "eRezeptApp"
        } else {
            "gematikTestPs"
        },
        service,
        login: &Login::with_card(Holder::of(&identity.certificate)?, sandbox.now()),
    };
    Ok(grant.access_token(&scope))
}

pub(crate) async fn handle(exchange: &Exchange) -> Checked<Response> {
    let form = Parameters::of_form(&exchange.request, PARAMETERS);
    form.require_single(PARAMETERS, Error::TOKEN_PARAMETER_REPEATED)?;
    let code = form.require("code", Error::CODE_MISSING)?;
    let key_verifier = KeyVerifier::require(&form)?;
    let client_id = form.require("client_id", Error::CLIENT_ID_MISSING)?;
    let grant_type = form.require("grant_type", Error::GRANT_TYPE_MISSING)?;
    let redirect_uri = form.require("redirect_uri", Error::REDIRECT_URI_MISSING)?;

    let code = code::redeem(exchange, code).await?;
    card::name(exchange, &code.login.holder.id_nummer).await?;
    let KeyVerifier {
        code_verifier,
        token_key,
    } = KeyVerifier::open(exchange, key_verifier).await?;
    require_value(
        "grant_type",
        grant_type,
        "authorization_code",
        Error::GRANT_TYPE_UNSUPPORTED,
    )?;
    let request = &code.request;
    if code_challenge(&code_verifier) != request.code_challenge {
        let finding =
            diagnosis::pkce::mismatch(exchange, &code_verifier, &request.code_challenge).await;
        return Err(Error::CODE_VERIFIER_MISMATCH.because(finding));
    }
    require_same(
        "client_id",
        client_id,
        &request.client_id,
        Error::TOKEN_CLIENT_INVALID,
    )?;
    let client = clients::find(exchange, client_id, Error::TOKEN_CLIENT_INVALID)?;
    require_same(
        "redirect_uri",
        redirect_uri,
        &request.redirect_uri,
        Error::REDIRECT_URI_INVALID,
    )?;

    let id_token_lifetime = client
        .and_then(|client| client.id_token_seconds)
        .map_or(LIFETIME, i64::from);
    issue(exchange, code, &token_key, id_token_lifetime).await
}

fn require_same(name: &str, sent: &str, earlier: &str, error: Error) -> Checked<()> {
    if sent == earlier {
        return Ok(());
    }
    let message = clients::difference(name, sent, earlier, "the request for the challenge");
    Err(
        error.because(REGISTRATION_MISMATCH.because(message).at(name).fix(format!(
            "Send the same `{name}` for the token as for the challenge, character for character."
        ))),
    )
}

async fn issue(
    exchange: &Exchange,
    code: Code,
    token_key: &AesKey,
    id_token_lifetime: i64,
) -> Checked<Response> {
    let Code { mut request, login } = code;
    let grant = Grant {
        sandbox: &exchange.sandbox,
        issuer: exchange.request.origin.base_url(),
        client_id: &request.client_id,
        service: Service::of_scope(&request.scope, exchange)?,
        login: &login,
    };
    let encrypt = |title, token: &str, lifetime, [plain, encrypted]: [IssuedKind; 2]| {
        let header = json!({"cty": "NJWT", "exp": exchange.now().as_second() + lifetime});
        let jwe = jose::encrypt_direct(token_key, &header, &jose::nest(token));
        exchange.response_layer(
            Layer::new(LayerKind::Jwe, title, &jwe)
                .derived_hex("Key (token_key)", token_key.as_bytes()),
        );
        exchange.issue(Issued::new(plain, token));
        exchange.issue(Issued::new(encrypted, &jwe));
        jwe
    };

    let access_token = grant.access_token(&request.scope);
    exchange.response_layer(Layer::new(LayerKind::Jws, "Access token", &access_token));
    let kinds = [IssuedKind::AccessToken, IssuedKind::EncryptedAccessToken];
    let access_token = encrypt("access_token", &access_token, LIFETIME, kinds);

    let mut own = Object::new();
    if let Some(nonce) = &mut request.nonce {
        tamper(exchange, "nonce", nonce, |_| true).await?;
        own.insert("nonce".into(), nonce.as_str().into());
    }
    let mut claims = grant.claims(own.into(), grant.client_id, id_token_lifetime);
    // Production hashes the token as the answer carries it, which is encrypted.
    claims.insert(
        "at_hash".into(),
        base64url(&sha256(access_token.as_bytes())[..16]).into(),
    );
    let signer = exchange.sandbox.service_key(ServiceKey::IdpSignature);
    let id_token = sign_for_client(
        exchange,
        &signer,
        "ID token",
        &signing_input("JWT", &claims),
    )
    .await?;
    let id_token = encrypt(
        "id_token",
        &id_token,
        id_token_lifetime,
        [IssuedKind::IdToken, IssuedKind::EncryptedIdToken],
    );

    let body = json!({"expires_in": LIFETIME, "token_type": "Bearer", "id_token": id_token, "access_token": access_token});
    Ok(uncached(response(
        200,
        "application/json",
        body.to_string(),
    )))
}

/// A login, granted to one client for one service.
struct Grant<'a> {
    sandbox: &'a Sandbox,
    issuer: &'a str,
    client_id: &'a str,
    service: Service<'a>,
    login: &'a Login,
}

impl Grant<'_> {
    fn access_token(&self, scope: &str) -> String {
        let own = json!({"scope": scope, "client_id": self.client_id});
        sign(
            self.sandbox,
            "at+JWT",
            &self.claims(own, &self.service.audience, LIFETIME),
        )
    }

    /// The claims of either token in production's order, with the token's `own` in their place.
    fn claims(&self, own: Value, audience: &str, lifetime: i64) -> Object {
        let now = self.sandbox.now().as_second();
        let rest = json!({
            "azp": self.client_id,
            "acr": ACR,
            "amr": self.login.amr,
            "aud": audience,
            "sub": self.subject(),
            "iss": self.issuer,
            "iat": now,
            "exp": now + lifetime,
            "jti": Uuid::new_v4().to_string(),
        });
        let holder = members(json!(self.login.holder))
            .filter(|(claim, _)| self.service.receives(claim) && self.login.states(claim));
        members(json!({"auth_time": self.login.auth_time}))
            .chain(members(own))
            .chain(holder)
            .chain(members(rest))
            .collect()
    }

    /// A pseudonym that is stable for one holder at one service.
    fn subject(&self) -> String {
        let salt = self.sandbox.secret("idp-subject");
        let parts = [
            self.service.audience.as_bytes(),
            self.login.holder.id_nummer.as_bytes(),
            &salt,
        ];
        hex::encode(sha256(&parts.concat()))
    }
}

fn members(object: Value) -> impl Iterator<Item = (String, Value)> {
    match object {
        Value::Object(members) => members.into_iter(),
        _ => Object::new().into_iter(),
    }
}
