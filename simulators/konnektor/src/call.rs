//! A request that fits its operation's schema, and the frame of its answer.

use mock_ti_admin_api::FaultId;
use mock_ti_protocol::encoding::from_base64;
use mock_ti_protocol::soap::{self, Namespace, Status, ns};
use mock_ti_protocol::xml::{self, Node, Writer};
use mock_ti_runtime::{Exchange, Stop, provoked};

use crate::access::Caller;
use crate::codes;
use crate::findings::{ARGUMENT_INVALID, COMFORT_UNAVAILABLE};
use crate::make::Make;
use crate::refusal::{Refused, Result};

/// What an operation works on.
pub(crate) struct Call<'a> {
    pub(crate) exchange: &'a Exchange,
    /// The element in the Body.
    pub(crate) body: Node<'a, 'a>,
    /// The request's namespace, which the answer has too.
    pub(crate) namespace: Namespace,
    pub(crate) caller: Caller,
}

/// Reads the parts of a request by their local names. The schema has vouched for namespaces and types.
pub(crate) trait Parts<'a>: Copy {
    /// The element at a path such as `OptionalInputs/SignatureType`.
    fn part(self, path: &str) -> Option<Node<'a, 'a>>;

    /// The text there, as it was sent.
    fn string(self, path: &str) -> Option<String> {
        self.part(path).map(xml::text)
    }

    /// The text there, without the white space around it.
    fn token(self, path: &str) -> Option<String> {
        self.string(path).map(|text| text.trim().to_owned())
    }

    /// Whether there is a boolean there, and it is true.
    fn flag(self, path: &str) -> bool {
        self.string(path).is_some_and(|text| is_true(&text))
    }

    /// The base64 there, decoded.
    fn bytes(self, path: &str) -> Option<Vec<u8>> {
        from_base64(self.string(path)?).ok()
    }
}

impl<'a> Parts<'a> for Node<'a, 'a> {
    fn part(self, path: &str) -> Option<Self> {
        path.split('/').try_fold(self, xml::child)
    }
}

impl<'a> Call<'a> {
    /// The operation's name.
    pub(crate) fn name(&self) -> &str {
        self.body.tag_name().name()
    }

    /// The request's children with this name.
    pub(crate) fn all(&self, name: &'static str) -> impl Iterator<Item = Node<'a, 'a>> + use<'a> {
        xml::elements(self.body).filter(move |child| child.has_tag_name(name))
    }

    /// Whether the call is about all of the tenant's workplaces.
    pub(crate) fn is_mandant_wide(&self) -> bool {
        self.body.attribute("mandant-wide").is_some_and(is_true)
    }

    pub(crate) fn make(&self) -> &'static Make {
        Make::of(self.exchange.settings().konnektor_make)
    }

    /// Lets `konnektor-call-flaky` strike a signing call.
    pub(crate) async fn survive_flakiness(&self) -> Result<()> {
        match self.exchange.fire(FaultId::KonnektorCallFlaky).await? {
            Some(fault) => Err(codes::INTERNAL.because(provoked(&fault))),
            None => Ok(()),
        }
    }

    /// Refuses while the administrator has not switched the comfort signature on.
    pub(crate) fn require_comfort_function(&self) -> Result<()> {
        if self.exchange.settings().comfort_signature {
            return Ok(());
        }
        let finding = COMFORT_UNAVAILABLE.because("The setting `comfort_signature` is off.");
        let fix =
            "Sign with the PIN while GetSignatureMode says `DISABLED`, or switch the setting on.";
        Err(codes::COMFORT_DISABLED.because(finding.fix(fix)))
    }

    /// The answer that starts with the status `OK`.
    pub(crate) fn ok(&self, imports: &[Namespace], content: impl FnOnce(&mut Writer)) -> String {
        self.with_status(&Status::Ok, imports, content)
    }

    /// The answer that starts with `status`.
    pub(crate) fn with_status(
        &self,
        status: &Status,
        imports: &[Namespace],
        content: impl FnOnce(&mut Writer),
    ) -> String {
        self.answer(imports, |xml| {
            status.write(xml);
            content(xml);
        })
    }

    /// The answer. The prefixes of the request's namespace, of `CONN` and of `imports` are declared.
    pub(crate) fn answer(
        &self,
        imports: &[Namespace],
        content: impl FnOnce(&mut Writer),
    ) -> String {
        let name = format!("{}:{}Response", self.namespace.prefix, self.name());
        soap::envelope(
            &name,
            &[&[self.namespace, ns::CONN], imports].concat(),
            &[],
            content,
        )
    }
}

/// Fault 4000 for a value that fits the schema but not the operation.
pub(crate) fn bad_argument(field: &str, message: impl Into<String>, fix: &str) -> Stop<Refused> {
    codes::SYNTAX.because(ARGUMENT_INVALID.because(message).at(field).fix(fix))
}

fn is_true(text: &str) -> bool {
    matches!(text.trim(), "true" | "1")
}
