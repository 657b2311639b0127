//! The verbs that send whatever they are given.

use http::Method;
use serde_json::Value;

use crate::fachdienst::Call;
use crate::scenario::facts::Facts;
use crate::scenario::stage::{Acted, Stage, Stop};
use crate::scenario::verbs::{InnerRequest, OuterRequest, OuterService};

impl Stage {
    pub(super) async fn inner_request(&mut self, it: &InnerRequest) -> Acted {
        let body = match (&it.body, &it.file) {
            (Some(_), Some(file)) => {
                return Err(Stop::invalid(file, "give `body` or `file`, not both"));
            }
            (None, Some(file)) => {
                let text = String::from_utf8(self.read_file(file)?);
                let text = text.map_err(|_| Stop::invalid(file, format!("{file} is not UTF-8")))?;
                self.fill(text.trim_start_matches('\u{feff}'))?
            }
            (body, None) => self.fill_or(body.as_ref(), "")?,
        };
        let method = method(it.method.as_deref(), &body);
        let mut call = Call::new(method, &self.fill(&it.target)?).body(body.into_bytes());
        for (name, value) in &it.headers {
            call = call.header(name, &self.fill(value)?);
        }
        self.call(&it.by, call).await
    }

    pub(super) async fn outer_request(&mut self, it: &OuterRequest) -> Acted {
        let base = match it.service {
            OuterService::Idp => &self.addresses.idp,
            OuterService::Konnektor => &self.addresses.konnektor,
            OuterService::Fachdienst => &self.addresses.fachdienst,
        };
        let target = self.fill(&it.target)?;
        let url = format!(
            "{}/{}",
            base.trim_end_matches('/'),
            target.strip_prefix('/').unwrap_or(&target)
        );
        let body = self.fill_or(it.body.as_ref(), "")?;
        let method = method(it.method.as_deref(), &body);
        let method = Method::try_from(method)
            .map_err(|_| Stop::invalid(method, "this is no HTTP method"))?;
        let mut headers = Vec::new();
        for (name, value) in &it.headers {
            headers.push((name.as_str(), self.fill(value)?));
        }
        if !headers
            .iter()
            .any(|(name, _)| name.eq_ignore_ascii_case("User-Agent"))
        {
            headers.push(("User-Agent", self.app.user_agent()));
        }
        let headers: Vec<_> = headers
            .iter()
            .map(|(name, value)| (*name, value.as_str()))
            .collect();

        let response = self
            .http
            .send(method, &url, &headers, body.into_bytes())
            .await?;

        let mut facts = match response.status {
            400.. => super::of_error(&response.clone().into_error()),
            status => Facts::of("status", status),
        };
        let headers = response.headers.iter();
        facts
            .set("body", response.text())
            .set(
                "body.*",
                serde_json::from_slice::<Value>(&response.body).unwrap_or_default(),
            )
            .set_headers(
                headers.filter_map(|(name, value)| Some((name.as_str(), value.to_str().ok()?))),
            );
        Ok(facts)
    }
}

fn method<'a>(given: Option<&'a str>, body: &str) -> &'a str {
    given.unwrap_or(if body.is_empty() { "GET" } else { "POST" })
}
