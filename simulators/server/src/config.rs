//! The config file, and the files that it names.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use jiff::Timestamp;
use mock_ti_admin_api::{ClientSystem, Config, NewCard, Settings};
use mock_ti_protocol::encoding::base64;
use mock_ti_protocol::x509::{Certificate, TlsCertificate};
use mock_ti_runtime::{ChangeError, State};
use mock_ti_text::Diagnostic;
use mock_ti_text::yaml::Source;
use serde_json::{Map, Value};

/// The largest PKCS#12 or CA file that is read.
const MAX_FILE_BYTES: u64 = 1024 * 1024;

/// A config file that was read and checked.
#[derive(Debug)]
pub struct ConfigFile {
    source: Source,
    config: Config,
}

impl ConfigFile {
    /// Reads the YAML file at `path` and the files that it names.
    pub fn read(path: &Path) -> Result<Self, Diagnostic> {
        let source = Source::read(path)?;
        check_settings_are_nested(&source)?;
        let mut config: Config = source.parse::<Option<Config>>()?.unwrap_or_default();
        let checked = inline_files(&mut config, path.parent().unwrap_or(Path::new("")))
            .and_then(|()| State::from_config(&config, Timestamp::now()));
        let file = Self { source, config };
        match checked {
            Ok(_) => Ok(file),
            Err(ChangeError::Invalid { key, reason }) => Err(file.locate(&key, &reason)),
            Err(other) => Err(file.locate("", &other.to_string())),
        }
    }

    /// Its content, with that of the files it names.
    pub fn config(&self) -> &Config {
        &self.config
    }

    /// An error that points at a key such as `cards[2].kvnr`, as [`StartError::Invalid`](crate::StartError::Invalid) gives it.
    pub fn locate(&self, key: &str, reason: &str) -> Diagnostic {
        let path: Vec<_> = key
            .split(['.', '[', ']'])
            .filter(|part| !part.is_empty())
            .collect();
        self.source.error_at(&path, reason).label(key)
    }
}

/// The docs speak of `legacy: true` or `registrations: strict`, which invites writing them at the top.
fn check_settings_are_nested(source: &Source) -> Result<(), Diagnostic> {
    let settings = serde_json::to_value(Settings::default()).unwrap_or_default();
    for (key, value) in source.root().entries() {
        let name = key.text().unwrap_or_default();
        let is_the_list_of_clients = name == "registrations" && value.text().is_none();
        if settings.get(name).is_some() && !is_the_list_of_clients {
            let error = source.error(key.span, format!("`{name}` is a setting"));
            return Err(error.help("put it under `settings:`"));
        }
    }
    Ok(())
}

/// `server`'s config with the keys and settings that `given` has.
pub(crate) fn overlay(server: &Config, given: &Map<String, Value>) -> serde_json::Result<Config> {
    let mut merged = serde_json::to_value(server)?;
    for (key, value) in given {
        match value {
            Value::Object(settings) if key == "settings" => {
                for (setting, value) in settings {
                    merged[key][setting] = value.clone();
                }
            }
            // As in a config file, a section without a value is one that is left out.
            Value::Null => {}
            _ => merged[key] = value.clone(),
        }
    }
    serde_json::from_value(merged)
}

/// A config that came over the network must not make the server read its own disk.
pub(crate) fn refuse_files(config: &Config) -> Result<(), ChangeError> {
    for (index, card) in config.cards.iter().enumerate() {
        refuse_card_files(card).map_err(|error| error.at(format!("cards[{index}]")))?;
    }
    for (index, tenant) in config.tenants.iter().enumerate() {
        let mut systems = tenant.client_systems.iter();
        if let Some(system) = systems.position(|system| system.certificate_file.is_some()) {
            return Err(no_files("certificate").at(certificate_file_key(index, system)));
        }
    }
    match config.trusted_cas.iter().position(|ca| ca.file.is_some()) {
        Some(index) => Err(no_files("pem").at(format!("trusted_cas[{index}].file"))),
        None => Ok(()),
    }
}

pub(crate) fn refuse_card_files(card: &NewCard) -> Result<(), ChangeError> {
    match card.pkcs12.iter().position(|store| store.file.is_some()) {
        Some(index) => Err(no_files("data").at(format!("pkcs12[{index}].file"))),
        None => Ok(()),
    }
}

fn no_files(instead: &str) -> ChangeError {
    format!("The admin API reads no files. Send the content as `{instead}`.").into()
}

fn certificate_file_key(tenant: usize, system: usize) -> String {
    format!("tenants[{tenant}].client_systems[{system}].certificate_file")
}

fn inline_files(config: &mut Config, folder: &Path) -> Result<(), ChangeError> {
    for (card_index, card) in config.cards.iter_mut().enumerate() {
        for (index, store) in card.pkcs12.iter_mut().enumerate() {
            if let Some(file) = store.file.take() {
                let key = format!("cards[{card_index}].pkcs12[{index}].file");
                store.data = Some(base64(read(folder, file).map_err(|error| error.at(key))?));
            }
        }
    }
    for (tenant_index, tenant) in config.tenants.iter_mut().enumerate() {
        for (index, system) in tenant.client_systems.iter_mut().enumerate() {
            inline_certificate(system, folder)
                .map_err(|error| error.at(certificate_file_key(tenant_index, index)))?;
        }
    }
    for (index, ca) in config.trusted_cas.iter_mut().enumerate() {
        if let Some(file) = ca.file.take() {
            let cas = read(folder, file).and_then(|bytes| {
                Ok(mock_ti_certs::read_cas(&bytes).map_err(|error| error.to_string())?)
            });
            let cas = cas.map_err(|error| error.at(format!("trusted_cas[{index}].file")))?;
            ca.pem = Some(
                cas.iter()
                    .map(Certificate::to_pem)
                    .chain(ca.pem.take())
                    .collect(),
            );
        }
    }
    Ok(())
}

fn inline_certificate(system: &mut ClientSystem, folder: &Path) -> Result<(), ChangeError> {
    let Some(file) = system.certificate_file.take() else {
        return Ok(());
    };
    if system.certificate.is_some() {
        return Err("Give either this or `certificate`.".to_owned().into());
    }
    let bytes = read(folder, file)?;
    let text = mock_ti_text::decode(&bytes, None).unwrap_or_else(|error| error.text.into());
    let certificate = TlsCertificate::from_der(&bytes).or_else(|_| TlsCertificate::from_pem(&text));
    let certificate =
        certificate.map_err(|error| format!("It is no certificate in PEM or DER: {error}."))?;
    system.certificate = Some(certificate.to_pem());
    Ok(())
}

fn read(folder: &Path, file: PathBuf) -> Result<Vec<u8>, ChangeError> {
    // A path that was typed on Windows means the same file elsewhere.
    let path = match folder.join(&file) {
        path if path.exists() => path,
        _ => folder.join(file.to_string_lossy().replace('\\', "/")),
    };
    let mut bytes = Vec::new();
    let read =
        File::open(&path).and_then(|file| file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes));
    match read {
        Ok(length) if length as u64 > MAX_FILE_BYTES => Err(format!(
            "{} is larger than the limit of {MAX_FILE_BYTES} bytes.",
            path.display()
        )
        .into()),
        Ok(_) => Ok(bytes),
        Err(error) => Err(format!("Cannot read {}: {error}", path.display()).into()),
    }
}
