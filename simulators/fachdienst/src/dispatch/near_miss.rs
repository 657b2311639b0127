//! What a request without a route was probably meant to be.

use mock_ti_admin_api::Finding;
use mock_ti_text::{quote, suggest};

use super::findings::ROUTE_UNKNOWN;
use crate::consent::EU_OFF;
use crate::routes::{ROUTES, Route};

/// Explains a method and decoded path that match no route that is switched on.
pub(super) fn explain(method: &str, path: &str, has_eu: bool) -> Finding {
    let request = quote(&format!("{method} {path}"));
    if Route::find(method, path).is_some() {
        let message = format!("{request} is one of the EU routes, and the setting `eu` is off.");
        return EU_OFF.because(message).at("Path");
    }
    let (field, hint, fix) = hint(method, path, has_eu);
    let finding = ROUTE_UNKNOWN.because(format!("There is no route {request}. {hint}"));
    finding.at(field).fix(fix)
}

/// The field at fault, what is wrong with it, and the fix.
fn hint(method: &str, path: &str, has_eu: bool) -> (&'static str, String, &'static str) {
    let routes = || ROUTES.iter().filter(|route| has_eu || !route.needs_eu());
    let about_path = |hint: &str, fix| ("Path", hint.to_owned(), fix);
    if path.contains("://") {
        return about_path(
            "The inner target has a scheme and a host.",
            "Send only the path and the query.",
        );
    }
    if !path.starts_with('/') && !path.is_empty() {
        return about_path(
            "The path does not begin with a slash.",
            "Put a `/` before it.",
        );
    }
    if path.contains('=') {
        return about_path("The path holds a parameter.", "Begin the query with `?`.");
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
        let takes = format!("That path takes {}.", methods.join(", "));
        let parent = path
            .rsplit_once('/')
            .and_then(|(parent, _)| Route::find(method, parent));
        let (more, fix) = if methods.iter().any(|it| it.eq_ignore_ascii_case(method)) {
            (String::new(), "Write the method in capitals.")
        } else if method == "POST" && path.starts_with("/Task") && !path.contains('$') {
            let more = " If an operation such as `$create` was meant, a shell or template may have read it as a variable.";
            (
                more.to_owned(),
                "End the path with the operation, and escape its `$` or write it as `%24`.",
            )
        } else if let Some((parent, _)) = parent.filter(|_| !path.contains('$')) {
            let more = format!(" {} has no id in its path.", name(parent));
            (
                more,
                "Leave the id out of the path, or use one of the methods that this path takes.",
            )
        } else {
            (String::new(), "Use a method that this path takes.")
        };
        return ("Method", takes + &more, fix);
    }
    let is_id = |segment: &str| {
        segment != "v1" && segment.contains(|character: char| character.is_ascii_digit())
    };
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
    ("Path", hint, ROUTE_UNKNOWN.fix)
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
            "POST /ChargeItem/200.000.000.000.001.68",
            "GET /Device/1",
            "GET /Patient",
            "POST /Task/160.000.000.000.001.54/$eu-close",
            "POST /pushers/v1",
        ];
        let explained = requests.map(|request| {
            let (method, path) = request.split_once(' ').unwrap();
            let finding = explain(method, path, false);
            format!("{}: {}\n  {}", finding.id, finding.message, finding.fix)
        });
        insta::assert_snapshot!(explained.join("\n"));
    }
}
