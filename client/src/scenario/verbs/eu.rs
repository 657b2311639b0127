//! Arguments of the verbs of redeeming in other EU countries.

use schemars::JsonSchema;
use serde::Deserialize;

use super::Scalar;

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct GrantEuAccess {
    pub by: String,
    /// The default is `BE`.
    pub country: Option<String>,
    /// The default is `ABC123`.
    #[schemars(with = "Option<Scalar>")]
    pub access_code: Option<String>,
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct MarkForEu {
    pub by: String,
    pub task: String,
    /// `false` takes the mark back.
    pub redeemable: Option<bool>,
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct GetEuPrescriptions {
    pub by: String,
    /// The patient's eGK.
    pub patient: String,
    /// The names of results that hold the Tasks to take. Without any, the step asks for the list.
    #[serde(default)]
    pub tasks: Vec<String>,
    /// The default is `BE`.
    pub country: Option<String>,
    /// The default is `ABC123`.
    #[schemars(with = "Option<Scalar>")]
    pub access_code: Option<String>,
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct EuClose {
    pub by: String,
    pub task: String,
    /// The default is `BE`.
    pub country: Option<String>,
    /// The default is `ABC123`.
    #[schemars(with = "Option<Scalar>")]
    pub access_code: Option<String>,
}
