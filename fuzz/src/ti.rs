//! Konnektor and Fachdienst in one sandbox, called without sockets.

use std::sync::{Arc, LazyLock};

use mock_ti_admin_api::{Entry, KeyType, NewPrescription};
use mock_ti_certs::{Purpose, ServiceKey};
use mock_ti_protocol::jose::SigningInput;
use mock_ti_protocol::vau::{self, ReturnAddress};
use mock_ti_protocol::x509::Identity;
use mock_ti_runtime::Sandbox;
use mock_ti_runtime::findings::INTERNAL_ERROR;
use mock_ti_runtime::testing::{BASE_URL, TestSandbox, request};
use serde_json::json;
use tokio::runtime::{Builder, Runtime};

/// The one sandbox of a fuzzing process. Its patient has a ready prescription.
pub static TI: LazyLock<Ti> = LazyLock::new(Ti::new);

/// See [`TI`].
pub struct Ti {
    tokio: Runtime,
    services: TestSandbox,
    /// As it was at the start.
    pub sandbox: Sandbox,
    /// An access token of the eGK `egk-gkv`.
    pub patient_token: String,
}

impl Ti {
    fn new() -> Self {
        let tokio = Builder::new_current_thread().enable_all().build();
        let tokio = tokio.expect("the runtime starts");
        let (services, sandbox) = tokio.block_on(async {
            let migrations = [
                mock_ti_fachdienst::SIMULATOR.migrations,
                mock_ti_konnektor::SIMULATOR.migrations,
            ];
            let services = TestSandbox::new(&migrations.concat()).await;
            let wanted = NewPrescription {
                patient: "egk-gkv".to_owned(),
                ..NewPrescription::default()
            };
            let sandbox = services.load().await;
            let made = mock_ti_fachdienst::prescribe(&sandbox, &wanted).await;
            made.expect("the default cards can prescribe");
            (services, sandbox)
        });
        Self {
            tokio,
            services,
            patient_token: patient_token(&sandbox),
            sandbox,
        }
    }

    /// The doctor's key for qualified signatures.
    pub fn doctor(&self, key_type: KeyType) -> Arc<Identity> {
        let card = self.sandbox.card("hba-arzt").expect("a default card");
        let identity = self.sandbox.card_identity(card, Purpose::Sig, key_type);
        identity.expect("the card has both key types")
    }

    /// Sends a body to the Konnektor.
    pub fn soap(&self, content_type: &str, body: &[u8]) -> Entry {
        let headers = [("content-type", content_type), ("soapaction", "\"\"")];
        let request = request("POST", "/ws/EventService", &headers, body.to_vec());
        let delivery = self.services.ask(&mock_ti_konnektor::SIMULATOR, request);
        judged(self.tokio.block_on(Box::pin(delivery)).entry)
    }

    /// Sends a body to the VAU.
    pub fn vau(&self, body: &[u8]) -> Entry {
        let headers = [
            ("user-agent", "fuzz/1.0 mock-ti/gematikTestPs"),
            ("content-type", vau::MEDIA_TYPE),
            ("x-erp-user", "v"),
            ("x-erp-resource", "Task"),
        ];
        let request = request("POST", "/VAU/0", &headers, body.to_vec());
        let delivery = self.services.ask(&mock_ti_fachdienst::SIMULATOR, request);
        judged(self.tokio.block_on(Box::pin(delivery)).entry)
    }

    /// The body that carries this plaintext to the VAU.
    pub fn encrypt(&self, plaintext: &[u8]) -> Vec<u8> {
        let vau = self.sandbox.service_key(ServiceKey::Vau);
        let key = vau.certificate.public_key().as_ec();
        vau::encrypt(key.expect("the VAU's key is ECC"), plaintext)
    }

    /// Sends an inner HTTP message through the VAU, with the token in its plaintext and after its first line.
    pub fn inner(&self, token: &str, message: &[u8]) -> Entry {
        let first_line = message.iter().position(|&byte| byte == b'\n');
        let (first_line, rest) = message.split_at(first_line.map_or(0, |at| at + 1));
        let header = format!("Authorization: Bearer {token}\r\n");
        let message = [first_line, header.as_bytes(), rest].concat();
        self.vau(&self.encrypt(&ReturnAddress::random().plaintext(token, &message)))
    }
}

/// Whatever came, a refusal is explained, and not as our own failure.
fn judged(entry: Entry) -> Entry {
    let is_ours = entry.findings.iter().any(|it| it.id == INTERNAL_ERROR.id);
    let is_unexplained = entry.is_refusal() && entry.findings.is_empty();
    assert!(!is_ours && !is_unexplained, "{entry:#?}");
    entry
}

fn patient_token(sandbox: &Sandbox) -> String {
    let card = &sandbox.card("egk-gkv").expect("a default card").profile;
    let now = sandbox.now().as_second();
    let header = json!({"alg": "BP256R1", "typ": "at+JWT", "kid": "puk_idp_sig"});
    let claims = json!({
        "iss": BASE_URL,
        "sub": "patient",
        "aud": sandbox.settings().environment.audience(),
        "acr": "gematik-ehealth-loa-high",
        "client_id": "gematikTestPs",
        "professionOID": card.profession_oid,
        "idNummer": card.id_nummer(),
        "given_name": card.given_name,
        "family_name": card.family_name,
        "display_name": card.name,
        "organizationName": "Kasse",
        "iat": now,
        "exp": now + 300,
        "jti": "0123456789abcdef",
    });
    let idp = sandbox.service_key(ServiceKey::IdpSignature);
    SigningInput::of_claims(&header, &claims).sign(&idp.key)
}
