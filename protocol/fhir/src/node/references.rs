//! Which resource of the same document a reference means, as the Fachdienst decides it.

use std::collections::HashMap;

use super::Node;

/// The slot of each resource, by the slot of the bundle or root that it is in, and its identity.
pub(super) type Identities = HashMap<(usize, String), usize>;

/// Whether R4 has a resource type of this name, in the E-Rezept or elsewhere.
pub fn is_resource_type(name: &str) -> bool {
    let mut all = include_str!("../../r4/resource-types.txt").split_ascii_whitespace();
    super::Type::resource(name).is_some() || all.any(|known| known == name)
}

impl Node<'_> {
    /// What references call this resource: its `fullUrl`, `<container>#<id>`, its `meta.source`, or `<type>/<id>`.
    pub fn identity(self) -> String {
        let id = self.text("id").unwrap_or_default();
        match self.address() {
            _ if self.name() == "contained" => format!("{}#{id}", self.container().identity()),
            Some(address) => address.to_owned(),
            None => format!("{}/{id}", self.type_name()),
        }
    }

    /// The identity that a Reference, or a string, names. `None` if it has no literal reference of a valid form.
    pub fn target_identity(self) -> Option<String> {
        let literal = self.value().or_else(|| self.text("reference"))?;
        let own = self.container();
        if let Some(id) = literal.strip_prefix('#') {
            return Some(own.identity() + if id.is_empty() { "" } else { literal });
        }
        let (head, _) = literal.split_once('/').unwrap_or((literal, ""));
        if head.contains(':') {
            return Some(literal.to_owned());
        }
        if head == literal || !is_resource_type(head) {
            return None;
        }
        let is_restful =
            |address: &&str| address.starts_with("http://") || address.starts_with("https://");
        let Some(address) = own.address().filter(is_restful) else {
            return Some(literal.to_owned());
        };
        let (base, own_type) = address.rsplit_once('/')?.0.rsplit_once('/')?;
        (own_type == own.type_name()).then(|| format!("{base}/{literal}"))
    }

    /// The resource that a Reference, or a string, names.
    pub fn resolve(self) -> Option<Self> {
        let identities = self.tree.identities.get_or_init(|| {
            let resources = self.at(0).subtree().filter(|node| node.is_resource());
            let mut identities = Identities::new();
            for resource in resources {
                let scope = resource.parent().unwrap_or(resource).scope();
                identities
                    .entry((scope, resource.identity()))
                    .or_insert(resource.index);
            }
            identities
        });
        let index = identities.get(&(self.scope(), self.target_identity()?))?;
        Some(self.at(*index))
    }

    fn scope(self) -> usize {
        let bundle = self.ancestors().find(|node| node.type_name() == "Bundle");
        bundle.map_or(0, |bundle| bundle.index)
    }
}

impl<'a> Node<'a> {
    fn address(self) -> Option<&'a str> {
        let entry = self.parent().filter(|it| it.type_name() == "Bundle.entry");
        let full_url = entry.and_then(|entry| entry.text("fullUrl"));
        full_url.or_else(|| self.element().text("meta.source"))
    }
}

#[cfg(test)]
mod tests {
    use crate::{Element, Tree, types};

    /// The id of the resource that a Patient at `own_url` reaches with `reference`.
    fn resolved(own_url: &str, reference: &str) -> Option<String> {
        let organization = |id| Element::resource("Organization").with("id", id);
        let patient = Element::resource("Patient")
            .with("id", "self")
            .with("contained", organization("inner"))
            .with("managingOrganization.reference", reference);
        let bundle = Element::resource("Bundle")
            .with("entry", types::entry(own_url, patient))
            .with(
                "entry",
                types::entry("http://a.test/Organization/1", organization("1")),
            )
            .with("entry", types::entry("urn:uuid:2", organization("2")));
        let tree = Tree::new(&bundle).unwrap();
        let reference = tree.root().subtree().find(|node| node.is("Reference"));
        Some(reference?.resolve()?.text("id")?.to_owned())
    }

    #[test]
    fn a_relative_reference_needs_a_restful_base() {
        for (own_url, reference, id) in [
            ("http://a.test/Patient/p", "Organization/1", Some("1")),
            ("http://b.test/Patient/p", "Organization/1", None),
            ("http://a.test/Coverage/p", "Organization/1", None),
            ("urn:uuid:1", "Organization/2", None),
            ("urn:uuid:1", "urn:uuid:2", Some("2")),
            ("urn:uuid:1", "http://a.test/Organization/1", Some("1")),
            ("urn:uuid:1", "#inner", Some("inner")),
            ("urn:uuid:1", "#", Some("self")),
            ("urn:uuid:1", "2", None),
        ] {
            assert_eq!(
                resolved(own_url, reference).as_deref(),
                id,
                "{reference} from {own_url}"
            );
        }
    }
}
