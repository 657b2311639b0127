//! Cards whose keys and certificates come from the user's PKCS#12 files.

use mock_ti_admin_api::{CardProfile, NewCard, Pkcs12};
use mock_ti_certs::{ImportError, import_card};
use mock_ti_protocol::encoding::from_base64;
use mock_ti_protocol::x509::Identity;

use crate::{ChangeError, blocking};

/// The profile that the files of `new` describe, and their identities in PEM.
pub(super) fn import(new: &NewCard) -> Result<(CardProfile, Vec<String>), ChangeError> {
    let mut files = Vec::new();
    for (index, file) in new.pkcs12.iter().enumerate() {
        let content = content(file).map_err(|reason| at_file(index, reason))?;
        files.push((content, &file.password));
    }
    let card = blocking(|| import_card(&new.id, &files)).map_err(|error| match error {
        ImportError::File { index, reason } => {
            at_file(index, format!("The file cannot be read: {reason}."))
        }
        other => ChangeError::from(other.to_string()).at("pkcs12"),
    })?;
    let identities = card.identities.iter().map(Identity::to_pem).collect();
    Ok((card.profile, identities))
}

/// Refuses details that would contradict an imported card's certificates, which cannot change.
pub(super) fn check_no_contradiction(new: &NewCard) -> Result<(), ChangeError> {
    let given = [
        ("role", new.role.is_some()),
        ("profession_oid", new.profession_oid.is_some()),
        ("telematik_id", new.telematik_id.is_some()),
        ("kvnr", new.kvnr.is_some()),
        ("name", new.name.is_some()),
        ("given_name", new.given_name.is_some()),
        ("family_name", new.family_name.is_some()),
        ("key_types", new.key_types.is_some()),
        ("expires", new.expires.is_some()),
    ];
    match given.into_iter().find(|&(_, is_given)| is_given) {
        Some((key, _)) => {
            let reason = "An imported card has this from its certificates. Leave it out.";
            Err(ChangeError::from(reason.to_owned()).at(key))
        }
        None => Ok(()),
    }
}

fn content(file: &Pkcs12) -> Result<Vec<u8>, String> {
    let data = (file.data.as_ref())
        .ok_or("Give the file's content as `data` in base64, or in a config file as `file`.")?;
    from_base64(data).map_err(|error| format!("`data` is not base64: {error}"))
}

fn at_file(index: usize, reason: String) -> ChangeError {
    ChangeError::from(reason).at(format!("pkcs12[{index}]"))
}
