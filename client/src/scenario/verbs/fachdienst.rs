//! Arguments of the verbs that call the Fachdienst.

use std::borrow::Cow;
use std::collections::BTreeMap;

use jiff::civil::Date;
use mock_ti_admin_api::{
    Accident, Example, Insurance, MedicationKind, MessageKind, Multiple, Substance, Supply,
};
use mock_ti_protocol::ids::Flow;
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Deserializer};

/// In the JSON Schema: text that YAML may also take for a number or a boolean.
pub(crate) struct Scalar;

impl JsonSchema for Scalar {
    fn schema_name() -> Cow<'static, str> {
        "Scalar".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({"type": ["string", "number", "boolean"]})
    }
}

/// A workflow type by its code.
#[derive(Debug, Clone, Copy)]
pub(crate) struct FlowCode(pub Flow);

impl<'de> Deserialize<'de> for FlowCode {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        const CODES: &[&str] = &["160", "162", "166", "169", "200", "209"];
        let code = String::deserialize(deserializer)?;
        let flow = code.parse::<u16>().ok().and_then(Flow::from_code);
        flow.map(Self)
            .ok_or_else(|| serde::de::Error::unknown_variant(&code, CODES))
    }
}

impl JsonSchema for FlowCode {
    fn schema_name() -> Cow<'static, str> {
        "Flow".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({"enum": Flow::ALL.map(Flow::code)})
    }
}

#[derive(Debug, Clone, Copy, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum FhirFormat {
    #[serde(alias = "XML")]
    Xml,
    #[serde(alias = "JSON")]
    Json,
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Create {
    pub by: String,
    /// The default is 160.
    pub flow: Option<FlowCode>,
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Sign {
    /// The card that signs.
    pub by: String,
    /// The name of the result of `create`.
    pub task: String,
    /// The patient's eGK.
    pub patient: String,
    #[serde(default)]
    pub content: Content,
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct Activate {
    pub by: String,
    pub task: String,
    /// The name of a result of `sign`. The default is the last one for this Task.
    pub signature: Option<String>,
    /// Replaces the Task's own.
    pub access_code: Option<String>,
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Prescribe {
    /// The SMC-B that creates and activates.
    pub practice: String,
    /// The HBA that signs.
    pub doctor: String,
    /// The patient's eGK.
    pub patient: String,
    /// The default is 160, or 200 for a privately insured patient.
    pub flow: Option<FlowCode>,
    #[serde(default)]
    pub content: Content,
}

/// What a prescription says, and how it is signed. Nothing is checked, so it can be wrong on purpose.
#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct Content {
    /// A named prescription to start from. The flow must fit it.
    pub example: Option<Example>,
    /// The template. The default is `pzn`.
    pub kind: Option<MedicationKind>,
    #[schemars(with = "Option<Scalar>")]
    pub pzn: Option<String>,
    /// The medication's name.
    pub medication: Option<String>,
    pub multiple: Option<Multiple>,
    pub discharge: bool,
    pub substance: Option<Substance>,
    /// Doses for morning, noon, evening and night, such as `1-0-0.5-0`, or any text.
    pub dosage: Option<String>,
    pub packages: Option<u32>,
    /// A note for the pharmacy.
    pub note: Option<String>,
    pub insurance: Option<Insurance>,
    pub accident: Option<Accident>,
    pub co_payment_exempt: Option<bool>,
    /// The doctor's number.
    #[schemars(with = "Option<Scalar>")]
    pub lanr: Option<String>,
    /// The default is the sandbox's today.
    pub authored_on: Option<Date>,
    /// The version of the KBV's profiles. The default is the newest that is valid.
    #[schemars(with = "Option<Scalar>")]
    pub version: Option<String>,
    /// A bundle to use instead of a template, relative to the scenario. Its id, dates and KVNR are rewritten.
    pub file: Option<String>,
    /// Texts to replace in the bundle's XML before it is signed. Each must occur.
    #[schemars(with = "BTreeMap<String, Scalar>")]
    pub replace: BTreeMap<String, String>,
    /// The key that signs. The default is `ecc`, if the card has such a key.
    pub key: Option<mock_ti_admin_api::KeyType>,
}

/// An actor shows the secret if it has been given one, else the access code. A patient's own Task needs neither.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct OnTask {
    pub by: String,
    /// The name of a result that holds the Task.
    pub task: String,
    /// Shows this access code instead.
    #[schemars(with = "Option<Scalar>")]
    pub access_code: Option<String>,
    /// Shows this secret instead.
    #[schemars(with = "Option<Scalar>")]
    pub secret: Option<String>,
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct Dispense {
    pub by: String,
    pub task: String,
    /// Replaces the secret that the actor was given.
    #[schemars(with = "Option<Scalar>")]
    pub secret: Option<String>,
    /// What is handed over. The default is the template's product.
    #[schemars(with = "Option<Scalar>")]
    pub pzn: Option<String>,
    pub medication: Option<String>,
    /// The eGK of whom it is handed to. The default is the Task's patient.
    pub patient: Option<String>,
    /// Sends no dispense data, as `close` may after `dispense`.
    #[serde(default)]
    pub empty: bool,
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Search {
    pub by: String,
    /// Search, sort and paging parameters. They are percent-encoded for you.
    #[serde(default)]
    #[schemars(with = "BTreeMap<String, Scalar>")]
    pub search: BTreeMap<String, String>,
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct ListTasks {
    pub by: String,
    /// The name of a result of `read-vsd`.
    pub proof: Option<String>,
    /// The name of a result of `popp-token`.
    pub popp: Option<String>,
    /// Search, sort and paging parameters. They replace those of `proof`.
    #[serde(default)]
    #[schemars(with = "BTreeMap<String, Scalar>")]
    pub search: BTreeMap<String, String>,
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct SendMessage {
    pub by: String,
    /// The recipient's card.
    pub to: String,
    pub task: String,
    /// The default follows from who writes to whom.
    pub kind: Option<MessageKind>,
    /// Plain text. A dispense request and a reply wrap it in a payload.
    pub text: Option<String>,
    /// The JSON payload in full. The default for a dispense request is an order for pick-up.
    pub payload: Option<serde_json::Value>,
    /// How the patient gets the medicine. The default is `onPremise`.
    pub supply: Option<Supply>,
    /// The version of the payload, 1 or 3. The default is 3.
    pub version: Option<u8>,
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct OnMessage {
    pub by: String,
    /// The name of a result that holds the message.
    pub message: String,
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Subscribe {
    pub by: String,
    /// The card whose messages are asked for. The default is the actor's.
    pub recipient: Option<String>,
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct Bill {
    pub by: String,
    pub task: String,
    /// The price.
    pub cents: Option<u32>,
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct Mark {
    pub by: String,
    pub task: String,
    #[serde(default)]
    pub insurance_provider: bool,
    #[serde(default)]
    pub subsidy: bool,
    #[serde(default)]
    pub tax_office: bool,
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct InnerRequest {
    pub by: String,
    /// The default is `GET`, or `POST` if there is a body.
    pub method: Option<String>,
    /// Path and query, sent as they are written.
    pub target: String,
    /// These replace `Host`, `Authorization`, `Accept`, `Content-Type` and `Content-Length`.
    #[serde(default)]
    #[schemars(with = "BTreeMap<String, Scalar>")]
    pub headers: BTreeMap<String, String>,
    pub body: Option<String>,
    /// A file with the body, relative to the scenario. `${…}` is filled in there too.
    pub file: Option<String>,
}
