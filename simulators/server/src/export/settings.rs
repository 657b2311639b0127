//! Settings: `.kon` files for the Konnektor, and environment files.

use std::collections::HashMap;
use std::path::Path;

use mock_ti_admin_api::Environment;
use mock_ti_certs::pkcs12::Protection;
use mock_ti_protocol::encoding::base64;
use mock_ti_runtime::Sandbox;
use mock_ti_text::printable;
use serde_json::{Value, json};

use super::addresses::Addresses;
use super::folder::{Files, Readers};
use super::keys::{self, KeyFiles, STORE_PASSWORD};

/// The variables by which common tools find a CA file.
const CA_VARIABLES: [&str; 4] = [
    "SSL_CERT_FILE",
    "CURL_CA_BUNDLE",
    "REQUESTS_CA_BUNDLE",
    "NODE_EXTRA_CA_CERTS",
];

/// For each client system its TLS identity, and for each tenant it belongs to a `.kon` file per way
/// to log in.
pub(super) fn add_konnektor(files: &mut Files, sandbox: &Sandbox, addresses: &Addresses) {
    let pki = sandbox.pki();
    let root = [pki.tls_root()];
    let key_readers = Readers::of_key(pki.has_public_tls_keys());
    let environment = match sandbox.settings().environment {
        Environment::Pu => "pu",
        Environment::Tu => "tu",
        _ => "ru",
    };
    let mut key_files = HashMap::new();
    for tenant in &sandbox.state().tenants {
        for system in &tenant.client_systems {
            let pkcs12 = key_files.entry(&system.id).or_insert_with(|| {
                let key = KeyFiles {
                    alias: "client",
                    identity: &pki.tls_client_identity(&system.id),
                    chain: &root,
                    password: STORE_PASSWORD,
                };
                let stem = files.stem("konnektor/clients", &system.id);
                key.add(files, &stem, key_readers);
                base64(key.pkcs12(Protection::Legacy))
            });
            let kon = |credentials: Value| {
                kon_text(&json!({
                    "version": "1.0.0",
                    "url": addresses.tls_url,
                    "mandantId": tenant.id,
                    "clientSystemId": system.id,
                    "workplaceId": system.workplaces.first().map_or("", String::as_str),
                    "env": environment,
                    "credentials": credentials,
                    "trustStore": [base64(root[0].der())],
                }))
            };
            let (username, password) = system.credentials();
            let basic = json!({"type": "basic", "username": username, "password": password});
            let by_key = json!({"type": "pkcs12", "data": pkcs12, "password": STORE_PASSWORD});
            let stem = files.stem("konnektor", &format!("{}-{}", tenant.id, system.id));
            let password_readers = Readers::of_key(system.password.is_none());
            files.add_for(password_readers, format!("{stem}.kon"), kon(basic));
            files.add_for(key_readers, format!("{stem}.certificate.kon"), kon(by_key));
        }
    }
}

/// Names start with `TI_`, since `mock-ti` reads its own options from `MOCK_TI_*`.
pub(super) fn add_environment(
    files: &mut Files,
    sandbox: &Sandbox,
    addresses: &Addresses,
    folder: &Path,
) {
    let Addresses { url, tls_url, .. } = addresses;
    let path = |file: &str| {
        let path = file
            .split('/')
            .fold(folder.to_owned(), |path, part| path.join(part));
        path.to_string_lossy().into_owned()
    };
    let mut variables = vec![
        ("MOCK_TI_URL", url.clone()),
        ("TI_TLS_URL", tls_url.clone()),
        (
            "TI_DISCOVERY_URL",
            format!("{url}/.well-known/openid-configuration"),
        ),
        ("TI_FACHDIENST_URL", url.clone()),
        ("TI_KONNEKTOR_SDS_URL", format!("{url}/connector.sds")),
        ("TI_OCSP_URL", format!("{url}/ocsp")),
        ("TI_TSL_URL", format!("{url}/TSL.xml")),
    ];
    let state = sandbox.state();
    if let Some(tenant) = state.tenants.first()
        && let Some(system) = tenant.client_systems.first()
    {
        variables.push(("TI_MANDANT_ID", tenant.id.clone()));
        variables.push(("TI_CLIENT_SYSTEM_ID", system.id.clone()));
        variables.extend(
            system
                .workplaces
                .first()
                .map(|it| ("TI_WORKPLACE_ID", it.clone())),
        );
    }
    if let Some(client) = state.registrations.first() {
        variables.push(("TI_CLIENT_ID", client.client_id.clone()));
        variables.extend(
            client
                .redirect_uris
                .first()
                .map(|it| ("TI_REDIRECT_URI", it.clone())),
        );
    }
    variables.extend([
        ("TI_ROOTS_FILE", path(keys::ROOTS)),
        ("TI_CAS_FILE", path(keys::CAS)),
        ("TI_TLS_ROOT_FILE", path(keys::TLS_ROOT)),
        ("TI_TLS_TRUSTSTORE_FILE", path(keys::TLS_TRUST_STORE)),
    ]);
    files.add("mock-ti.env", environment_text(variables));
    if let Some(proxy) = &addresses.proxy {
        let proxies = ["HTTPS_PROXY", "https_proxy", "HTTP_PROXY", "http_proxy"];
        let proxies = proxies.map(|name| (name, proxy.clone()));
        let roots = CA_VARIABLES.map(|name| (name, path(keys::TLS_ROOT)));
        // The admin API is not served through the proxy.
        let direct = ["NO_PROXY", "no_proxy"].map(|name| (name, addresses.host.clone()));
        let variables = [&proxies[..], &direct, &roots].concat();
        files.add("proxy.env", environment_text(variables));
    }
}

/// Readers replace `${NAME}` before they parse the JSON, so no `$` may appear as itself.
fn kon_text(settings: &Value) -> String {
    format!("{settings:#}\n").replace('$', r"\u0024")
}

/// Values are quoted only where a shell needs it, since `docker --env-file` keeps the quotes.
fn environment_text(variables: Vec<(&str, String)>) -> String {
    let is_plain = |it: char| it.is_alphanumeric() || "-_./:@%+,".contains(it);
    let line = |(name, value): (&str, String)| {
        if value.chars().all(is_plain) {
            format!("{name}={value}\n")
        } else {
            format!("{name}='{}'\n", printable(&value).replace('\'', r"'\''"))
        }
    };
    variables.into_iter().map(line).collect()
}
