//! From an HTTP request to the operation that the element in its Body names.

use http::Method;
use mock_ti_admin_api::{Finding, LayerKind};
use mock_ti_protocol::soap::{self, Blame, Namespace, ns};
use mock_ti_protocol::xml::{self, Node};
use mock_ti_runtime::findings::NOT_SIMULATED;
use mock_ti_runtime::{Answer, Exchange, Layer, Outcome, Request, Response, Stop, response};
use mock_ti_text::{did_you_mean, quote};

use crate::call::Call;
use crate::findings::{
    NOT_SOAP, OPERATION_UNKNOWN, SCHEMA_VIOLATED, SOAP_ACTION_WRONG, WRONG_ENDPOINT,
};
use crate::operating_state::survive_restart;
use crate::operations::{self, LEFT_OUT, LEFT_OUT_NAMESPACES, Route};
use crate::product_type::ProductType;
use crate::refusal::{Refused, Result};
use crate::services::{self, Service};
use crate::{access, codes, directory};

/// How far into a body the envelope's namespace is looked for.
const SNIFFED_BYTES: usize = 2048;

/// Whether a request is for the Konnektor: `connector.sds`, a make's service path, or SOAP under any path.
pub(crate) fn serves(request: &Request) -> bool {
    directory::is_at(&request.path)
        || services::is_service_path(&request.path)
        || request.method == Method::POST && looks_like_soap(request)
}

pub(crate) async fn handle(exchange: &Exchange) -> Outcome {
    let result = if directory::is_at(&exchange.request.path) {
        directory::serve(exchange).await
    } else {
        serve(exchange).await
    };
    exchange.conclude(result, |answer| answer.render(exchange))
}

fn looks_like_soap(request: &Request) -> bool {
    let start = request.body.get(..SNIFFED_BYTES).unwrap_or(&request.body);
    let has = |text: &[u8]| start.windows(text.len()).any(|window| window == text);
    request.headers.contains_key("soapaction") || has(b"/soap/envelope") || has(b"/soap-envelope")
}

async fn serve(exchange: &Exchange) -> Result<Response> {
    let request = &exchange.request;
    let caller = access::admit(exchange)?;
    if request.method != Method::POST {
        return Err(Refused::Http(405).because(wrong_method(request)));
    }

    let content_type = request.header("content-type").unwrap_or_default();
    let envelope = soap::unpack(content_type, &request.body).map_err(|error| {
        not_soap(
            400,
            Blame::Client,
            format!("The MTOM package cannot be read: {error}."),
            "Correct the package, or switch MTOM off and send the envelope alone as `text/xml`.",
        )
    })?;
    let document = xml::parse(&envelope).map_err(|error| {
        not_soap(
            400,
            Blame::Client,
            format!("The body of {} bytes is not XML: {error}.", envelope.len()),
            "Send a well-formed SOAP envelope, in the encoding that it declares.",
        )
    })?;
    exchange.request_layer(Layer::new(LayerKind::Soap, "SOAP", &envelope));
    let body = soap::content(&document).map_err(|error| {
        let (blame, fix) = match error {
            soap::Error::Soap12 => (Blame::VersionMismatch, "Set the client's binding to SOAP 1.1."),
            soap::Error::EmptyBody => (Blame::Client, "Put the operation's element into the Body."),
            _ => (Blame::Client, "Wrap the operation's element in `Envelope` and `Body`, both in the namespace of SOAP 1.1."),
        };
        not_soap(
            500,
            blame,
            format!("The body is no SOAP 1.1 message: {error}."),
            fix,
        )
    })?;

    let (route, service, namespace) =
        find(body, ProductType::of(exchange.settings())).ok_or_else(|| {
            let text = format!(
                "Cannot find dispatch method for {}",
                soap::expanded_name(body)
            );
            Refused::Soap {
                status: 500,
                blame: Blame::Client,
                text,
            }
            .because(near_miss(body))
        })?;
    exchange.begin(route.operation).await?;
    survive_restart(exchange).await?;
    check_addressing(exchange, route, service, namespace);
    route.request.validate(body).map_err(|violation| {
        let message = violation.describe();
        let finding = SCHEMA_VIOLATED
            .because(&message)
            .at(violation.element.tag_name().name())
            .fix(violation.fix);
        codes::SYNTAX
            .about(&[])
            .with_detail(&message)
            .because(finding)
    })?;

    let call = Call {
        exchange,
        body,
        namespace,
        caller,
    };
    // A device in a critical state still tells what is wrong with it.
    if *service != services::EVENT {
        call.require_health()?;
    }
    let answer = (route.run)(&call).await?;
    exchange.response_layer(Layer::new(LayerKind::Soap, "SOAP", &answer));
    Ok(response(200, soap::CONTENT_TYPE, answer))
}

