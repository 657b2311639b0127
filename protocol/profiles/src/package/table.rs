//! The text form of a package, as in `rules/`. `rules/README.md` explains it.

use std::collections::BTreeSet;
use std::iter::Peekable;

use mock_ti_fhir::Version;

use super::{Definition, Package};
use crate::invariant::{Invariant, blocks};
use crate::structure::{Discriminator, Openness, Rule, Slicing, Structure};
use crate::terminology::{CodeSystem, Part, ValueSet};

/// Lists of names and codes are wrapped at this width.
const WIDTH: usize = 120;

impl Package {
    /// Finds the blocks of a table, and reads none of them yet.
    pub fn of_table(name: &str, version: Version, table: &'static str) -> Self {
        let mut package = Self::new(name.to_owned(), version);
        for block in blocks(table) {
            let mut words = block.split_ascii_whitespace();
            match (words.next(), words.next()) {
                (Some("profile"), Some(url)) => package.structures.insert_block(url, block),
                (Some("valueset"), Some(url)) => package.value_sets.insert_block(url, block),
                (Some("codesystem"), Some(url)) => package.code_systems.insert_block(url, block),
                (Some("needs"), Some(name)) => package
                    .needs
                    .extend(words.next().map(|it| (name.into(), it.into()))),
                _ => {}
            }
        }
        package
    }
}

impl Definition for Structure {
    fn read(block: &'static str) -> Option<Self> {
        let mut lines = block.lines().peekable();
        let mut words = lines.next()?.split(' ').skip(1).map(str::to_owned);
        let mut structure = Self {
            url: words.next()?,
            version: words.next()?,
            type_name: words.next()?,
            base: words.next(),
            root: Rule::default(),
        };
        let place = format!(
            "{}|{} {}",
            structure.name(),
            structure.version,
            structure.type_name
        );
        read_below(&mut structure.root, &mut lines, 2, &place)?;
        Some(structure)
    }
}

fn read_below<'a>(
    parent: &mut Rule,
    lines: &mut Peekable<impl Iterator<Item = &'a str>>,
    indent: usize,
    place: &str,
) -> Option<()> {
    while let Some(line) = lines.next_if(|line| line.len() - line.trim_start().len() == indent) {
        let line = line.trim_start();
        if let Some(key) = line.strip_prefix("! ") {
            parent.invariants.push(Invariant::built_in(key, place)?);
        } else if let Some(names) = line.strip_prefix("no ") {
            let forbidden = |name: &str| Rule {
                name: name.to_owned(),
                max: Some(0),
                ..Rule::default()
            };
            parent.children.extend(names.split(' ').map(forbidden));
        } else {
            let mut rule = read_rule(line)?;
            let place = format!("{place}.{}", rule.name);
            read_below(&mut rule, lines, indent + 2, &place)?;
            match rule.slice {
                Some(_) => parent.children.last_mut()?.slices.push(rule),
                None => parent.children.push(rule),
            }
        }
    }
    Some(())
}

fn read_rule(line: &str) -> Option<Rule> {
    let mut rule = Rule::default();
    let (id, mut rest) = line.split_once(' ').unwrap_or((line, ""));
    let mut names = id.splitn(2, ':').map(str::to_owned);
    (rule.name, rule.slice) = (names.next()?, names.next());
    while !rest.is_empty() {
        let word;
        (word, rest) = rest.split_once(' ').unwrap_or((rest, ""));
        let (key, text) = word.split_once('=').unwrap_or((word, ""));
        let list = || text.split(',').map(str::to_owned).collect();
        match key {
            "fixed" => rule.fixed = Some(serde_json::from_str(std::mem::take(&mut rest)).ok()?),
            "pattern" => rule.pattern = Some(serde_json::from_str(std::mem::take(&mut rest)).ok()?),
            "type" => rule.types = list(),
            "profile" => rule.profiles = list(),
            "target" => rule.targets = list(),
            "length" => rule.max_length = Some(text.parse().ok()?),
            "least" => rule.min_value = Some(text.parse().ok()?),
            "most" => rule.max_value = Some(text.parse().ok()?),
            "binding" => rule.binding = Some(text.to_owned()),
            "bound" => rule.is_bound = true,
            "ordered" => rule.slicing.as_mut()?.is_ordered = true,
            _ if let Some((min, max)) = word.split_once("..") => {
                (rule.min, rule.max) = (min.parse().ok()?, max.parse().ok())
            }
            _ => {
                let discriminator = |it: &str| {
                    it.split_once(':')
                        .and_then(|(by, path)| Discriminator::new(by, path))
                };
                rule.slicing = Some(Slicing {
                    discriminators: text.split(',').map(discriminator).collect::<Option<_>>()?,
                    openness: Openness::ALL.into_iter().find(|(name, _)| *name == key)?.1,
                    is_ordered: false,
                });
            }
        }
    }
    Some(rule)
}

impl Definition for CodeSystem {
    fn read(block: &'static str) -> Option<Self> {
        let (head, codes) = block.split_once('\n')?;
        Some(Self {
            version: head.split(' ').nth(2)?.to_owned(),
            ignores_case: head.ends_with(" any-case"),
            codes: read_codes(codes),
        })
    }
}

