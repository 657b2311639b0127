//! Routes for trust anchors.

use mock_ti_protocol::x509::Certificate;

use super::api::{Api, Call, Nothing, Pem, Route};
use super::guard::Access;
use super::problem::Problem;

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

fn pem(certificates: &[Certificate]) -> Pem {
    Pem(certificates.iter().map(Certificate::to_pem).collect())
}
