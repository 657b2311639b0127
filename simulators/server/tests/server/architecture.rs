//! Dependencies point one way.

use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

use crate::wire::repository_file;

/// What each crate may use directly, besides what those may use.
const MAY_USE: &[(&str, &[&str])] = &[
    ("mock-ti", &["server", "harness"]),
    ("server", &["idp", "konnektor", "fachdienst", "inspector"]),
    ("idp", &["runtime"]),
    ("konnektor", &["runtime"]),
    ("fachdienst", &["runtime", "fhir"]),
    ("runtime", &["certs"]),
    ("certs", &["protocol", "admin-api"]),
    ("harness", &["client", "inspector"]),
    ("client", &["fhir", "admin-api"]),
    ("inspector", &["admin-api"]),
    ("fhir", &["protocol"]),
    ("protocol", &["crypto", "text"]),
    ("crypto", &[]),
    ("admin-api", &["text"]),
    ("text", &[]),
];

fn may_use(user: &str, used: &str) -> bool {
    let (_, direct) = MAY_USE
        .iter()
        .find(|(name, _)| *name == user)
        .unwrap_or_else(|| panic!("{user} has no rule"));
    direct
        .iter()
        .any(|&direct| direct == used || may_use(direct, used))
}

fn short(name: &Value) -> &str {
    let name = name.as_str().unwrap();
    name.strip_prefix("mock-ti-").unwrap_or(name)
}

#[test]
fn no_crate_depends_on_one_above_or_beside_it() {
    let output = Command::new(env!("CARGO"))
        .args([
            "metadata",
            "--no-deps",
            "--offline",
            "--format-version",
            "1",
        ])
        .output();
    let metadata: Value = serde_json::from_slice(&output.unwrap().stdout).unwrap();
    let shipped = metadata["workspace_default_members"].as_array().unwrap();
    let packages = metadata["packages"].as_array().unwrap().iter();

    for package in packages.filter(|package| shipped.contains(&package["id"])) {
        let dependencies = package["dependencies"].as_array().unwrap().iter();
        for ours in dependencies
            .filter(|dependency| dependency["path"].is_string() && dependency["kind"].is_null())
        {
            let (user, used) = (short(&package["name"]), short(&ours["name"]));
            assert!(may_use(user, used), "{user} must not use {used}");
        }
    }
    assert!(!may_use("idp", "konnektor") && !may_use("client", "runtime"));
}

#[test]
fn no_service_opens_a_connection_itself() {
    for service in ["idp", "konnektor", "fachdienst"] {
        let files = sources(&repository_file(&format!("simulators/{service}/src")));
        assert!(!files.is_empty());
        for (path, text) in files {
            let socket = ["tokio::net", "TcpStream", "rustls"]
                .into_iter()
                .find(|name| text.contains(name));
            assert_eq!(socket, None, "{} must use `runtime::sinks`", path.display());
        }
    }
}

/// The Rust files below a folder, with their text.
fn sources(folder: &Path) -> Vec<(PathBuf, String)> {
    let mut files = Vec::new();
    for entry in std::fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        if path.is_dir() {
            files.extend(sources(&path));
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            let text = std::fs::read_to_string(&path).unwrap();
            files.push((path, text));
        }
    }
    files
}
