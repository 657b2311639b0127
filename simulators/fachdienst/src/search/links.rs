//! The links by which a client pages through a result.

use mock_ti_fhir::Element;

use super::{MAX_COUNT, Search, link};

/// The printable ASCII that production escapes in a value.
const ESCAPED: &[u8] = br##"$&+,/:;=?@"<>#%{}|\^~[]`"##;

impl Search {
    /// Has every link repeat a parameter, unless it is empty.
    pub(super) fn repeat(&mut self, name: &str, value: &str) {
        let escape = |byte: u8| match byte.is_ascii_graphic() && !ESCAPED.contains(&byte) {
            true => char::from(byte).to_string(),
            false => format!("%{byte:02x}"),
        };
        let escaped: String = value.bytes().map(escape).collect();
        self.repeated
            .extend((!value.is_empty()).then(|| format!("{name}={escaped}")));
    }

    pub(super) fn links_by_offset(&self, base: &str, total: u64) -> Vec<Element> {
        let (count, offset) = (u64::from(self.count), u64::from(self.offset));
        let page = |offset: u64| Some(format!("_count={count}&__offset={offset}"));
        let mut links = vec![
            ("self", page(offset).filter(|_| self.is_paged())),
            ("first", page(0)),
        ];
        if offset > 0 {
            links.push(("prev", page(offset.saturating_sub(count))));
        }
        if offset + count < total {
            links.push(("next", page(offset + count)));
        }
        if total > 0 {
            links.push(("last", page((total - 1) / count * count)));
        }
        self.links(base, links)
    }

    /// Without a total, there is a next page whenever this one is full.
    pub(super) fn links_by_id(&self, base: &str, matches: &[Element]) -> Vec<Element> {
        let (count, offset) = (self.count, self.offset);
        let ends = matches.first().and_then(Element::id);
        let Some((first, last)) = ends.zip(matches.last().and_then(Element::id)) else {
            return self.links_by_offset(base, 0);
        };
        let [own, previous, next] = match self.sort.first() {
            Some((key, false)) if key.1 == "id" => [
                format!("_id=ge{first}&_id=le{last}"),
                format!("_id=lt{first}"),
                format!("_id=gt{last}"),
            ],
            Some((key, true)) if key.1 == "id" => [
                format!("_id=le{first}&_id=ge{last}"),
                format!("_id=gt{first}"),
                format!("_id=lt{last}"),
            ],
            // In any other order, ids say nothing about what comes next.
            _ => [offset, offset.saturating_sub(count), offset + count]
                .map(|offset| format!("__offset={offset}")),
        };
        let page = |paging: String| Some(format!("_count={count}&{paging}"));
        let mut links = vec![
            ("first", Some(format!("_count={count}"))),
            ("self", page(own).filter(|_| self.is_paged())),
        ];
        if offset > 0 {
            links.push(("prev", page(previous)));
        }
        if matches.len() == count as usize {
            links.push(("next", page(next)));
        }
        self.links(base, links)
    }

    fn is_paged(&self) -> bool {
        (self.count, self.offset) != (MAX_COUNT, 0)
    }

    /// For each relation, the search and its order with that paging.
    fn links(&self, base: &str, pages: Vec<(&str, Option<String>)>) -> Vec<Element> {
        let keys = (self.sort.iter())
            .map(|(key, descending)| format!("{}{}", if *descending { "-" } else { "" }, key.0));
        let keys = keys.collect::<Vec<_>>().join(",");
        let sort = (!keys.is_empty()).then(|| format!("_sort={keys}"));
        let to_link = |(relation, paging): (&str, Option<String>)| {
            let query = self.repeated.iter().chain(&sort).chain(&paging);
            let query = query.map(String::as_str).collect::<Vec<_>>().join("&");
            let separator = if query.is_empty() { "" } else { "?" };
            link(
                relation,
                format!("{base}/{}{separator}{query}", self.of.resource),
            )
        };
        pages.into_iter().map(to_link).collect()
    }
}
