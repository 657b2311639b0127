//! The login and the VAU channel without any of the checks that our client cannot be made to skip.

use http::Method;
use mock_ti_admin_api::KeyType;
use mock_ti_client::{Admin, Http, Response};
use mock_ti_protocol::crypto::{AesKey, EcPrivateKey, EcPublicKey, sha256};
use mock_ti_protocol::encoding::base64url;
use mock_ti_protocol::inner_http::Request;
use mock_ti_protocol::jose::{self, Jwe, Jws, Object, SigningInput};
use mock_ti_protocol::vau::{self, ReturnAddress};
use mock_ti_protocol::x509::Certificate;
use serde_json::{Value, json};

use crate::support::{Desk, Outcome};

const CLIENT: [(&str, &str); 2] = [
    ("client_id", "careless"),
    ("redirect_uri", "https://client.test/"),
];

pub async fn get(desk: &Desk, target: &str) -> Outcome<Response> {
    Ok(Http::new()
        .send(
            Method::GET,
            &format!("{}/{target}", desk.admin.url()),
            &[agent()],
            Vec::new(),
        )
        .await?)
}

/// Logs the patient in, believing whatever the IDP says, and returns the access token.
pub async fn login(desk: &Desk) -> Outcome<String> {
    let card = desk.admin.identity("egk-gkv", KeyType::Ecc).await?;
    let discovery =
        Jws::parse(&get(desk, ".well-known/openid-configuration").await?.text())?.claims()?;
    let endpoint = |name: &str| discovery[name].as_str().unwrap_or_default();
    let fetch = async |url: String| -> Outcome<Object> {
        Ok(serde_json::from_slice(
            &Http::new()
                .send(Method::GET, &url, &[agent()], Vec::new())
                .await?
                .body,
        )?)
    };
    let idp = jose::jwk_public_key(&fetch(endpoint("uri_puk_idp_enc").to_owned()).await?)?;
    let verifier = "v".repeat(43);
    let query = form(&[
        ("response_type", "code"),
        ("scope", "openid e-rezept"),
        ("state", "state"),
        ("nonce", "nonce"),
        ("code_challenge_method", "S256"),
        ("code_challenge", &base64url(sha256(verifier.as_bytes()))),
    ]);
    let answer = fetch(format!("{}?{query}", endpoint("authorization_endpoint"))).await?;
    let challenge = answer["challenge"].as_str().ok_or("no challenge")?;

    let header = json!({"alg": "BP256R1", "typ": "JWT", "cty": "NJWT", "x5c": jose::x5c(card.certificate.der())});
    let signed = SigningInput::new(&header, &jose::nest(challenge)).sign(&card.key);
    let members = json!({"cty": "NJWT", "exp": Jws::parse(challenge)?.claims()?["exp"]});
    let encrypted = jose::encrypt_to(&idp, &members, &jose::nest(&signed));
    let redirect = post(
        endpoint("authorization_endpoint"),
        format!("signed_challenge={encrypted}"),
    )
    .await?;
    let (_, query) = redirect
        .header("location")
        .and_then(|location| location.split_once('?'))
        .ok_or("no redirect")?;
    let (_, code) = form_urlencoded::parse(query.as_bytes())
        .find(|(name, _)| name == "code")
        .ok_or("no code")?;

    let secrets = json!({"token_key": base64url([7; 32]), "code_verifier": verifier});
    let key_verifier = jose::encrypt_to(
        &idp,
        &json!({"cty": "JSON"}),
        secrets.to_string().as_bytes(),
    );
    let fields = form(&[
        ("grant_type", "authorization_code"),
        ("code", &code),
        ("key_verifier", &key_verifier),
    ]);
    let tokens: Value =
        serde_json::from_slice(&post(endpoint("token_endpoint"), fields).await?.body)?;
    let access_token = Jwe::parse(tokens["access_token"].as_str().ok_or("no token")?)?;
    Ok(jose::unnest(
        &access_token.decrypt_direct(&AesKey::Aes256([7; 32]))?,
    )?)
}

/// Sends a request to whatever certificate the Fachdienst shows, and returns the outer answer.
pub async fn send(
    desk: &Desk,
    pseudonym: &str,
    token: &str,
    request: Request,
) -> Outcome<Response> {
    let certificate = Certificate::from_der(&get(desk, "VAUCertificate").await?.body)?;
    let request = request
        .with_header("Authorization", format!("Bearer {token}"))
        .to_bytes();
    let key = certificate.public_key().as_ec().ok_or("no ECC key")?;
    let message = vau::encrypt(key, &ReturnAddress::random().plaintext(token, &request));
    Ok(Http::new()
        .send(
            Method::POST,
            &format!("{}/VAU/{pseudonym}", desk.admin.url()),
            &[agent()],
            message,
        )
        .await?)
}

/// Sends a correct request in which either the ECDH secret or X begins with a zero byte.
pub async fn send_with_leading_zero(desk: &Desk, token: &str, in_secret: bool) -> Outcome {
    let certificate = Certificate::from_der(&get(desk, "VAUCertificate").await?.body)?;
    let key = certificate.public_key().as_ec().ok_or("no ECC key")?;
    let mut keys = (0u32..).map(|index| EcPrivateKey::derive(&index.to_be_bytes()));
    let ephemeral = keys
        .find(|ephemeral| {
            let point = ephemeral.public_key();
            [ephemeral.agree(key), point.x(), point.y()].map(|number| number[0] == 0)
                == [in_secret, !in_secret, false]
        })
        .ok_or("no such key")?;
    let message = encrypt(&ephemeral, key, token);
    post_to_vau(&desk.admin, message).await
}

/// A correct message for the VAU, except that its IV is always the same.
pub async fn with_fixed_iv(admin: &Admin, token: &str) -> Outcome<Vec<u8>> {
    let url = format!("{}/VAUCertificate", admin.url());
    let download = Http::new()
        .send(Method::GET, &url, &[agent()], Vec::new())
        .await?;
    let certificate = Certificate::from_der(&download.body)?;
    let key = certificate.public_key().as_ec().ok_or("no ECC key")?;
    Ok(encrypt(&EcPrivateKey::random(), key, token))
}

pub async fn post_to_vau(admin: &Admin, message: Vec<u8>) -> Outcome {
    let url = format!("{}/VAU/0", admin.url());
    Http::new()
        .send(Method::POST, &url, &[agent()], message)
        .await?
        .ok()?;
    Ok(())
}

fn encrypt(ephemeral: &EcPrivateKey, key: &EcPublicKey, token: &str) -> Vec<u8> {
    let request =
        Request::new("GET", "/Device").with_header("Authorization", format!("Bearer {token}"));
    let plaintext = ReturnAddress::random().plaintext(token, &request.to_bytes());
    let aes_key = vau::derive_key(&ephemeral.agree(key));
    vau::encrypt_with(ephemeral.public_key(), &aes_key, &[0; 12], &plaintext)
}

async fn post(url: &str, body: String) -> Outcome<Response> {
    let headers = [
        agent(),
        ("Content-Type", "application/x-www-form-urlencoded"),
    ];
    Ok(Http::new()
        .send(Method::POST, url, &headers, body.into_bytes())
        .await?)
}

fn form(fields: &[(&str, &str)]) -> String {
    form_urlencoded::Serializer::new(String::new())
        .extend_pairs(CLIENT)
        .extend_pairs(fields)
        .finish()
}

fn agent() -> (&'static str, &'static str) {
    ("User-Agent", "careless/1.0 tests/careless")
}
