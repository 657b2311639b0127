mod cipher;
mod faults;
mod message;

use mock_ti_protocol::vau::{self, ReturnAddress};

use crate::testing::{Answer, PATIENT, Ti, USER_AGENT};

/// A patient's request whose steps a test can replace.
struct Sender {
    ti: Ti,
    token: String,
    address: ReturnAddress,
}

impl Sender {
    async fn new() -> Self {
        let ti = Ti::new().await;
        let address = ReturnAddress {
            request_id: vec![0xab; 16],
            response_key: [0xfb; 16],
        };
        Self {
            token: ti.token(PATIENT).await,
            ti,
            address,
        }
    }

    fn request(&self) -> String {
        format!(
            "GET /Device HTTP/1.1\r\nAuthorization: Bearer {}\r\n\r\n",
            self.token
        )
    }

    fn plaintext(&self) -> Vec<u8> {
        self.address
            .plaintext(&self.token, self.request().as_bytes())
    }

    async fn encrypted(&self) -> Vec<u8> {
        vau::encrypt(&self.ti.vau_key().await, &self.plaintext())
    }

    async fn deliver(&self, body: Vec<u8>) -> mock_ti_runtime::Delivery {
        let headers = [
            USER_AGENT,
            ("content-type", vau::MEDIA_TYPE),
            ("x-erp-user", "v"),
            ("x-erp-resource", "Device"),
        ];
        self.ti.outer("POST", "/VAU/0", &headers, body).await
    }

    async fn send(&self, body: Vec<u8>) -> Answer {
        Answer::open(self.deliver(body).await, &self.address)
    }
}

/// The wire's view of a refusal, then ours.
fn both_views(answer: &Answer) -> String {
    let wire = match answer.entry.inner_status {
        Some(_) => format!("inner {:?}", answer.refusal()),
        None => format!(
            "outer {} {}",
            answer.status,
            String::from_utf8_lossy(&answer.body)
        ),
    };
    let findings = answer
        .entry
        .findings
        .iter()
        .map(|finding| format!("\n  {}: {}", finding.id, finding.message));
    format!("{wire}{}\n", findings.collect::<String>())
}

#[tokio::test]
async fn the_journal_shows_every_layer() {
    let sender = Sender::new().await;

    let answer = sender.send(sender.encrypted().await).await;

    assert_eq!((answer.status, &answer.entry.findings[..]), (200, &[][..]));
    assert_eq!(
        (
            answer.entry.operation.as_str(),
            answer.entry.card.as_deref()
        ),
        ("GET /Device", Some(PATIENT))
    );
    let detail = sender
        .ti
        .load()
        .await
        .journal_entry(answer.entry.seq)
        .await
        .unwrap()
        .unwrap();
    let layers = detail.layers.iter().map(|layer| {
        let fields = layer
            .fields
            .iter()
            .filter(|_| layer.kind == mock_ti_admin_api::LayerKind::Vau);
        let fields: Vec<_> = fields.map(|field| field.name.as_str()).collect();
        format!(
            "{:?} {:?} {}: {}\n",
            layer.direction,
            layer.kind,
            layer.title,
            fields.join(", ")
        )
    });
    insta::assert_snapshot!(layers.collect::<String>());
    let x = &detail.layers[1].fields[1];
    assert_eq!((x.span, x.value.len()), (Some((1, 33)), 64));
}

#[tokio::test]
async fn outer_headers_that_the_documentation_demands_are_only_warned_about() {
    let sender = Sender::new().await;
    let headers = [
        ("user-agent", "Java/17.0.2"),
        ("x-erp-user", "l"),
        ("x-erp-resource", "device"),
    ];

    let delivery = sender
        .ti
        .outer("POST", "/VAU/0", &headers, sender.encrypted().await)
        .await;

    assert_eq!(
        (delivery.entry.inner_status, delivery.entry.is_refusal()),
        (Some(200), false)
    );
    let findings = delivery
        .entry
        .findings
        .iter()
        .map(|finding| format!("{}: {}\n", finding.id, finding.message));
    insta::assert_snapshot!(findings.collect::<String>());
}
