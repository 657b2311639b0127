//! The formats against resources that others wrote.

use std::fs;
use std::path::{Path, PathBuf};

use mock_ti_fhir::Element;
use mock_ti_fhir::erp::dosage;
use mock_ti_protocol::xml::{self, Node};

fn samples(folder: &str, extension: &str) -> Vec<PathBuf> {
    let data = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../../shared/data/fachdienst");
    let files = fs::read_dir(data.join(folder)).expect("the shared samples are there");
    let mut paths: Vec<_> = files.flatten().map(|file| file.path()).collect();
    paths.retain(|path| path.extension().is_some_and(|it| it == extension));
    assert!(!paths.is_empty(), "no {extension} in {folder}");
    paths
}

fn text(path: &Path) -> String {
    fs::read_to_string(path).expect("the sample is UTF-8")
}

fn read(path: &Path) -> Element {
    let read = Element::parse(text(path).as_bytes());
    read.unwrap_or_else(|error| panic!("{}: {error}", path.display()))
}

/// An XML document's elements, attributes and text, by another way than through our tree.
fn outline(document: &str) -> Vec<String> {
    let line = |node: Node<'_, '_>| {
        let attributes = node.attributes().filter(|it| it.namespace().is_none());
        let attributes: Vec<_> = attributes.map(|it| (it.name(), it.value())).collect();
        let (depth, text) = (node.ancestors().count(), xml::text(node));
        format!(
            "{depth} {:?} {attributes:?} {}",
            node.tag_name(),
            text.trim()
        )
    };
    let document = xml::parse(document.as_bytes()).expect("the document is XML");
    let elements = document.descendants().filter(Node::is_element);
    elements.map(line).collect()
}

fn json(text: &str) -> serde_json::Value {
    serde_json::from_str(text).expect("the document is JSON")
}

#[test]
fn published_pairs_convert_into_each_other() {
    for xml in samples("workflow-1.6", "xml") {
        let twin = xml.with_extension("json");
        assert_eq!(json(&read(&xml).to_json()), json(&text(&twin)), "{xml:?}");
        assert_eq!(
            outline(&read(&twin).to_xml()),
            outline(&text(&xml)),
            "{twin:?}"
        );
    }
}

#[test]
fn published_bundles_survive_the_way_through_json() {
    for path in samples("bundles", "xml") {
        let back = Element::from_json(read(&path).to_json().as_bytes()).unwrap();
        assert_eq!(outline(&back.to_xml()), outline(&text(&path)), "{path:?}");
    }
}

#[test]
fn documented_exchanges_survive_the_other_format() {
    for path in samples("api-1.5", "xml") {
        // The documentation cuts one signature short with dots.
        let sample = text(&path).replace("BZQMEAg...", "BZQMEAg==");
        let as_json = Element::from_xml(sample.as_bytes()).unwrap().to_json();
        let back = Element::from_json(as_json.as_bytes()).unwrap();
        assert_eq!(outline(&back.to_xml()), outline(&sample), "{path:?}");
    }
    for path in samples("api-1.5", "json") {
        let back = Element::from_xml(read(&path).to_xml().as_bytes()).unwrap();
        assert_eq!(json(&back.to_json()), json(&text(&path)), "{path:?}");
    }
}

#[test]
fn published_dosages_give_their_published_texts() {
    let files = [samples("bundles", "xml"), samples("workflow-1.6", "xml")].concat();
    let resources: Vec<_> = files.iter().map(|path| read(path)).collect();
    let dosed = resources
        .iter()
        .map(|it| it.entry("MedicationRequest").unwrap_or(it));
    let texts: Vec<_> = dosed
        .filter_map(|it| Some((it.text("extension.valueMarkdown")?, dosage::render(it))))
        .collect();
    assert!(texts.len() >= 4, "{texts:?}");
    for (published, ours) in texts {
        assert_eq!(ours, published);
    }
}
