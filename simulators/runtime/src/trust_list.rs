//! The download point of the trust list, whose addresses some clients have built in.

use http::Method;
use mock_ti_admin_api::{Environment, Operation, Service};
use mock_ti_text::quote;

use crate::findings::NOT_SIMULATED;
use crate::{Answer, Exchange, Listing, Response, Simulator, Stop, findings, response};

/// The download point. The journal counts it to the PKI's other service, the OCSP responder.
pub const SIMULATOR: Simulator = Simulator {
    service: Service::Ocsp,
    title: "Trust list",
    serves: |request| request.path.starts_with(FOLDER),
    handle: |exchange| {
        Box::pin(async {
            exchange.conclude(download(exchange).await, |Refused(status)| {
                response(status, "text/plain", "")
            })
        })
    },
    routes: || {
        let list = |environment| {
            let request = format!("GET {}.xml", stem(environment));
            Listing::served(request, Operation::TrustList, "Also `.sha2` and `.sig`")
        };
        let others = Listing::left_out(format!("GET {FOLDER}…"), "Roots and CAs as files");
        LISTS.map(list).into_iter().chain([others]).collect()
    },
    findings: &[FINDINGS],
    migrations: &[],
};

const FOLDER: &str = "/ECC/";
const LISTS: [Environment; 3] = [Environment::Pu, Environment::Ru, Environment::Tu];

findings! {
    REQUEST_WRONG = "tsl-request-wrong" {
        title: "The download point has no such trust list",
        fix: "GET the list of the host's environment, with the ending `.xml`, `.sha2` or `.sig`.",
    }
}

struct Refused(u16);

impl Answer for Refused {
    fn internal_error() -> Self {
        Self(500)
    }
}

async fn download(exchange: &Exchange) -> Result<Response, Stop<Refused>> {
    exchange.begin(Operation::TrustList).await?;
    let request = &exchange.request;
    let path = quote(&request.path);
    if !request.path.contains("_TSL") {
        let finding = NOT_SIMULATED.because(format!(
            "{path} is not served. Of the download point's files, mock-ti has only the trust list."
        ));
        return Err(Refused(404).because(finding.fix(
            "Give the client the roots and CAs from `/_admin/trust/roots.pem` and `cas.pem`.",
        )));
    }
    if ![Method::GET, Method::HEAD].contains(&request.method) {
        let finding = REQUEST_WRONG.because(format!(
            "{path} takes GET, not {}.",
            quote(request.method.as_str())
        ));
        return Err(Refused(405).because(finding.at("Method").fix("Use GET.")));
    }
    let (name, ending) = request.path.rsplit_once('.').unwrap_or_default();
    let of_host = request.origin.known_host.and_then(|host| host.environment);
    let is_list = of_host.map_or(LISTS.map(stem).contains(&name), |it| stem(it) == name);
    let sandbox = &exchange.sandbox;
    let list = || sandbox.trust_list_at(request.origin.base_url(), &format!("{name}.xml"));
    Ok(match ending {
        "xml" if is_list => response(200, "text/xml", list().xml),
        "sha2" if is_list => response(200, "text/plain", list().hash()),
        "sig" if is_list => response(
            200,
            "application/octet-stream",
            sandbox.pki().trust_list_signature(&list()),
        ),
        _ => {
            let message = format!(
                "There is no file {path}. This environment's list is `{}.xml`.",
                stem(exchange.environment())
            );
            return Err(Refused(404).because(REQUEST_WRONG.because(message).at("Path")));
        }
    })
}

/// The path of an environment's list, without its ending.
fn stem(environment: Environment) -> &'static str {
    match environment {
        Environment::Pu => "/ECC/ECC-RSA_TSL",
        Environment::Tu => "/ECC/ECC-RSA_TSL-test",
        _ => "/ECC/ECC-RSA_TSL-ref",
    }
}
