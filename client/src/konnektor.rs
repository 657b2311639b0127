//! The Konnektor's SOAP services. Each call makes one attempt.

mod as_printed;
mod cards;
mod certificates;
mod device;
mod directory;
mod signatures;
mod vsd;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use http::Method;
use mock_ti_protocol::encoding::{base64, from_base64};
use mock_ti_protocol::soap::{self, Fault, Namespace, TelematikError, ns};
use mock_ti_protocol::xml::{self, Node, Writer};
use tokio::sync::OnceCell;

pub use cards::{CardInfo, PinKind, PinReport};
pub use certificates::{CertificateKind, Verification};
pub use device::OperatingState;
pub use signatures::{Scheme, SignatureMode};
pub use vsd::Presence;

use crate::http::{Http, base_url};
use crate::{Error, Result};
use directory::Directory;

/// A Konnektor, and the context in which it is called. Clones share what was learnt about it.
#[derive(Debug, Clone)]
pub struct Konnektor {
    http: Http,
    url: String,
    context: Context,
    authorization: Option<String>,
    shared: Arc<Shared>,
}

/// Who calls the Konnektor.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Context {
    pub tenant: String,
    pub client_system: String,
    pub workplace: String,
    /// The default is a random UUID, as the comfort signature demands.
    pub user: Option<String>,
}

impl Default for Context {
    /// The context of gematik's examples.
    fn default() -> Self {
        Self {
            tenant: "Mandant1".to_owned(),
            client_system: "myPVS".to_owned(),
            workplace: "WP1".to_owned(),
            user: None,
        }
    }
}

#[derive(Debug)]
struct Shared {
    directory: OnceCell<Directory>,
    memory: Mutex<Memory>,
}

#[derive(Debug)]
struct Memory {
    cards: Vec<CardInfo>,
    user: String,
    /// A Konnektor takes each user id for one comfort session only.
    user_is_spent: bool,
}

/// A SOAP operation and the service that offers it.
#[derive(Clone, Copy)]
struct Operation {
    service: &'static str,
    namespace: Namespace,
    name: &'static str,
}

impl Konnektor {
    /// The Konnektor whose `connector.sds` lies below `url`.
    pub fn new(url: &str, http: Http) -> Result<Self> {
        let memory = Memory {
            cards: Vec::new(),
            user: uuid::Uuid::new_v4().to_string(),
            user_is_spent: false,
        };
        Ok(Self {
            http,
            url: base_url(url)?,
            context: Context::default(),
            authorization: None,
            shared: Arc::new(Shared {
                directory: OnceCell::new(),
                memory: Mutex::new(memory),
            }),
        })
    }

    /// Calls it in another context.
    #[must_use]
    pub fn with_context(mut self, context: Context) -> Self {
        self.context = context;
        self
    }

    /// Authenticates as a client system with basic auth.
    #[must_use]
    pub fn with_password(mut self, username: &str, password: &str) -> Self {
        self.authorization = Some(format!(
            "Basic {}",
            base64(format!("{username}:{password}"))
        ));
        self
    }

    /// The context in which it is called.
    pub fn context(&self) -> &Context {
        &self.context
    }

    /// The base URL.
    pub fn url(&self) -> &str {
        &self.url
    }

    /// Sends an operation and gives its response element to `read`. A fault is an error.
    async fn call<T>(
        &self,
        operation: Operation,
        content: impl FnOnce(&mut Writer),
        read: impl FnOnce(Node<'_, '_>) -> Result<T>,
    ) -> Result<T> {
        let (namespace, name) = (operation.namespace, operation.name);
        let directory = self
            .shared
            .directory
            .get_or_try_init(|| self.load_directory());
        let url = directory.await?.endpoint(operation)?;
        let declared = [
            namespace,
            ns::CONN,
            ns::CCTX,
            ns::CARDCMN,
            ns::CERTCMN,
            ns::DSS,
        ];
        let element = format!("{}:{name}", namespace.prefix);
        let envelope = soap::envelope(&element, &declared, &[], content);
        let action = format!("\"{}\"", soap::action(namespace.uri, name));
        let mut headers = vec![
            ("Content-Type", soap::CONTENT_TYPE),
            ("SOAPAction", &action),
        ];
        headers.extend(self.credentials());
        let response = self
            .http
            .send(Method::POST, url, &headers, envelope.into())
            .await?;

        let what = format!("the answer to {name}");
        let document = xml::parse(&response.body).map_err(|e| Error::malformed(&what, e));
        let content = (document.as_ref().map_err(Clone::clone))
            .and_then(|document| soap::content(document).map_err(|e| Error::malformed(&what, e)));
        match (
            content.as_ref().ok().and_then(|node| Fault::read(*node)),
            response.status,
        ) {
            (Some(fault), status) => Err(Error::Konnektor {
                operation: name,
                status,
                code: fault.code().unwrap_or_default(),
                text: fault.text,
            }),
            (None, 200) => read(content?),
            (None, _) => Err(response.clone().into_error()),
        }
    }

    async fn load_directory(&self) -> Result<Directory> {
        let url = format!("{}/connector.sds", self.url);
        let headers = Vec::from_iter(self.credentials());
        let response = self.http.get(&url, &headers).await?.ok()?;
        Directory::read(&response.body, self.url.starts_with("https:"))
    }

    fn credentials(&self) -> Option<(&str, &str)> {
        Some(("Authorization", self.authorization.as_deref()?))
    }

    fn write_context(&self, xml: &mut Writer) {
        let context = &self.context;
        let user = context.user.clone();
        xml.element("CCTX:Context", |xml| {
            xml.leaf("CONN:MandantId", &context.tenant)
                .leaf("CONN:ClientSystemId", &context.client_system)
                .leaf("CONN:WorkplaceId", &context.workplace)
                .leaf(
                    "CONN:UserId",
                    user.unwrap_or_else(|| self.memory().user.clone()),
                );
        });
    }

    fn memory(&self) -> MutexGuard<'_, Memory> {
        self.shared
            .memory
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
    }
}

/// The elements of this local name anywhere below `node`.
fn all<'a, 'input>(
    node: Node<'a, 'input>,
    name: &'a str,
) -> impl Iterator<Item = Node<'a, 'input>> {
    node.descendants()
        .filter(move |it| it.tag_name().name() == name)
}

fn optional_text(node: Node<'_, '_>, name: &str) -> Option<String> {
    all(node, name)
        .next()
        .map(|it| xml::text(it).trim().to_owned())
}

fn text(node: Node<'_, '_>, name: &str) -> Result<String> {
    let parent = node.tag_name().name();
    optional_text(node, name).ok_or_else(|| Error::Malformed(format!("{parent} has no {name}")))
}

fn bytes(node: Node<'_, '_>, name: &str) -> Result<Vec<u8>> {
    from_base64(text(node, name)?).map_err(|error| Error::malformed(name, error))
}

/// The code and text of the first warning anywhere below `node`.
fn warning(node: Node<'_, '_>) -> Option<(u32, String)> {
    let error = node.descendants().find_map(TelematikError::read)?;
    let trace = error.traces.into_iter().next()?;
    Some((trace.code, trace.text))
}

/// `value`; or, if it is missing, the warning that stands in its place.
fn unless_warned<T>(operation: Operation, node: Node<'_, '_>, value: Result<T>) -> Result<T> {
    value.map_err(|missing| match warning(node) {
        Some((code, text)) => Error::Konnektor {
            operation: operation.name,
            status: 200,
            code,
            text,
        },
        None => missing,
    })
}
