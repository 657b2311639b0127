//! Search, sorting and paging, translated to SQL.

mod filter;
mod links;
mod period;

use jiff::Timestamp;
use mock_ti_fhir::{Element, types};
use mock_ti_protocol::crypto;
use mock_ti_runtime::{Answer, Failure, Row, Statement, Stop, Value, findings};
use mock_ti_text::{did_you_mean, quote};
use uuid::Uuid;

use self::filter::Filter;
use crate::call::Call;
use crate::refusal::{Handled, Refused};
use crate::role::Role;
use crate::store::sequence_number;

/// The default and the largest `_count`.
const MAX_COUNT: u32 = 50;

/// The most values that the parameters of one search may have together.
const MAX_VALUES: usize = 200;

/// What a pharmacy's list has beside its search parameters.
const PROOF_PARAMETERS: [&str; 4] = ["kvnr", "hcv", "pnw", "PNW"];

findings! {
    SEARCH_INVALID = "erp-search-invalid" {
        title: "A search or paging parameter has a value that the Fachdienst cannot read",
        fix: "Correct the named parameter.",
    }
}

/// How one type of resource is searched.
#[derive(Debug)]
pub(crate) struct Searchable {
    /// The type, which is also the path.
    pub resource: &'static str,
    pub table: &'static str,
    /// In the order of the CapabilityStatement.
    pub parameters: &'static [Parameter],
    /// The default of `_sort`.
    pub order: Option<&'static str>,
    /// A column that orders rows whose sort keys are equal, so that pages neither overlap nor skip.
    pub tie_break: &'static str,
}

/// A parameter's name, its column, and what the column holds.
#[derive(Debug)]
pub(crate) struct Parameter(pub &'static str, pub &'static str, pub Kind);

/// What a column holds, and so how its parameter is read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    /// A [`Timestamp`], searched by date.
    Instant,
    /// A day, searched by date.
    Day,
    /// Like `Day`, but production drops its prefix from the links.
    Deadline,
    /// A [`time_ordered_id`], searched by date.
    TimeOrderedId,
    Text,
    /// An AuditEvent's interaction, or the letter of its action.
    Subtype,
    /// A Task's status.
    Status,
    /// Searched as `<system>|<id>`.
    PrescriptionId,
}