impl Definition for ValueSet {
    fn read(block: &'static str) -> Option<Self> {
        let mut lines = block.lines().peekable();
        let version = lines.next()?.split(' ').nth(2)?.to_owned();
        let mut value_set = Self {
            version,
            ..Self::default()
        };
        while let Some(line) = lines.next() {
            let codes = std::iter::from_fn(|| lines.next_if(|it| it.starts_with("    ")));
            let codes = codes.flat_map(read_codes).collect();
            let mut words = line.split_ascii_whitespace();
            let (sign, kind, url) = (
                words.next()?,
                words.next()?,
                words.next().map(str::to_owned),
            );
            let part = match kind {
                "codes" => Part::Codes(url?, codes),
                "system" => Part::System(url?),
                "valueset" => Part::ValueSet(url?),
                _ => Part::Filter,
            };
            match sign {
                "+" => value_set.includes.push(part),
                _ => value_set.excludes.push(part),
            }
        }
        Some(value_set)
    }
}

fn read_codes(text: &str) -> BTreeSet<String> {
    text.split_ascii_whitespace()
        .map(|code| code.replace('␣', " "))
        .collect()
}

pub(crate) fn write_structure(structure: &Structure) -> String {
    let Structure {
        url,
        version,
        type_name,
        base,
        root,
    } = structure;
    let head = format!(
        "profile {url} {version} {type_name} {}",
        base.as_deref().unwrap_or_default()
    );
    format!("{}\n{}", head.trim_end(), write_below(root, "  "))
}

fn write_below(parent: &Rule, indent: &str) -> String {
    let invariants = parent.invariants.iter().filter(|it| !it.is_warning);
    let mut text: String = invariants
        .map(|it| format!("{indent}! {}\n", it.key))
        .collect();
    let (forbidden, others): (Vec<_>, Vec<_>) =
        parent.children.iter().partition(|it| it.max == Some(0));
    text += &wrapped(
        &format!("{indent}no "),
        forbidden.iter().map(|it| it.name.clone()),
    );
    for rule in others
        .into_iter()
        .flat_map(|it| std::iter::once(it).chain(&it.slices))
    {
        text += &format!(
            "{indent}{}\n{}",
            write_rule(rule),
            write_below(rule, &format!("{indent}  "))
        );
    }
    text
}

fn write_rule(rule: &Rule) -> String {
    let list = |key: &str, items: &[String]| {
        (!items.is_empty()).then(|| format!("{key}={}", items.join(",")))
    };
    let max = rule.max.map_or("*".to_owned(), |max| max.to_string());
    let words = [
        Some(
            [Some(rule.name.as_str()), rule.slice.as_deref()]
                .into_iter()
                .flatten()
                .collect::<Vec<_>>()
                .join(":"),
        ),
        (rule.min > 0 || rule.max.is_some()).then(|| format!("{}..{max}", rule.min)),
        list("type", &rule.types),
        rule.slicing.as_ref().map(write_slicing),
        list("profile", &rule.profiles),
        list("target", &rule.targets),
        rule.max_length.map(|it| format!("length={it}")),
        rule.min_value.map(|it| format!("least={it}")),
        rule.max_value.map(|it| format!("most={it}")),
        rule.binding.as_ref().map(|it| format!("binding={it}")),
        rule.is_bound.then(|| "bound".to_owned()),
        rule.fixed.as_ref().map(|it| format!("fixed {it}")),
        rule.pattern
            .as_ref()
            .filter(|_| rule.fixed.is_none())
            .map(|it| format!("pattern {it}")),
    ];
    words.into_iter().flatten().collect::<Vec<_>>().join(" ")
}

fn write_slicing(slicing: &Slicing) -> String {
    fn name_of<T: PartialEq>(
        all: impl IntoIterator<Item = (&'static str, T)>,
        wanted: T,
    ) -> &'static str {
        all.into_iter()
            .find(|(_, it)| *it == wanted)
            .map_or("", |(name, _)| name)
    }
    let discriminator = |it: &Discriminator| {
        let path = if it.path.is_empty() {
            "$this".to_owned()
        } else {
            it.path.join(".")
        };
        format!("{}:{path}", name_of(Discriminator::KINDS, it.by))
    };
    let discriminators: Vec<_> = slicing.discriminators.iter().map(discriminator).collect();
    let ordered = if slicing.is_ordered { " ordered" } else { "" };
    format!(
        "{}={}{ordered}",
        name_of(Openness::ALL, slicing.openness),
        discriminators.join(",")
    )
}

pub(crate) fn write_code_system(url: &str, system: &CodeSystem) -> String {
    let case = if system.ignores_case { " any-case" } else { "" };
    format!(
        "codesystem {url} {}{case}\n{}",
        system.version,
        write_codes("  ", &system.codes)
    )
}

pub(crate) fn write_value_set(url: &str, value_set: &ValueSet) -> String {
    let includes = value_set.includes.iter().map(|part| ('+', part));
    let parts = includes.chain(value_set.excludes.iter().map(|part| ('-', part)));
    let parts = parts.map(|(sign, part)| match part {
        Part::Codes(system, codes) => {
            format!("  {sign} codes {system}\n{}", write_codes("    ", codes))
        }
        Part::System(system) => format!("  {sign} system {system}\n"),
        Part::ValueSet(url) => format!("  {sign} valueset {url}\n"),
        Part::Filter => format!("  {sign} filter\n"),
    });
    format!(
        "valueset {url} {}\n{}",
        value_set.version,
        parts.collect::<String>()
    )
}

fn write_codes(indent: &str, codes: &BTreeSet<String>) -> String {
    wrapped(indent, codes.iter().map(|code| code.replace(' ', "␣")))
}

fn wrapped(start: &str, words: impl Iterator<Item = String>) -> String {
    let mut lines: Vec<String> = Vec::new();
    for word in words {
        match lines
            .last_mut()
            .filter(|line| line.len() + word.len() < WIDTH)
        {
            Some(line) => *line += &format!(" {word}"),
            None => lines.push(format!("{start}{word}")),
        }
    }
    lines.into_iter().map(|line| line + "\n").collect()
}
