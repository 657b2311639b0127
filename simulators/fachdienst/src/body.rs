//! The checks on every resource that comes in, as a request's body or inside a signature: media type, base R4,
//! profile and version, extensions, UUIDs, and the user's validator.

mod dispense;
mod dosage;
mod extensions;
pub(crate) mod findings;
mod lookalike;
mod profile;
#[cfg(test)]
mod tests;
mod validator;

use jiff::civil::Date;
use mock_ti_admin_api::Finding;
use mock_ti_fhir::erp::{Profile, retired, uuids};
use mock_ti_fhir::{Element, Format, Problem};
use mock_ti_protocol::inner_http::MediaType;
use mock_ti_runtime::{Answer, Exchange, Stop};
use mock_ti_text::quote;

pub(crate) use self::dispense::read_dispense;
pub(crate) use self::dosage::check_prescribed_dosage;
use self::extensions::check_extensions;
use self::findings::{BOM, CONTENT_TYPE_WRONG, MALFORMED, SYSTEM_RETIRED, UUID_MALFORMED};
use crate::call::Call;
use crate::refusal::{Handled, Refused};

/// A resource that is valid base R4, and whose profile is still to be judged.
pub(crate) struct Incoming<'a> {
    pub resource: Element,
    /// As they came, for the validator.
    bytes: &'a [u8],
    format: Format,
}

/// The body of a request that must have one of these profiles, in a version that is valid today.
pub(crate) async fn read(call: &Call<'_>, allowed: &[Profile]) -> Handled<Element> {
    let exchange = call.exchange;
    let day = ReferenceDay::today(exchange);
    Incoming::body(call)?.accept(exchange, allowed, day).await
}

/// The body of a request that needs no profile: `$create`, `$activate` and Subscription.
pub(crate) async fn read_unprofiled(call: &Call<'_>, resource_type: &str) -> Handled<Element> {
    let incoming = Incoming::body(call)?;
    profile::check_type(&incoming.resource, &[resource_type])?;
    // A validator has nothing to judge such a resource by, and gematik's refuses it for that.
    if incoming.resource.profile().is_some() && call.exchange.sandbox.validator().is_some() {
        validator::consult(call.exchange, &incoming).await?;
    }
    Ok(incoming.resource)
}

/// The body of a request that either has `profile`, or is of its type and needs none.
pub(crate) async fn read_either(call: &Call<'_>, profile: Profile) -> Handled<Element> {
    match Profile::of(&Incoming::body(call)?.resource) == Some(profile) {
        true => read(call, &[profile]).await,
        false => read_unprofiled(call, profile.resource_type()).await,
    }
}

/// The refusal for a breach that production finds by validating the profile, and that we cannot do without.
pub(crate) fn profile_violation(field: &str, problem: &str, finding: Finding) -> Stop<Refused> {
    Refused::new(400, "FHIR-Validation error")
        .with_diagnostics(format!("{field}: error: {problem}; "))
        .because(finding.at(field))
}

/// What production's validation demands of every profile's resources: declared extensions, and well-formed UUIDs.
pub(crate) fn check_elements(resource: &Element, day: Date) -> Handled<()> {
    check_extensions(resource, day)?;
    let Some((path, value)) = uuids::first_malformed(resource) else {
        return Ok(());
    };
    let finding =
        UUID_MALFORMED.because(format!("{} is no `urn:uuid:` in lower case.", quote(value)));
    Err(profile_violation(
        &path,
        "value is not a valid lower-case urn:uuid.",
        finding,
    ))
}

/// The day for which a profile's version must be valid.
#[derive(Clone, Copy)]
pub(crate) struct ReferenceDay {
    day: Date,
    /// The element that gave it, or `None` for the sandbox's clock.
    element: Option<&'static str>,
}

impl ReferenceDay {
    fn today(exchange: &Exchange) -> Self {
        Self {
            day: exchange.sandbox.today(),
            element: None,
        }
    }

    /// The day that an element such as `authoredOn` names. Without one, it is today.
    pub(crate) fn of(exchange: &Exchange, element: &'static str, day: Option<Date>) -> Self {
        let element = Some(element);
        day.map_or(Self::today(exchange), |day| Self { day, element })
    }
}

impl<'a> Incoming<'a> {
    /// The content of a signature, which is always XML.
    pub(crate) fn signed(exchange: &Exchange, content: &'a [u8]) -> Handled<Self> {
        if content.starts_with(b"\xef\xbb\xbf") {
            let finding = BOM.because("The signed XML starts with the bytes EF BB BF.");
            let text = "illegal BOM before XML resource";
            return Err(Refused::new(400, text).because(finding.at("eContent")));
        }
        Self::parse(exchange, content, Format::Xml, "The signed document")
    }

    /// The resource, if it has one of these profiles in a version that is valid on `day`, passes
    /// [`check_elements`], and the validator agrees.
    pub(crate) async fn accept(
        self,
        exchange: &Exchange,
        allowed: &[Profile],
        day: ReferenceDay,
    ) -> Handled<Element> {
        profile::check(exchange, &self.resource, allowed, day)?;
        check_elements(&self.resource, day.day)?;
        validator::consult(exchange, &self).await?;
        Ok(self.resource)
    }

