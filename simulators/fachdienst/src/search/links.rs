//! The links by which a client pages through a result.

use mock_ti_fhir::Element;
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};

use super::{Search, link};

/// What would not survive the Fachdienst's decoding of a target.
const ESCAPED: &AsciiSet = &CONTROLS.add(b' ').add(b'#').add(b'%').add(b'+');

impl Search {
    pub(super) fn links_by_offset(&self, base: &str, total: u64) -> Vec<Element> {
        let url = self.url(base);
        let (count, offset) = (u64::from(self.count()), u64::from(self.offset()));
        let page = |offset: u64| format!("{url}&_count={count}&__offset={offset}");
        let own = match self.count.or(self.offset) {
            Some(_) => page(offset),
            None => url.clone(),
        };
        let mut links = vec![link("self", own), link("first", page(0))];
        if offset > 0 {
            links.push(link("prev", page(offset.saturating_sub(count))));
        }
        if offset + count < total {
            links.push(link("next", page(offset + count)));
        }
        if total > 0 {
            links.push(link("last", page((total - 1) / count * count)));
        }
        links
    }

    /// Without a total, there is a next page whenever this one is full.
    pub(super) fn links_by_id(&self, base: &str, matches: &[Element]) -> Vec<Element> {
        let (url, count, offset) = (self.url(base), self.count(), self.offset());
        let first_page = format!("{url}&_count={count}");
        let mut links = vec![link("first", first_page.clone())];
        let ends = matches.first().and_then(Element::id);
        let Some((first, last)) = ends.zip(matches.last().and_then(Element::id)) else {
            links.push(link("self", url));
            return links;
        };
        let (key, descending) = self.sort[0];
        let [own, previous, next] = match (key.1, descending) {
            ("id", false) => [
                format!("_id=ge{first}&_id=le{last}"),
                format!("_id=lt{first}"),
                format!("_id=gt{last}"),
            ],
            ("id", true) => [
                format!("_id=le{first}&_id=ge{last}"),
                format!("_id=gt{first}"),
                format!("_id=lt{last}"),
            ],
            // In any other order, ids say nothing about what comes next.
            _ => [offset, offset.saturating_sub(count), offset + count]
                .map(|offset| format!("__offset={offset}")),
        };
        let page = |paging: String| format!("{first_page}&{paging}");
        let is_paged = self.count.or(self.offset).is_some();
        links.push(link("self", if is_paged { page(own) } else { url }));
        if offset > 0 {
            links.push(link("prev", page(previous)));
        }
        if matches.len() == count as usize {
            links.push(link("next", page(next)));
        }
        links
    }

    /// The search and its order, without paging.
    fn url(&self, base: &str) -> String {
        let mut url = format!("{base}/{}?", self.of.resource);
        let proof = self.proof.iter().map(|(name, text)| (name.as_str(), text));
        let filters = self.filters.iter().filter(|filter| !filter.is_paging());
        for (name, text) in proof.chain(filters.map(|filter| (filter.name, &filter.text))) {
            url += &format!("{name}={}&", utf8_percent_encode(text, ESCAPED));
        }
        let key = |(parameter, descending): &(&super::Parameter, bool)| {
            format!("{}{}", if *descending { "-" } else { "" }, parameter.0)
        };
        let keys: Vec<_> = self.sort.iter().map(key).collect();
        url + "_sort=" + &keys.join(",")
    }
}
