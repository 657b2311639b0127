//! Dependencies point one way.

use std::collections::{BTreeMap, BTreeSet};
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
    ("fachdienst", &["runtime"]),
    ("runtime", &["certs", "profiles"]),
    ("profiles", &["fhir"]),
    ("certs", &["protocol", "admin-api"]),
    ("harness", &["client", "inspector"]),
    ("client", &["fhir", "admin-api"]),
    ("inspector", &["admin-api"]),
    ("fhir", &["protocol", "admin-api"]),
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

#[test]
fn no_resource_of_the_fachdienst_is_part_of_an_import_circle() {
    let root = repository_file("simulators/fachdienst/src");
    let mut imports = BTreeMap::<String, BTreeSet<String>>::new();
    for (path, text) in sources(&root) {
        let path = path.strip_prefix(&root).unwrap().to_str().unwrap();
        if path.contains("test") {
            continue;
        }
        let module = path.split(['/', '\\', '.']).next().unwrap();
        let product = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
        let used = product.split("crate::").skip(1).flat_map(|rest| {
            let names = match rest.strip_prefix('{') {
                Some(list) => list.split('}').next().unwrap().split(',').collect(),
                None => vec![rest],
            };
            let is_name = |letter: char| letter.is_alphanumeric() || letter == '_';
            names.into_iter().map(move |name| {
                name.trim()
                    .chars()
                    .take_while(|&it| is_name(it))
                    .collect::<String>()
            })
        });
        imports
            .entry(module.to_owned())
            .or_default()
            .extend(used.filter(|used| used != module));
    }

    assert!(imports["billing"].contains("consent") && imports["task"].contains("audit"));
    for resource in [
        "task",
        "communication",
        "billing",
        "consent",
        "audit",
        "subscription",
    ] {
        let (mut reached, mut open) = (BTreeSet::new(), vec![resource]);
        while let Some(module) = open.pop() {
            for used in imports.get(module).into_iter().flatten() {
                assert_ne!(
                    used, resource,
                    "`{resource}` reaches `{module}`, which imports it"
                );
                if reached.insert(used) {
                    open.push(used);
                }
            }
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
