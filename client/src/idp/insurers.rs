//! The insurers that offer the GesundheitsID.

use serde::Deserialize;

use super::{Discovery, Wire};
use crate::{Error, Result};

/// An entry of the IDP's list of insurers.
#[derive(Debug, Clone, PartialEq, Eq, Deserialize)]
#[non_exhaustive]
pub struct Insurer {
    #[serde(rename = "idp_name")]
    pub name: String,
    /// Names its IDP in a login.
    #[serde(rename = "idp_iss")]
    pub issuer: String,
    /// A URL.
    #[serde(rename = "idp_logo")]
    pub logo: Option<String>,
    #[serde(rename = "idp_pkv")]
    pub is_private: bool,
}

impl Insurer {
    /// Loads the list, which must be signed like the discovery document.
    pub(crate) async fn all(wire: &Wire<'_>, discovery: &Discovery) -> Result<Vec<Self>> {
        let name = "the list of insurers";
        let document = wire.get(discovery.endpoint("fed_idp_list_uri")?).await?;
        let mut claims = discovery.verify_document(document.text().trim(), name)?;
        let list = claims.remove("fed_idp_list").unwrap_or_default();
        serde_json::from_value(list).map_err(|error| Error::malformed(name, error))
    }
}
