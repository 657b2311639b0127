//! `connector.sds`, the directory of services. It is open in every access mode, so that a client can learn the mode.

use http::Method;
use mock_ti_admin_api::{KonnektorAccess, Operation};
use mock_ti_protocol::soap::{self, ns};
use mock_ti_protocol::xml::Writer;
use mock_ti_runtime::{Answer, Exchange, Response, response};

use crate::findings::NOT_SOAP;
use crate::make::Make;
use crate::operating_state::survive_restart;
use crate::product_type::ProductType;
use crate::refusal::{Refused, Result};
use crate::services::{self, Service};

const NAME: &str = Operation::ConnectorSds.as_str();

/// Real base URLs can have a path of their own.
pub(crate) fn is_at(path: &str) -> bool {
    path.rsplit('/').next() == Some(NAME)
}

pub(crate) async fn serve(exchange: &Exchange) -> Result<Response> {
    exchange.begin(Operation::ConnectorSds).await?;
    survive_restart(exchange).await?;
    let method = &exchange.request.method;
    if !matches!(*method, Method::GET | Method::HEAD) {
        let finding = NOT_SOAP.because(format!("{NAME} takes GET, not {method}."));
        let fix = "GET it, and POST each operation to the endpoint that it lists for the service.";
        return Err(Refused::Http(405).because(finding.fix(fix)));
    }

    let settings = exchange.settings();
    let (tls, authentication) = match settings.konnektor_access {
        KonnektorAccess::Plain => ("false", "false"),
        KonnektorAccess::Tls => ("true", "false"),
        KonnektorAccess::BasicAuth | KonnektorAccess::ClientCertificate => ("true", "true"),
    };
    let declarations = [
        ns::SD.declaration(),
        ns::PI.declaration(),
        ns::SI.declaration(),
    ];
    let mut xml = Writer::document();
    xml.element_with("SD:ConnectorServices", &declarations, |xml| {
        Make::of(settings.konnektor_make).product.write(
            xml,
            ProductType::of(settings).version(),
            exchange.now(),
        );
        xml.leaf("SD:TLSMandatory", tls)
            .leaf("SD:ClientAutMandatory", authentication);
        xml.element("SI:ServiceInformation", |xml| {
            for namesakes in services::ALL.chunk_by(|one, next| one.name == next.name) {
                write_service(xml, exchange, namesakes);
            }
        });
    });
    Ok(response(200, soap::CONTENT_TYPE, xml.finish()))
}

fn write_service(xml: &mut Writer, exchange: &Exchange, namesakes: &[&Service]) {
    let Some(first) = namesakes.first() else {
        return;
    };
    xml.element_with("SI:Service", &[("Name", first.name)], |xml| {
        xml.leaf("SI:Abstract", first.summary)
            .element("SI:Versions", |xml| {
                namesakes
                    .iter()
                    .for_each(|service| write_versions(xml, exchange, service));
            });
    });
}

fn write_versions(xml: &mut Writer, exchange: &Exchange, service: &Service) {
    let (settings, origin) = (exchange.settings(), &exchange.request.origin);
    let (namespace, path) = (
        service.target_namespace(),
        service.path(settings.konnektor_make),
    );
    for version in service.versions(ProductType::of(settings)) {
        xml.element_with(
            "SI:Version",
            &[("TargetNamespace", &namespace), ("Version", version)],
            |xml| {
                xml.leaf("SI:Abstract", format!("{} {version}", service.name));
                if settings.konnektor_access == KonnektorAccess::Plain {
                    xml.empty(
                        "SI:Endpoint",
                        &[("Location", &format!("{}{path}", origin.plain_url))],
                    );
                }
                xml.empty(
                    "SI:EndpointTLS",
                    &[("Location", &format!("{}{path}", origin.tls_url))],
                );
            },
        );
    }
}
