//! From a StructureDefinition's snapshot to the rules that it adds to R4.

use std::collections::HashMap;
use std::sync::Arc;

use mock_ti_fhir::MAX_DEPTH;
use mock_ti_fhir::fhirpath::Expression;
use mock_ti_text::quote;
use serde::Deserialize;
use serde_json::{Map, Value};

use super::Package;
use crate::invariant::Invariant;
use crate::structure::{
    Discriminator, Openness, R4, Rule, Slicing, Structure, is_extension, unversioned,
};

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct StructureDefinition {
    pub url: String,
    version: Option<String>,
    #[serde(rename = "type")]
    pub type_name: String,
    base_definition: Option<String>,
    snapshot: Option<Snapshot>,
}

#[derive(Deserialize)]
struct Snapshot {
    element: Vec<ElementDefinition>,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct ElementDefinition {
    id: String,
    min: usize,
    max: String,
    base: Base,
    #[serde(rename = "type")]
    types: Vec<TypeReference>,
    slicing: Option<SlicingDefinition>,
    max_length: Option<usize>,
    constraint: Vec<Constraint>,
    binding: Option<Binding>,
    /// Among them `fixed[x]`, `pattern[x]`, `minValue[x]` and `maxValue[x]`.
    #[serde(flatten)]
    others: Map<String, Value>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Base {
    path: String,
    min: usize,
    max: String,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct TypeReference {
    code: String,
    profile: Vec<String>,
    target_profile: Vec<String>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct SlicingDefinition {
    discriminator: Vec<DiscriminatorDefinition>,
    ordered: bool,
    rules: String,
}

#[derive(Deserialize)]
struct DiscriminatorDefinition {
    #[serde(rename = "type")]
    kind: String,
    path: String,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Constraint {
    key: String,
    severity: String,
    human: String,
    expression: Option<String>,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Binding {
    strength: String,
    value_set: Option<String>,
}

/// R4's invariants that hold for every element of a type, with that type. Each snapshot repeats them.
const GENERAL: [(&str, &str); 3] = [
    ("ele-", "Element"),
    ("ext-", "Extension"),
    ("dom-", "DomainResource"),
];

/// Production lets these pass if the element is absent. As R4 writes them they give nothing then, and nothing fails.
const GUARDED: [(&str, &str); 2] = [("ref-1", "reference"), ("bdl-8", "fullUrl")];

/// R4 gives each choice of any type at least this many.
const ANY_TYPE: usize = 40;

/// The profile, or why we cannot use it. The text ends a sentence whose subject is the profile.
pub(super) fn structure(
    definition: &StructureDefinition,
    r4: Option<&Package>,
) -> Result<Structure, String> {
    let elements = definition
        .snapshot
        .as_ref()
        .and_then(|it| it.element.split_first());
    let (first, others) = elements.ok_or("has no snapshot; get the package with snapshots")?;
    let is_r4 = definition.url.strip_prefix(R4) == Some(&definition.type_name);
    let mut reader = Reader {
        definition,
        r4: r4.filter(|_| !is_r4),
        is_r4,
        invariants: HashMap::new(),
    };
    let mut root = Rule {
        invariants: reader.invariants(first, true)?,
        fixed: first.other("fixed").cloned(),
        pattern: first.other("pattern").cloned(),
        binding: first.required_binding(),
        ..Rule::default()
    };
    for element in others {
        let misplaced = || format!("has the element {} out of place", quote(&element.id));
        let names: Vec<_> = element.id.split('.').skip(1).collect();
        let (last, way) = names
            .split_last()
            .filter(|_| names.len() < MAX_DEPTH)
            .ok_or_else(misplaced)?;
        let parent = way
            .iter()
            .try_fold(&mut root, |parent, id| find(parent, id))
            .ok_or_else(misplaced)?;
        let rule = reader.rule(element, last)?;
        if rule.slice.is_none() {
            parent.children.push(rule);
            continue;
        }
        if parent.child(&rule.name).is_none() {
            parent.children.push(Rule {
                name: rule.name.clone(),
                ..Rule::default()
            });
        }
        find(parent, &rule.name)
            .ok_or_else(misplaced)?
            .slices
            .push(rule);
    }
    tidy(&mut root)?;
    let base = definition.base_definition.as_deref().map(unversioned);
    Ok(Structure {
        url: definition.url.clone(),
        version: definition.version.clone().unwrap_or_else(|| "-".to_owned()),
        type_name: definition.type_name.clone(),
        base: base.filter(|base| !base.starts_with(R4)).map(str::to_owned),
        root,
    })
}

fn find<'a>(parent: &'a mut Rule, id: &str) -> Option<&'a mut Rule> {
    let (name, slice) = id
        .split_once(':')
        .map_or((id, None), |(name, slice)| (name, Some(slice)));
    let child = parent.children.iter_mut().rfind(|it| it.name == name)?;
    match slice {
        None => Some(child),
        Some(_) => child
            .slices
            .iter_mut()
            .rfind(|it| it.slice.as_deref() == slice),
    }
}

struct Reader<'a> {
    definition: &'a StructureDefinition,
    r4: Option<&'a Package>,
    is_r4: bool,
    /// By key and expression, since a snapshot repeats them.
    invariants: HashMap<(&'a str, &'a str), Arc<Invariant>>,
}

impl<'a> Reader<'a> {
    fn rule(&mut self, element: &'a ElementDefinition, id: &str) -> Result<Rule, String> {
        let mut names = id.splitn(2, ':').map(str::to_owned);
        let mut rule = Rule {
            name: names.next().unwrap_or_default(),
            slice: names.next(),
            ..Rule::default()
        };
        if self.is_r4 && element.base.path != element.id {
            return Ok(rule);
        }
        if rule.slice.as_ref().is_some_and(|name| name.contains('/')) {
            return Err(format!(
                "slices the slice {} again, which mock-ti cannot do",
                quote(&element.id)
            ));
        }
        if rule.slice.is_some()
            || (element.min, &element.max) != (element.base.min, &element.base.max)
        {
            (rule.min, rule.max) = (element.min, element.max.parse().ok());
        }
        let types = || element.types.iter();
        let holds_resource = matches!(rule.name.as_str(), "resource" | "contained");
        if !self.is_r4
            && (rule.name.ends_with("[x]") || holds_resource)
            && element.types.len() < ANY_TYPE
        {
            rule.types = types()
                .map(|it| it.code.clone())
                .filter(|it| it != "Resource")
                .collect();
        }
        rule.profiles = types()
            .flat_map(|it| &it.profile)
            .map(|it| unversioned(it).to_owned())
            .collect();
        let targets = types()
            .filter(|it| it.code == "Reference")
            .flat_map(|it| &it.target_profile);
        rule.targets = targets
            .map(|it| unversioned(it.strip_prefix(R4).unwrap_or(it)).to_owned())
            .collect();
        rule.fixed = element.other("fixed").cloned();
        rule.pattern = element.other("pattern").cloned();
        rule.max_length = element
            .max_length
            .filter(|_| !element.base.path.starts_with("string."));
        rule.min_value = element
            .other("minValue")
            .and_then(Value::as_f64)
            .filter(|_| !self.is_r4);
        rule.max_value = element
            .other("maxValue")
            .and_then(Value::as_f64)
            .filter(|_| !self.is_r4);
        rule.binding = element.required_binding();
        rule.is_bound =
            self.is_r4 && element.binding.is_some() && types().any(|it| it.code == "Coding");
        rule.invariants = self.invariants(element, false)?;
        rule.slicing = element
            .slicing
            .as_ref()
            .map(|it| slicing(it, &element.id))
            .transpose()?;
        if let Some(base) = self.in_r4(&element.base.path) {
            rule.binding.take_if(|it| base.binding.as_ref() == Some(it));
            for (own, inherited) in [
                (&mut rule.targets, &base.targets),
                (&mut rule.profiles, &base.profiles),
            ] {
                if own == inherited {
                    own.clear();
                }
            }
        }
        rule.targets.retain(|it| it != "Resource");
        Ok(rule)
    }

    /// Those that R4 does not have at this element or its type.
    fn invariants(
        &mut self,
        element: &'a ElementDefinition,
        is_root: bool,
    ) -> Result<Vec<Arc<Invariant>>, String> {
        let own_type = self.definition.type_name.as_str();
        let paths = element.types.iter().map(|it| it.code.as_str());
        let paths = paths
            .chain([element.base.path.as_str()])
            .chain(is_root.then_some(own_type));
        let inherited: Vec<_> = paths
            .filter_map(|path| self.in_r4(path))
            .flat_map(|it| &it.invariants)
            .collect();
        let mut invariants = Vec::new();
        for Constraint {
            key,
            severity,
            human,
            expression,
        } in &element.constraint
        {
            let is_general = |(prefix, home): (&str, &str)| {
                let is_numbered = key.strip_prefix(prefix).is_some_and(|it| it.len() == 1);
                is_numbered && !(self.is_r4 && is_root && own_type == home)
            };
            if GENERAL.into_iter().any(is_general) || inherited.iter().any(|it| it.key == *key) {
                continue;
            }
            let unusable = |reason: &dyn std::fmt::Display| {
                format!("has the invariant {}, but {reason}", quote(key))
            };
            let text = expression
                .as_deref()
                .ok_or_else(|| unusable(&"it has no FHIRPath expression"))?;
            if text == "htmlChecks()" {
                continue;
            }
            if !self.invariants.contains_key(&(key.as_str(), text)) {
                let guarded = match GUARDED.into_iter().find(|(known, _)| known == key) {
                    Some((_, guard)) => format!("{guard}.empty() or ({text})"),
                    None => text.to_owned(),
                };
                let rule = Expression::parse(&guarded).map_err(|error| unusable(&error))?;
                let invariant = Invariant::of_package(key, human, text, rule, severity != "error");
                self.invariants.insert((key, text), invariant.into());
            }
            invariants.extend(self.invariants.get(&(key.as_str(), text)).cloned());
        }
        Ok(invariants)
    }

    fn in_r4(&self, path: &str) -> Option<&'a Rule> {
        let (type_name, below) = path
            .split_once('.')
            .map_or((path, None), |(head, rest)| (head, Some(rest)));
        let root = &self.r4?.structures.get(&format!("{R4}{type_name}"))?.root;
        below.map_or(Some(root), |below| root.descendant(below))
    }
}

impl ElementDefinition {
    fn other(&self, stem: &str) -> Option<&Value> {
        self.others
            .iter()
            .find(|(name, _)| name.starts_with(stem))
            .map(|(_, value)| value)
    }

    fn required_binding(&self) -> Option<String> {
        let binding = self
            .binding
            .as_ref()
            .filter(|it| it.strength == "required")?;
        Some(unversioned(binding.value_set.as_ref()?).to_owned())
    }
}

fn slicing(definition: &SlicingDefinition, id: &str) -> Result<Slicing, String> {
    let discriminator = |it: &DiscriminatorDefinition| {
        let unknown = || {
            format!(
                "slices {} by {}, which mock-ti cannot do",
                quote(id),
                quote(&it.path)
            )
        };
        Discriminator::new(&it.kind, &it.path).ok_or_else(unknown)
    };
    let openness = Openness::ALL
        .into_iter()
        .find(|(name, _)| *name == definition.rules);
    Ok(Slicing {
        discriminators: definition
            .discriminator
            .iter()
            .map(discriminator)
            .collect::<Result<_, _>>()?,
        openness: openness.map_or(Openness::Open, |(_, openness)| openness),
        is_ordered: definition.ordered,
    })
}

/// Supplies the slicings that snapshots leave implicit, and drops what demands nothing or is demanded already.
fn tidy(rule: &mut Rule) -> Result<(), String> {
    if rule.max == Some(0) && rule.slice.is_none() {
        *rule = Rule {
            name: std::mem::take(&mut rule.name),
            max: Some(0),
            ..Rule::default()
        };
    }
    rule.children
        .iter_mut()
        .chain(&mut rule.slices)
        .try_for_each(tidy)?;
    rule.children.retain(|child| {
        *child
            != Rule {
                name: child.name.clone(),
                ..Rule::default()
            }
    });
    for slice in &mut rule.slices {
        slice
            .children
            .retain(|child| !rule.children.contains(child));
        slice
            .invariants
            .retain(|invariant| !rule.invariants.contains(invariant));
        slice.slicing = None;
    }
    rule.slicing
        .take_if(|it| rule.slices.is_empty() && it.openness != Openness::Closed);
    if !rule.slices.is_empty()
        && rule
            .slicing
            .as_ref()
            .is_none_or(|it| it.discriminators.is_empty())
    {
        let implicit = match rule.name.as_str() {
            name if is_extension(name) => Discriminator::new("value", "url"),
            name if name.ends_with("[x]") => Discriminator::new("type", "$this"),
            _ => None,
        };
        let implicit = implicit
            .ok_or_else(|| format!("slices {} without a discriminator", quote(&rule.name)))?;
        let openness = rule
            .slicing
            .as_ref()
            .map_or(Openness::Open, |it| it.openness);
        rule.slicing = Some(Slicing {
            discriminators: vec![implicit],
            openness,
            is_ordered: false,
        });
    }
    Ok(())
}
