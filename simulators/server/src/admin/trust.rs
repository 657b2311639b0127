//! Routes for trust anchors.

use mock_ti_protocol::x509::Certificate;

use super::api::{Api, Call, Nothing, Output, Pem, Route};
use super::guard::Access;
use super::problem::Problem;

struct Xml(Vec<u8>);

pub(super) fn routes(api: &mut Api) {
    api.add(
        Route::new("GET /trust/roots.pem", "The TI's self-signed anchors").access(Access::Anyone),
        roots,
    );
    api.add(
        Route::new("GET /trust/cas.pem", "The CAs below the roots").access(Access::Anyone),
        cas,
    );
    api.add(
        Route::new(
            "GET /trust/tls-root.pem",
            "The root of the HTTPS certificates",
        )
        .access(Access::Anyone),
        tls_root,
    );
    api.add(
        Route::new("GET /trust/tsl.xml", "The signed trust list").access(Access::Anyone),
        trust_list,
    );
}

async fn roots(call: Call, _: Nothing) -> Result<Pem, Problem> {
    let sandbox = call.sandbox().await?;
    Ok(pem(&sandbox.anchors()))
}

async fn cas(call: Call, _: Nothing) -> Result<Pem, Problem> {
    let sandbox = call.sandbox().await?;
    Ok(pem(&sandbox.intermediates()))
}

async fn tls_root(call: Call, _: Nothing) -> Result<Pem, Problem> {
    Ok(pem(&[call.server.runtime.pki().tls_root()]))
}

async fn trust_list(call: Call, _: Nothing) -> Result<Xml, Problem> {
    let sandbox = call.sandbox().await?;
    Ok(Xml(sandbox
        .trust_list(call.address.origin.base_url())
        .xml
        .into()))
}

fn pem(certificates: &[Certificate]) -> Pem {
    Pem(certificates.iter().map(Certificate::to_pem).collect())
}

impl Output for Xml {
    const MEDIA_TYPE: &str = "application/xml";

    fn into_body(self) -> Result<Vec<u8>, Problem> {
        Ok(self.0)
    }
}