/// The rows that the caller may see: a condition with `$1`, `$2`…, and their values.
#[derive(Clone, Debug)]
pub(crate) struct Scope(pub &'static str, pub Vec<Value>);

/// A request's search arguments.
#[derive(Debug)]
pub(crate) struct Search {
    of: &'static Searchable,
    filters: Vec<Filter>,
    /// The known parameters as every link repeats them.
    repeated: Vec<String>,
    /// `true` is descending.
    sort: Vec<(&'static Parameter, bool)>,
    count: u32,
    offset: u32,
}

impl Search {
    /// Reads the query. Unknown parameters and sort keys are ignored, with a note in the journal.
    pub(crate) fn parse(call: &Call<'_>, of: &'static Searchable) -> Handled<Self> {
        check_all_named(call)?;
        let mut search = Self {
            of,
            filters: Vec::new(),
            repeated: Vec::new(),
            sort: Vec::new(),
            count: MAX_COUNT,
            offset: 0,
        };
        let mut values = 0;
        for (name, value) in &call.target.query {
            values += value.split(',').count();
            if values > MAX_VALUES {
                let message = format!("The query has more values than the limit of {MAX_VALUES}.");
                return Err(unreadable(name, message, "Split it into several searches."));
            }
            match (name.as_str(), of.parameter(name)) {
                ("_sort", _) => value.split(',').for_each(|key| search.sort_by(call, key)),
                ("_count", _) => search.count = number(name, value, 1)?.min(MAX_COUNT),
                ("__offset", _) => search.offset = number(name, value, 0)?,
                ("_id", _) if of.pages_by_id() => search.filters.push(Filter::id(value)?),
                (_, Some(parameter)) => {
                    if let Some((filter, normal_form)) = Filter::parse(parameter, value)? {
                        search.filters.push(filter);
                        search.repeat(name, &normal_form);
                    }
                }
                ("_format", None) => {}
                (name, None)
                    if PROOF_PARAMETERS.contains(&name)
                        && of.resource == "Task"
                        && call.caller.role != Role::Patient =>
                {
                    search.repeat(name, value);
                }
                (name, None) => of.note_ignored(call, "parameter", name),
            }
        }
        if call.target.parameter("__offset").is_some()
            && search.filters.iter().any(Filter::is_paging)
        {
            let finding = SEARCH_INVALID
                .because("The query pages by both `_id` and `__offset`.")
                .fix("Follow the `next` link as it is, or page by `__offset` alone.");
            let text = "Cannot combine _id and __offset paging arguments";
            return Err(Refused::new(400, text).because(finding.at("__offset")));
        }
        if let Some(key) = of.order.filter(|_| search.sort.is_empty()) {
            search.sort_by(call, key);
        }
        Ok(search)
    }

    /// Whether any parameter narrows the result.
    pub(crate) fn is_filtered(&self) -> bool {
        !self.filters.is_empty()
    }

    /// The requested page of the matches.
    pub(crate) async fn page(
        &self,
        call: &Call<'_>,
        columns: &str,
        scope: &Scope,
    ) -> Result<Vec<Row>, Failure> {
        let (mut sql, mut values) = self.sorted(columns, scope);
        sql += &format!(" LIMIT ${} OFFSET ${}", values.len() + 1, values.len() + 2);
        values.extend([self.count.into(), self.offset.into()]);
        let store = call.exchange.store();
        store.query(Statement::new(sql, values)).await
    }

    /// All matches, for a resource without paging.
    pub(crate) async fn all(
        &self,
        call: &Call<'_>,
        columns: &str,
        scope: &Scope,
    ) -> Result<Vec<Row>, Failure> {
        let (sql, values) = self.sorted(columns, scope);
        let store = call.exchange.store();
        store.query(Statement::new(sql, values)).await
    }

    /// The number of matches, if a page of so many `rows` gives it away by being the last.
    pub(crate) fn evident_total(&self, rows: usize) -> Option<u64> {
        let is_last = rows < self.count as usize && (rows > 0 || self.offset == 0);
        is_last.then(|| u64::from(self.offset) + rows as u64)
    }

    /// The number of matches, given a page of so many `rows`. It counts only if it has to.
    pub(crate) async fn total(
        &self,
        call: &Call<'_>,
        rows: usize,
        scope: &Scope,
    ) -> Result<u64, Failure> {
        if let Some(total) = self.evident_total(rows) {
            return Ok(total);
        }
        let (sql, values) = self.select("COUNT(*)", scope);
        let store = call.exchange.store();
        let row = store.query_one(Statement::new(sql, values)).await?;
        row.map_or(Ok(0), |row| row.get(0))
    }

    /// The `searchset` of one page, with its links.
    pub(crate) fn bundle(&self, call: &Call<'_>, total: u64, matches: Vec<Element>) -> Element {
        let links = match self.of.pages_by_id() {
            true => self.links_by_id(call.base, &matches),
            false => self.links_by_offset(call.base, total),
        };
        searchset(call, total, matches).with_all("link", links)
    }

    fn sort_by(&mut self, call: &Call<'_>, key: &str) {
        let key = key.trim();
        let name = key.strip_prefix('-').unwrap_or(key);
        match self.of.parameter(name) {
            None if key.is_empty() => {}
            Some(parameter) => self.sort.push((parameter, name != key)),
            None => self.of.note_ignored(call, "sort key", name),
        }
    }

    /// Only our own names reach the SQL; what the client sent is among the values.
    fn select(&self, columns: &str, scope: &Scope) -> (String, Vec<Value>) {
        let mut values = scope.1.clone();
        let table = self.of.table;
        let mut sql = format!("SELECT {columns} FROM {table} WHERE ({})", scope.0);
        for filter in &self.filters {
            sql += &format!(" AND ({})", filter.to_sql(&mut values));
        }
        (sql, values)
    }

    fn sorted(&self, columns: &str, scope: &Scope) -> (String, Vec<Value>) {
        let (mut sql, values) = self.select(columns, scope);
        sql += " ORDER BY ";
        for (Parameter(_, column, _), descending) in &self.sort {
            // PostgreSQL's order for NULL, which production has, spelt out for SQLite.
            sql += column;
            sql += match descending {
                true => " DESC NULLS FIRST, ",
                false => " ASC NULLS LAST, ",
            };
        }
        // In the first key's direction, so that one index serves the whole order.
        sql += self.of.tie_break;
        sql += if self.sort.first().is_some_and(|key| key.1) {
            " DESC"
        } else {
            " ASC"
        };
        (sql, values)
    }
}

impl Scope {
    /// The calling patient's rows, in a table with the column `kvnr`.
    pub(crate) fn patient(call: &Call<'_>) -> Self {
        let (sandbox, kvnr) = (call.exchange.sandbox.id(), &call.caller.id_nummer);
        Self(
            "sandbox = $1 AND kvnr = $2",
            vec![sandbox.into(), kvnr.into()],
        )
    }
}

impl Parameter {
    /// Its type in the CapabilityStatement.
    pub(crate) fn fhir_type(&self) -> &'static str {
        match self {
            Self("identifier", ..) | Self(.., Kind::Text | Kind::PrescriptionId) => "string",
            Self(.., Kind::Subtype | Kind::Status) => "token",
            Self(.., Kind::Instant | Kind::Day | Kind::Deadline | Kind::TimeOrderedId) => "date",
        }
    }
}

impl Searchable {
    fn parameter(&self, name: &str) -> Option<&'static Parameter> {
        self.parameters.iter().find(|parameter| parameter.0 == name)
    }

    fn pages_by_id(&self) -> bool {
        self.resource == "AuditEvent"
    }

    fn note_ignored(&self, call: &Call<'_>, what: &str, name: &str) {
        let known = self.parameters.iter().map(|parameter| parameter.0);
        let hint = did_you_mean(name, known.chain(["_sort", "_count", "__offset"]));
        let (resource, name) = (self.resource, quote(name));
        let note =
            format!("{resource} has no {what} {name}; it is ignored, as in production.{hint}");
        call.exchange.note(note);
    }
}

