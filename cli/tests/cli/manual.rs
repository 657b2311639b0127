//! Every link in the repository's Markdown leads to a file, and every anchor to a heading.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use pulldown_cmark::{Event, Options, Parser, Tag, TagEnd};

/// Folders that tools fill with the files of others.
const NOT_OURS: [&str; 3] = ["target", "dist", "node_modules"];

#[derive(Default)]
struct Page {
    links: Vec<String>,
    anchors: BTreeSet<String>,
}

impl Page {
    fn read(path: &Path) -> Self {
        let text = fs::read_to_string(path).unwrap();
        let mut page = Self::default();
        let mut heading = String::new();
        for event in Parser::new_ext(&text, Options::ENABLE_TABLES) {
            match event {
                Event::Start(Tag::Link { dest_url, .. } | Tag::Image { dest_url, .. }) => {
                    page.links.push(dest_url.into_string());
                }
                Event::Start(Tag::Heading { .. }) => heading.clear(),
                Event::Text(text) | Event::Code(text) => heading += &text,
                Event::End(TagEnd::Heading(_)) => {
                    page.anchors.insert(anchor(&heading));
                }
                _ => {}
            }
        }
        page
    }
}

/// As GitHub and GitLab make it.
fn anchor(heading: &str) -> String {
    heading
        .to_lowercase()
        .replace(' ', "-")
        .replace(|it: char| !it.is_alphanumeric() && !"-_".contains(it), "")
}

fn pages(folder: &Path) -> Vec<PathBuf> {
    let mut found = Vec::new();
    for entry in fs::read_dir(folder).unwrap().flatten() {
        let name = entry.file_name().to_string_lossy().into_owned();
        if name.ends_with(".md") {
            found.push(entry.path());
        } else if entry.file_type().unwrap().is_dir()
            && !name.starts_with('.')
            && !NOT_OURS.contains(&name.as_str())
        {
            found.extend(pages(&entry.path()));
        }
    }
    found
}

fn broken_links(page: &Path) -> Vec<String> {
    let leads_somewhere = |link: &str| {
        let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
        let target = match file {
            "" => page.to_owned(),
            file => page.with_file_name(file),
        };
        target.exists() && (anchor.is_empty() || Page::read(&target).anchors.contains(anchor))
    };
    let mut links = Page::read(page).links;
    links.retain(|link| !link.contains("://") && !leads_somewhere(link));
    links
}

#[test]
fn no_link_is_broken() {
    let pages = pages(Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap());
    assert!(pages.len() > 30);

    let mut broken = Vec::new();
    for page in pages {
        let links = broken_links(&page).into_iter();
        broken.extend(links.map(|link| format!("{}: {link}", page.display())));
    }

    assert!(broken.is_empty(), "{}", broken.join("\n"));
}

#[test]
fn a_missing_file_or_heading_is_found() {
    let folder = tempfile::tempdir().unwrap();
    let page = folder.path().join("a.md");
    let text = "# What `$activate` checks\n\n\
        [1](#what-activate-checks) [2](a.md#what-activate-checks) [3](a.md#gone) ![4](gone.png) `[5](code)`";
    fs::write(&page, text).unwrap();

    assert_eq!(broken_links(&page), ["a.md#gone", "gone.png"]);
}
