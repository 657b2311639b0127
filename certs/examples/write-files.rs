//! Writes the default seed's anchors and RSA keys into `certs/` again. See the README there.

use std::path::Path;
use std::{fs, io};

use mock_ti_certs::{Pki, default_rsa_keys_pem};
use mock_ti_protocol::x509::Certificate;

fn main() -> io::Result<()> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR"));
    let pki = Pki::default();
    let pem = |all: Vec<Certificate>| all.iter().map(Certificate::to_pem).collect::<String>();
    fs::write(folder.join("roots.pem"), pem(pki.anchors(0)))?;
    fs::write(folder.join("cas.pem"), pem(pki.intermediates(0)))?;
    fs::write(folder.join("tls-root.pem"), pki.tls_root().to_pem())?;
    fs::write(folder.join("rsa-keys.pem"), default_rsa_keys_pem())
}