    fn body(call: &Call<'a>) -> Handled<Self> {
        let format = declared_format(call)?;
        Self::parse(call.exchange, &call.request.body, format, "The body")
    }

    fn parse(exchange: &Exchange, bytes: &'a [u8], format: Format, what: &str) -> Handled<Self> {
        let read = format.read(bytes);
        let mut resource = read.map_err(|error| malformed(&error, bytes, format, what))?;
        if exchange.settings().legacy {
            for (old, new) in retired::replace_systems(&mut resource) {
                let message = format!(
                    "{what} uses the system `{old}`. The setting `legacy` reads it as `{new}`."
                );
                exchange.warn(SYSTEM_RETIRED.because(message).at("system"));
            }
        }
        Ok(Self {
            resource,
            bytes,
            format,
        })
    }
}

fn declared_format(call: &Call<'_>) -> Handled<Format> {
    let refuse = |status, text: String, message: String, fix: &str| {
        let finding = CONTENT_TYPE_WRONG.because(message).at("Content-Type");
        Err(Refused::new(status, text).because(finding.fix(fix)))
    };
    let Some(header) = call.header("Content-Type") else {
        let text = "Missing ContentType in request header".to_owned();
        let message = "The inner request has no Content-Type.".to_owned();
        return refuse(400, text, message, CONTENT_TYPE_WRONG.fix);
    };
    let Some(media_type) = MediaType::parse(header) else {
        let message = format!(
            "The inner Content-Type {} is not `type/subtype[;name=value]`.",
            quote(header)
        );
        let fix =
            "Send one media type. Follow each `;` with `name=value`, and put no `;` at the end.";
        return refuse(
            400,
            format!("wrong format of MimeType: {header}"),
            message,
            fix,
        );
    };
    let (essence, charset) = (
        &media_type.essence,
        media_type.parameter("charset").unwrap_or_default(),
    );
    let lower_case = charset.to_ascii_lowercase();
    if !["", "utf-8"].contains(&lower_case.as_str()) {
        let text =
            format!("Invalid content type encoding received: {essence};charset={lower_case}");
        let fix = match lower_case.trim_matches('"') {
            "utf-8" => "Write `charset=utf-8` without quotes.",
            "utf8" => "Write `charset=utf-8` with its hyphen.",
            _ => "Encode the body in UTF-8, and write `charset=utf-8`.",
        };
        return refuse(
            415,
            text,
            format!("The body's charset is {}, not `utf-8`.", quote(charset)),
            fix,
        );
    }
    match essence.as_str() {
        "application/fhir+xml" | "application/xml" => Ok(Format::Xml),
        "application/fhir+json" | "application/json" => Ok(Format::Json),
        _ => refuse(
            415,
            format!("Invalid content type (mime type) received: {header}"),
            format!(
                "The inner Content-Type is {}, which is none of FHIR's media types.",
                quote(header)
            ),
            CONTENT_TYPE_WRONG.fix,
        ),
    }
}

fn malformed(
    error: &mock_ti_fhir::Error,
    bytes: &[u8],
    format: Format,
    what: &str,
) -> Stop<Refused> {
    let text = match (&error.problem, format, error.line) {
        (Problem::Syntax(_) | Problem::TooDeep, ..) | (.., None) => {
            format!("Input is not a FHIR+{format}/UTF-8 document")
        }
        (_, Format::Xml, Some(line)) => format!("XML error on line {line}"),
        (_, Format::Json, _) => "validation of JSON document failed".to_owned(),
    };
    let finding = match Format::sniff(bytes) {
        _ if bytes.is_empty() => MALFORMED
            .because(format!("{what} is empty."))
            .fix("Send the resource that this operation takes."),
        Some(actual) if actual != format => MALFORMED
            .because(format!(
                "{what} is read as {format}, but it begins like {actual}."
            ))
            .fix(
                "Let the inner Content-Type name the body's format. What is signed is always XML.",
            ),
        None if let Some((actual, fix)) = lookalike::identify(bytes) => MALFORMED
            .because(format!("{what} is {actual}, not FHIR in {format}."))
            .fix(fix),
        _ if let Err(error) = str::from_utf8(bytes) => MALFORMED
            .because(format!(
                "{what} is not UTF-8: the byte at offset {} starts no character.",
                error.valid_up_to()
            ))
            .fix("Encode the resource in UTF-8, whatever the platform's default encoding is."),
        _ => {
            let stop = if error.to_string().ends_with('?') {
                ""
            } else {
                "."
            };
            MALFORMED.because(format!("{what} is not FHIR R4 in {format}: {error}{stop}"))
        }
    };
    let field = Some(error.path.as_str()).filter(|path| !path.is_empty());
    Refused::new(400, text).because(finding.at(field.unwrap_or("body")))
}
