//! Resources with one seeded edit each.

use std::collections::{BTreeMap, BTreeSet};

use mock_ti_fhir::{Element, Node, Tree};
use rand::seq::{IndexedRandom, IteratorRandom};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// Values that the corpus lacks, although rules depend on them.
const SPECIAL: &str = "N/A ST S 0 -1 1 2 3 4 5 12 13 31 1.5 00 01 02 03 04 10 11 14 17 162 BG UK SEL SKT PKV kvk KVZ10 XX \
    rezeptur wirkstoff freitext other home D d wk mo a mon EVE CM N1 KTP # #x 02567018 2020 2020-01 2030-01-01 2030-01-01T10:00:00Z true false";

/// Every element of the corpus, by the type of its parent and its name.
pub struct Pool(BTreeMap<(&'static str, &'static str), Vec<Element>>);

impl Pool {
    pub fn of<'a>(resources: impl Iterator<Item = &'a Element>) -> Self {
        let (mut pool, mut seen) = (BTreeMap::<_, Vec<_>>::new(), BTreeSet::new());
        for resource in resources {
            let tree = Tree::new(resource).expect("the corpus has resources");
            for node in tree.root().subtree().skip(1) {
                let values = node
                    .subtree()
                    .map(|it| (it.name(), it.value().map(str::to_owned)));
                if seen.insert((place(node), values.collect::<Vec<_>>())) {
                    pool.entry(place(node))
                        .or_default()
                        .push(node.element().clone());
                }
            }
        }
        Self(pool)
    }

    /// The edit in words, and its result. That is valid R4, and a prescription still has one request, since production
    /// refuses anything else before it validates.
    pub fn mutant(&self, resource: &Element, seed: u64) -> (String, Element) {
        let random = &mut ChaCha8Rng::seed_from_u64(seed);
        let requests =
            |it: &Element| ["MedicationRequest", "DeviceRequest"].map(|of| it.entries(of).count());
        let tree = Tree::new(resource).expect("the corpus has resources");
        let nodes: Vec<_> = tree.root().subtree().skip(1).collect();
        loop {
            let mut mutant = resource.clone();
            let edit = nodes.choose(random).and_then(|node| {
                Some(format!(
                    "{} {node:?}",
                    self.edit(&mut mutant, *node, random)?
                ))
            });
            let read = edit
                .as_ref()
                .and_then(|_| Element::from_json(mutant.to_json().as_bytes()).ok());
            if let Some((edit, read)) = edit
                .zip(read)
                .filter(|(_, it)| it != resource && requests(it) == requests(resource))
            {
                return (edit, read);
            }
        }
    }

    fn edit(&self, root: &mut Element, node: Node<'_>, random: &mut ChaCha8Rng) -> Option<String> {
        let (holder, name) = (node.parent()?, node.name());
        let index = holder.named(name).position(|it| it == node)?;
        let parent = twin(root, holder)?;
        let mut siblings = parent.remove(name);
        let edit = match random.random_range(0..10) {
            0 | 1 => {
                siblings.remove(index);
                "remove".to_owned()
            }
            2 if holder.child_repeats(node.declared_name()) => {
                siblings.push(siblings[index].clone());
                "repeat".to_owned()
            }
            3 | 4 => {
                siblings[index] = self.0[&place(node)].choose(random)?.clone();
                format!(
                    "put {:?} in place of",
                    siblings[index].value().or(siblings[index].text("url"))
                )
            }
            5 | 6 => {
                let ((_, child), examples) = self
                    .0
                    .iter()
                    .filter(|((of, _), _)| *of == node.type_name())
                    .choose(random)?;
                let stem = child
                    .trim_end_matches(|it: char| !it.is_uppercase())
                    .split(char::is_uppercase)
                    .next();
                let is_taken = node.child(child).is_some()
                    || stem.is_some_and(|it| node.child(&format!("{it}[x]")).is_some());
                (node.child_repeats(child) || !is_taken).then_some(())?;
                siblings[index].push(child, examples.choose(random)?.clone());
                format!("add {child} to")
            }
            7 if node.value().is_some() && !matches!(name, "url" | "id" | "div") => {
                let absent = mock_ti_fhir::types::extension(
                    "http://hl7.org/fhir/StructureDefinition/data-absent-reason",
                    "valueCode",
                    "unknown",
                );
                let extensions = siblings[index].remove("extension");
                siblings[index] = Element::new().with_all(
                    "extension",
                    if extensions.is_empty() {
                        vec![absent]
                    } else {
                        extensions
                    },
                );
                "take the value from".to_owned()
            }
            _ => {
                let old = node.value()?;
                let new = match random.random_range(0..6) {
                    0 => format!("{old}{}", old.chars().last()?),
                    1 => old.chars().skip(1).collect(),
                    2 => format!("{old}{}", "ü".repeat(random.random_range(1..300))),
                    _ => SPECIAL.split(' ').choose(random)?.to_owned(),
                };
                let is_bare = node.is("boolean") || node.is("integer") || node.is("decimal");
                (!is_bare || new.parse::<f64>().is_ok() || new.parse::<bool>().is_ok())
                    .then_some(())?;
                siblings[index].set_value(&new);
                format!("write {new:?} into")
            }
        };
        siblings.into_iter().for_each(|it| parent.push(name, it));
        Some(edit)
    }
}

fn place(node: Node<'_>) -> (&'static str, &'static str) {
    (node.parent().map_or("", Node::type_name), node.name())
}

/// The element of a copy that `node` is in the original.
fn twin<'a>(root: &'a mut Element, node: Node<'_>) -> Option<&'a mut Element> {
    let Some(parent) = node.parent() else {
        return Some(root);
    };
    let index = parent.named(node.name()).position(|it| it == node)?;
    twin(root, parent)?
        .all_mut(node.name())
        .into_iter()
        .nth(index)
}