/// A bundle as the service makes them, still without entries.
pub(crate) fn bundle(call: &Call<'_>, bundle_type: &str) -> Element {
    Element::resource("Bundle")
        .with("id", Uuid::new_v4())
        .with("type", bundle_type)
        .with("timestamp", call.exchange.now())
}

/// A `searchset` without links.
pub(crate) fn searchset(call: &Call<'_>, total: u64, matches: Vec<Element>) -> Element {
    let entries = matches.into_iter().map(|resource| {
        let (kind, id) = (resource.resource_type(), resource.id());
        let url = [call.base, kind.unwrap_or_default(), id.unwrap_or_default()].join("/");
        types::entry(url, resource).with("search.mode", "match")
    });
    let bundle = bundle(call, "searchset").with("total", total);
    bundle.with_all("entry", entries)
}

/// A `link` of a bundle.
pub(crate) fn link(relation: &str, url: String) -> Element {
    Element::new().with("relation", relation).with("url", url)
}

/// A new UUID that sorts by `time`, and by the real time among those of a frozen clock.
pub(crate) fn time_ordered_id(time: Timestamp) -> Uuid {
    let random = u16::from_be_bytes(crypto::random());
    let within_millisecond = u128::from(sequence_number()) << 16 | u128::from(random);
    Uuid::from_u128(first_id_at(time).as_u128() | within_millisecond)
}

/// The bound between the [`time_ordered_id`]s before `time` and the others.
fn first_id_at(time: Timestamp) -> Uuid {
    let milliseconds = u128::try_from(time.as_millisecond()).unwrap_or(0);
    Uuid::from_u128(milliseconds << 80)
}

/// Reads `_count` or `__offset` as production's `stoi` does.
fn number(name: &str, value: &str, least: i32) -> Handled<u32> {
    let text = value.trim_start();
    let unsigned = text.strip_prefix('-').unwrap_or(text);
    let digits = unsigned.bytes().take_while(u8::is_ascii_digit).count();
    let problem = match text.parse::<i32>() {
        Ok(number) if number >= least => return Ok(number.unsigned_abs()),
        Ok(0) => format!("{name} zero is not supported"),
        Ok(_) => format!("{name} can not be negative"),
        Err(_) if digits == 0 => format!("invalid numeric format in {name}"),
        Err(_) if digits == unsigned.len() => format!("{name} value out of range"),
        Err(_) => format!("trailing characters are not permitted in a numerical argument: {name}"),
    };
    let message = format!(
        "`{name}` is {}, not a whole number from {least} to {}.",
        quote(value),
        i32::MAX
    );
    let finding = SEARCH_INVALID.because(message).at(name);
    Err(Refused::new(400, problem).because(finding.fix(format!(
        "Send a number in that range, or leave `{name}` out."
    ))))
}

/// Only a `&` at the very end may have no parameter after it.
fn check_all_named(call: &Call<'_>) -> Handled<()> {
    let (_, query) = call.request.target.split_once('?').unwrap_or_default();
    let mut parameters = query.split_terminator('&');
    if !parameters.any(|it| it.is_empty() || it.starts_with('=')) {
        return Ok(());
    }
    let finding = SEARCH_INVALID
        .because(format!(
            "The query {} has a parameter without a name.",
            quote(query)
        ))
        .fix("Put `&` only between two parameters: never `?&` or `&&`.");
    Err(Refused::new(400, "empty arguments are not permitted").because(finding.at("Query")))
}

fn unreadable(name: &str, message: String, fix: &str) -> Stop<Refused> {
    let text = format!("Unable to add search argument {name}");
    Refused::new(400, text).because(SEARCH_INVALID.because(message).at(name).fix(fix))
}
