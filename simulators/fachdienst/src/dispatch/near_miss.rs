//! What a request without a route was probably meant to be.

use mock_ti_admin_api::Finding;
use mock_ti_runtime::findings::NOT_SIMULATED;
use mock_ti_text::{quote, suggest};

use super::findings::ROUTE_UNKNOWN;
use crate::routes::{ROUTES, Route};

/// Explains a method and decoded path that match no simulated route.
pub(super) fn explain(method: &str, path: &str) -> Finding {
    let request = quote(&format!("{method} {path}"));
    if Route::find(method, path).is_some() {
        return NOT_SIMULATED.because(format!(
            "{request} is one of the EU routes, which are not simulated."
        ));
    }
    if path.starts_with("/pushers/") || path.starts_with("/channels/") {
        return NOT_SIMULATED.because(format!(
            "{request} is for push notifications, which are not simulated."
        ));
    }
    let (field, hint) = hint(method, path);
    ROUTE_UNKNOWN
        .because(format!("There is no route {request}. {hint}"))
        .at(field)
}

fn hint(method: &str, path: &str) -> (&'static str, String) {
    let routes = || ROUTES.iter().filter(|route| route.is_simulated());
    if path.contains("://") {
        return (
            "Path",
            "The inner target is a path, without scheme and host.".to_owned(),
        );
    }
    if !path.starts_with('/') && !path.is_empty() {
        return ("Path", "The path must begin with a slash.".to_owned());
    }
    if path.contains('=') {
        return (
            "Path",
            "The path holds a parameter. A query begins with `?`.".to_owned(),
        );
    }
    let segments: Vec<_> = path.split('/').skip(1).take(8).collect();
    // A Task's id starts with a digit; anything else in its place is a misspelt operation.
    let is_misspelt = matches!(segments[..], ["Task", id] if !id.starts_with(|first: char| first.is_ascii_digit()));
    let same_path = routes().filter(|route| {
        route
            .id_in(path)
            .is_some_and(|id| id.is_empty() || !is_misspelt)
    });
    let methods: Vec<_> = same_path.map(|route| route.method).collect();
    if !methods.is_empty() {
        let lost = if method == "POST" && path.starts_with("/Task") && !path.contains('$') {
            " If an operation such as `$create` was meant, a shell or template may have swallowed it as a variable."
        } else {
            ""
        };
        return (
            "Method",
            format!("That path takes {}.{lost}", methods.join(" and ")),
        );
    }
    let is_id = |segment: &str| segment.contains(|character: char| character.is_ascii_digit());
    let template: String = segments
        .iter()
        .flat_map(|&segment| ["/", if is_id(segment) { "{id}" } else { segment }])
        .collect();
    let meant = suggest(&template, routes().map(|route| route.path)).and_then(|meant| {
        let mut candidates = routes().filter(|route| route.path == meant);
        candidates
            .clone()
            .find(|route| route.method == method)
            .or(candidates.next())
    });
    let resource = segments.first().copied().unwrap_or_default();
    let siblings: Vec<_> = routes()
        .filter(|route| route.resource() == resource)
        .map(name)
        .collect();
    let hint = match meant {
        Some(route) => format!("Did you mean {}?", name(route)),
        None if siblings.is_empty() => {
            "The path must begin with the name of a resource, such as `/Task`.".to_owned()
        }
        None => format!("{resource} has {}.", siblings.join(", ")),
    };
    ("Path", hint)
}

fn name(route: &Route) -> String {
    format!("`{} {}`", route.method, route.path)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn near_misses_are_named() {
        let requests = [
            "GET /task",
            "get /Task",
            "GET Task",
            "GET https://erp.example/Task",
            "POST /Task",
            "POST /Task/create",
            "GET /Task/160.000.000.000.001.54/$accept",
            "POST /Task/160.000.000.000.001.54/accept",
            "POST /Task/160.000.000.000.001.54/$accept&ac=77",
            "DELETE /Task/160.000.000.000.001.54",
            "GET /Device/1",
            "GET /Patient",
            "POST /Task/160.000.000.000.001.54/$eu-close",
            "GET /pushers/v1",
        ];
        let explained = requests.map(|request| {
            let (method, path) = request.split_once(' ').unwrap();
            let finding = explain(method, path);
            format!("{}: {}", finding.id, finding.message)
        });
        insta::assert_snapshot!(explained.join("\n"));
    }
}