/// The operation, its service, and the namespace to answer in.
fn find(
    body: Node<'_, '_>,
    product_type: ProductType,
) -> Option<(&'static Route, &'static Service, Namespace)> {
    let (name, uri) = (body.tag_name().name(), body.tag_name().namespace()?);
    let route = operations::ALL
        .iter()
        .find(|route| route.request.name == name)?;
    route.services.iter().find_map(|&service| {
        let namespace = service
            .namespaces(product_type)
            .find(|each| each.uri == uri)?;
        Some((route, service, namespace))
    })
}

/// Neither the path nor the SOAPAction decides anything here, but a device may be stricter.
fn check_addressing(exchange: &Exchange, route: &Route, service: &Service, namespace: Namespace) {
    let (request, name) = (&exchange.request, route.operation.as_str());
    if namespace == ns::CERT_AS_PRINTED {
        let real = service.namespace.uri;
        exchange.note(format!(
            "Only gematik's authentisieren.adoc has the namespace {}. Devices know {real}.",
            namespace.uri
        ));
    }

    let make = exchange.settings().konnektor_make;
    let own_path = service.path(make);
    if request.path != own_path
        && let Some(other) = services::ALL
            .iter()
            .find(|other| other.path(make) == request.path)
    {
        let product_type = ProductType::of(exchange.settings());
        let label = |service: &Service| {
            format!(
                "{} {}",
                service.name,
                service.versions(product_type).join(", ")
            )
        };
        let (own, other, path) = (label(service), label(other), &request.path);
        let message = format!(
            "This {name} belongs to {own} at `{own_path}`, but went to `{path}`, where {other} is."
        );
        exchange.warn(WRONG_ENDPOINT.because(message));
    }

    let expected = soap::action(namespace.uri, name);
    let problem = match request
        .header("soapaction")
        .map(|action| action.trim().trim_matches('"'))
    {
        Some(action) if action == expected => return,
        Some(action) => format!(
            "The SOAPAction is {}, but {name} has `{expected}`.",
            quote(action)
        ),
        None => format!("The request has no SOAPAction; {name} has `{expected}`."),
    };
    exchange.warn(
        SOAP_ACTION_WRONG
            .because(problem)
            .at("SOAPAction")
            .fix(format!("Send `SOAPAction: \"{expected}\"`.")),
    );
}

fn near_miss(body: Node<'_, '_>) -> Finding {
    let (name, uri) = (
        body.tag_name().name(),
        body.tag_name().namespace().unwrap_or_default(),
    );
    if LEFT_OUT.iter().any(|(_, names)| names.contains(&name))
        || LEFT_OUT_NAMESPACES
            .iter()
            .any(|start| uri.starts_with(start))
    {
        let finding = NOT_SIMULATED.because(format!(
            "The Konnektor's operation {} is not simulated.",
            quote(name)
        ));
        let is_for_popp = name.ends_with("CardSession") || name == "SecureSendAPDU";
        let popp_fix = "Get a PoPP token from the admin API's `POST popp-tokens`, which the Fachdienst takes. Test the card session against gematik's reference environment.";
        return if is_for_popp {
            finding.fix(popp_fix)
        } else {
            finding
        }
        .at(name);
    }
    let Some(route) = operations::ALL
        .iter()
        .find(|route| route.request.name == name)
    else {
        let hint = did_you_mean(name, operations::ALL.iter().map(|route| route.request.name));
        return OPERATION_UNKNOWN
            .because(format!("There is no operation {}.{hint}", quote(name)))
            .at(name);
    };
    let given = if uri.is_empty() {
        "no namespace".to_owned()
    } else {
        format!("the namespace {}", quote(uri))
    };
    let expected: Vec<_> = route
        .services
        .iter()
        .map(|service| format!("`{}`", service.namespace.uri))
        .collect();
    let is_wsdl = route
        .services
        .iter()
        .any(|service| service.target_namespace() == uri);
    let hint = if is_wsdl {
        " The `TargetNamespace` in connector.sds is the WSDL's, not the messages'."
    } else {
        ""
    };
    OPERATION_UNKNOWN
        .because(format!(
            "{name} is in {given}, but belongs in {}.{hint}",
            expected.join(" or ")
        ))
        .at(name)
}

fn wrong_method(request: &Request) -> Finding {
    if request.query.eq_ignore_ascii_case("wsdl") {
        let fix = "Take the WSDL files from gematik's repository api-telematik.";
        return NOT_SIMULATED
            .because("mock-ti serves no WSDL files.")
            .fix(fix);
    }
    NOT_SOAP.because(format!(
        "The method is {}, but the Konnektor's services take POST.",
        request.method
    ))
}

fn not_soap(status: u16, blame: Blame, message: String, fix: &str) -> Stop<Refused> {
    let finding = NOT_SOAP.because(&message).fix(fix);
    Refused::Soap {
        status,
        blame,
        text: message,
    }
    .because(finding)
}
