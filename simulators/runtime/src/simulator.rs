//! What a service tells the server about itself, and the table of its HTTP endpoints.

use std::pin::Pin;

use mock_ti_admin_api::{Operation, Service};

use crate::{Exchange, FindingKind, Migration, Outcome, Request, Response, Stop};

/// A handler at work. Handlers are boxed so that tables can hold them.
pub type Running<'a, T> = Pin<Box<dyn Future<Output = T> + Send + 'a>>;

/// One service of the TI.
#[derive(Debug)]
pub struct Simulator {
    pub service: Service,
    /// Its name in the docs.
    pub title: &'static str,
    /// Whether a request is for it. That includes near misses, so that they get an explanation.
    pub serves: fn(&Request) -> bool,
    pub handle: for<'a> fn(&'a Exchange) -> Running<'a, Outcome>,
    /// Every request that the real service takes.
    pub routes: fn() -> Vec<Listing>,
    /// The kinds of finding that only this service gives, by module.
    pub findings: &'static [&'static [&'static FindingKind]],
    pub migrations: &'static [Migration],
}

/// A row of the reference of operations.
#[derive(Debug)]
pub struct Listing {
    /// Method and path, or a SOAP service and the element in the Body.
    pub request: String,
    pub operation: Option<Operation>,
    pub is_in_vau: bool,
    pub is_served: bool,
    /// May be empty.
    pub remark: &'static str,
}

impl Listing {
    /// A request that mock-ti serves.
    pub fn served(request: String, operation: Operation, remark: &'static str) -> Self {
        Self {
            operation: Some(operation),
            is_served: true,
            ..Self::left_out(request, remark)
        }
    }

    /// A request that gets `not-simulated`, with the feature that it belongs to.
    pub fn left_out(request: String, remark: &'static str) -> Self {
        Self {
            request,
            operation: None,
            is_in_vau: false,
            is_served: false,
            remark,
        }
    }
}

/// A row of a service's table of HTTP endpoints. `A` is the service's [`Answer`](crate::Answer).
pub struct Endpoint<A> {
    pub method: &'static str,
    /// With `{id}` for a variable segment.
    pub path: &'static str,
    pub operation: Operation,
    /// For the reference of operations. May be empty.
    pub remark: &'static str,
    /// Takes the value of `{id}`.
    pub run: for<'a> fn(&'a Exchange, &'a str) -> Running<'a, Answered<A>>,
}

type Answered<A> = Result<Response, Stop<A>>;

/// A table of [`Endpoint`]s. It starts with the names under which each row's expression sees the exchange and `{id}`.
#[macro_export]
macro_rules! endpoints {
    (|$exchange:pat_param, $id:pat_param| $($method:literal $path:literal $operation:ident $($remark:literal)? => $run:expr;)*) => {
        &[$($crate::Endpoint {
            method: $method,
            path: $path,
            operation: mock_ti_admin_api::Operation::$operation,
            remark: concat!($($remark)?),
            #[allow(unused_variables)]
            run: |$exchange, $id| Box::pin(async move { $run }),
        }),*]
    };
}

impl<A> Endpoint<A> {
    /// The rows of `table` for the request's path, whatever their method, each with the value of its `{id}`.
    /// A slash at the end of the path does not count.
    pub fn at<'a>(
        table: &'a [Self],
        request: &'a Request,
    ) -> impl Iterator<Item = (&'a Self, &'a str)> {
        let path = request.path.strip_suffix('/').filter(|it| !it.is_empty());
        let path = path.unwrap_or(&request.path);
        (table.iter()).filter_map(move |row| Some((row, id_in(row.path, path)?)))
    }

    /// Its row in the reference of operations.
    pub fn listing(&self) -> Listing {
        let request = format!("{} {}", self.method, self.path);
        Listing::served(request, self.operation, self.remark)
    }
}

/// The value of `{id}`, if `path` fits `pattern`. It is empty if the pattern has no `{id}`.
pub fn id_in<'a>(pattern: &str, path: &'a str) -> Option<&'a str> {
    let Some((before, after)) = pattern.split_once("{id}") else {
        return (path == pattern).then_some("");
    };
    let id = path.strip_prefix(before)?.strip_suffix(after)?;
    (!id.is_empty() && !id.contains('/')).then_some(id)
}
