//! `connector.sds`: where each service is.

use mock_ti_protocol::soap::ns;
use mock_ti_protocol::xml;

use super::{Operation, all, optional_text};
use crate::{Error, Result};

#[derive(Debug)]
pub(super) struct Directory(Vec<Endpoint>);

#[derive(Debug)]
struct Endpoint {
    service: String,
    version: String,
    url: String,
}

impl Directory {
    /// Takes the TLS endpoints if the directory itself came over TLS, or if the Konnektor insists.
    pub fn read(document: &[u8], over_tls: bool) -> Result<Self> {
        let document = xml::parse(document).map_err(|e| Error::malformed("connector.sds", e))?;
        let root = document.root_element();
        let mandatory = matches!(
            optional_text(root, "TLSMandatory").as_deref(),
            Some("true" | "1")
        );
        let mut endpoints = Vec::new();
        for service in all(root, "Service") {
            for version in all(service, "Version") {
                let location = |name| xml::child(version, name)?.attribute("Location");
                let plain = location("Endpoint").filter(|_| !over_tls && !mandatory);
                endpoints.extend(plain.or(location("EndpointTLS")).map(|url| Endpoint {
                    service: service.attribute("Name").unwrap_or_default().to_owned(),
                    version: version.attribute("Version").unwrap_or_default().to_owned(),
                    url: url.to_owned(),
                }));
            }
        }
        Ok(Self(endpoints))
    }

    /// The address of the service in the version that the operation's namespace ends in.
    pub fn endpoint(&self, operation: Operation) -> Result<&str> {
        // No device lists the version that gematik's document prints.
        let namespace = match operation.namespace {
            ns::CERT_AS_PRINTED => ns::CERT,
            other => other,
        };
        let version = namespace.uri.rsplit("/v").next().unwrap_or_default();
        let fits = |endpoint: &&Endpoint| {
            let patch = endpoint.version.strip_prefix(version);
            endpoint.service == operation.service && patch.is_some_and(|it| it.starts_with('.'))
        };
        let found = self
            .0
            .iter()
            .find(fits)
            .map(|endpoint| endpoint.url.as_str());
        found.ok_or_else(|| {
            Error::Malformed(format!(
                "connector.sds lists no {} {version}",
                operation.service
            ))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_endpoint_is_chosen_by_service_version_and_transport() {
        let version = |n| {
            format!(
                r#"<Version Version="{n}"><Endpoint Location="http://k/{n}"/><EndpointTLS Location="https://k/{n}"/></Version>"#
            )
        };
        let endpoint = |mandatory: bool, over_tls, namespace| {
            let versions = version("7.50.0") + &version("7.4.2") + &version("7.5.6");
            let document = format!(
                r#"<C><TLSMandatory>{mandatory}</TLSMandatory><Service Name="S">{versions}</Service></C>"#
            );
            let operation = Operation {
                service: "S",
                namespace,
                name: "",
            };
            let directory = Directory::read(document.as_bytes(), over_tls).unwrap();
            directory
                .endpoint(operation)
                .map_or_else(|error| error.to_string(), str::to_owned)
        };
        assert_eq!(endpoint(false, false, ns::SIG_7_5), "http://k/7.5.6");
        assert_eq!(endpoint(true, false, ns::SIG_7_4), "https://k/7.4.2");
        assert_eq!(endpoint(false, true, ns::SIG_7_5), "https://k/7.5.6");
        assert_eq!(
            endpoint(false, false, ns::EVT),
            "connector.sds lists no S 7.2"
        );
    }
}
